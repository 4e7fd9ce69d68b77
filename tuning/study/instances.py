"""A study's training and test instances, and the references that it gives them."""

import fnmatch
import logging
import math
import numbers
import os
from collections.abc import Mapping
from pathlib import Path

from swarmtune.errors import InputError, excerpt, listed, located, unknown
from tuning.study.reference_file import read_references
from tuning.study.schema import InstancesTable
from tuning.targets.target import Instance, Target

_warn = logging.getLogger("swarmtune").warning
_NAMED = 10  # in one warning, at most


def train_and_test(
    table: InstancesTable, folder: Path, target: Target
) -> tuple[list[Instance], list[Instance]]:
    if table.layout and not target.reads_instances:
        raise InputError("instances.layout: your own solver reads its files itself. Remove it.")
    folder = folder / os.path.expanduser(table.folder or "")
    groups: dict[str, list[Instance]] = {"train": [], "test": []}
    named: dict[str, Instance] = {}
    for role, group in groups.items():
        unseen_only = {instance.checksum: instance.name for instance in groups["train"]}
        with located(f"instances.{role}"):
            for entry in getattr(table, role):
                for instance in target.instances(entry, folder, table.layout):
                    if seen := unseen_only.get(instance.checksum):
                        raise InputError(
                            f"{instance.name} is also a training instance ({seen}), so it would "
                            "not be unseen. Keep it in one of the two lists."
                        )
                    if instance.name not in named:
                        group.append(named.setdefault(instance.name, instance))
                    elif named[instance.name].checksum != instance.checksum:
                        raise InputError(
                            f"two instances are called {instance.name!r}. Give each its own name."
                        )
    if not groups["train"]:
        raise InputError("instances.train is empty. List at least one instance.")
    if not table.only:
        return groups["train"], groups["test"]
    train, test = (
        [one for one in group if any(fnmatch.fnmatchcase(one.name, p) for p in table.only)]
        for group in groups.values()
    )
    if not train:
        raise InputError(
            f"only: {', '.join(table.only)} matches no training instance. Give a pattern for "
            f"their names, such as {groups['train'][0].name[:-1]}*."
        )
    kept = [one.name for one in (*train, *test)]
    if idle := [p for p in table.only if not any(fnmatch.fnmatchcase(name, p) for name in kept)]:
        _warn("only: no instance matches %s.", listed(idle, _NAMED))
    if groups["test"] and not test:
        _warn("only: no test instance matches, so the choice is judged on the training instances.")
    return train, test


def give_references(table: InstancesTable, folder: Path, among: list[Instance]) -> dict[str, float]:
    """Makes them the instances' best-known values. A name may be a file's, without its folder."""
    if (written := table.references) is None:
        return {}
    with located("instances.references"):
        is_file = isinstance(written, str | os.PathLike)
        if not is_file and not isinstance(written, Mapping):
            raise InputError(f"expected a table or a file's path; found {excerpt(written)}.")
        if is_file:
            names = {name for one in among for name in _names(one) if name}
            values = read_references(folder / written, names)
        else:
            values = {str(key): value for key, value in written.items()}
        given: dict[str, float] = {}
        used: dict[str, str] = {}
        for instance in among:
            if key := next((name for name in _names(instance) if name in values), ""):
                if used.setdefault(key, instance.name) != instance.name:
                    raise InputError(f"{key!r} fits {used[key]} and {instance.name}. Write it out.")
                value = values[key]
                is_number = isinstance(value, numbers.Real) and type(value) is not bool
                if not is_number or not math.isfinite(value):
                    raise InputError(
                        f"{key} should be a number; found {excerpt(value)}. A name with a dot "
                        "needs quotes."
                    )
                given[instance.name] = instance.best_known = float(value)
        # A file may serve many studies, and so list instances that this one lacks.
        unused = [key for key in values if key not in used]
        if unused and (not given if is_file else not table.only):
            raise unknown("instance", unused[0], [instance.name for instance in among])
    lacking = [one.name for one in among if one.best_known is None]
    if unused and (len(given) < len(among) or not table.only):
        _warn("instances.references: no instance is called %s.", listed(map(repr, unused), _NAMED))
    if lacking:
        _warn("instances.references: there is none for %s.", listed(map(repr, lacking), _NAMED))
    return given


def _names(instance: Instance) -> tuple[str, ...]:
    return instance.name, Path(instance.name).name, Path(instance.name).stem
