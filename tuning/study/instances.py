"""Finds a study's training and test instances, and gives them their references."""

import logging
import math
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from instances import catalogue
from swarmtune.errors import InputError, excerpt, listed, located, unknown
from tuning.importers.instance_names import InstanceNames
from tuning.study.reference_file import read_references
from tuning.study.schema import InstancesTable
from tuning.targets.dependencies import absolute
from tuning.targets.target import Instance, Target

CATALOGUE = "catalogue"  # as `references`, in place of a file

_MAX_NAMES = 10  # in one warning

_log = logging.getLogger("swarmtune")


def train_and_test(
    table: InstancesTable, folder: Path, target: Target
) -> tuple[list[Instance], list[Instance]]:
    """Gives the training instances and the test instances. One that is listed twice counts once.

    Args:
        table: the study's table `[instances]`.
        folder: what the study's paths are relative to.
        target: the solver, which knows what instances an entry of the table stands for.
    """
    if table.layout and not target.reads_instances:
        raise InputError("instances.layout: your own solver reads its files itself. Remove it.")
    folder = folder / os.path.expanduser(table.folder or "")

    def instances_of(entries: Sequence[Any]) -> Iterator[Instance]:
        for entry in entries:
            yield from target.instances(entry, folder, table.layout)

    by_name: dict[str, Instance] = {}
    train = []
    with located("instances.train"):
        for instance in instances_of(table.train):
            if _add_if_new(instance, by_name):
                train.append(instance)

    training_names = {instance.checksum: instance.name for instance in train}
    test = []
    with located("instances.test"):
        for instance in instances_of(table.test):
            _check_unseen(instance, training_names.get(instance.checksum))
            if _add_if_new(instance, by_name):
                test.append(instance)

    if not train:
        raise InputError("instances.train is empty. List at least one instance.")
    if table.only:
        return _only_matching(train, test, table.only)
    return train, test


def _add_if_new(instance: Instance, by_name: dict[str, Instance]) -> bool:
    """Adds an instance unless it is there already, and tells whether it was new."""
    if instance.name not in by_name:
        by_name[instance.name] = instance
        return True
    if by_name[instance.name].checksum != instance.checksum:
        raise InputError(f"two instances are called {instance.name!r}. Give each its own name.")
    return False


def _check_unseen(instance: Instance, name_in_training: str | None) -> None:
    if name_in_training:
        raise InputError(
            f"{instance.name} is also a training instance ({name_in_training}), so it would "
            "not be unseen. Keep it in one of the two lists."
        )


def _only_matching(
    all_train: list[Instance], all_test: list[Instance], patterns: Sequence[str]
) -> tuple[list[Instance], list[Instance]]:
    train = [instance for instance in all_train if _matches(instance, patterns)]
    test = [instance for instance in all_test if _matches(instance, patterns)]
    if not train:
        example = all_train[0].name[:-1] + "*"
        raise InputError(
            f"only: {', '.join(patterns)} matches no training instance. Give a pattern for "
            f"their names, such as {example}."
        )
    names = [instance.name for instance in train + test]
    unmatched = []
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            unmatched.append(pattern)
    if unmatched:
        _log.warning("only: no instance matches %s.", listed(unmatched, _MAX_NAMES))
    if all_test and not test:
        _log.warning(
            "only: no test instance matches, so the choice is judged on the training instances."
        )
    return train, test


def _matches(instance: Instance, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(instance.name, pattern) for pattern in patterns)


def give_references(table: InstancesTable, folder: Path, among: list[Instance]) -> dict[str, float]:
    """Makes the study's references the best-known values of its instances.

    A reference may name its instance in any way that `InstanceNames` knows.

    Args:
        table: the study's table `[instances]`.
        folder: what the study's paths are relative to.
        among: the study's instances. Those that have a reference are changed.

    Returns:
        The references that were given, by the full names of their instances.
    """
    if table.references is None:
        return {}
    is_file = isinstance(table.references, str | os.PathLike)
    with located("instances.references"):
        names = InstanceNames(instance.name for instance in among)
        if table.references == CATALOGUE and not (folder / CATALOGUE).is_file():
            written = _catalogue_values(among)
        else:
            written = _written_references(table.references, folder, names)
        keys = names.keys_in(written)
        given = _assign_references(written, keys, among)
        used_keys = set(keys.values())
        unused_keys = [key for key in written if key not in used_keys]
        # A file may serve many studies, and so list instances that this one lacks. A table may
        # list those that `only` leaves out.
        may_list_others = bool(given) if is_file else bool(table.only)
        if unused_keys and not may_list_others:
            raise unknown("instance", unused_keys[0], [instance.name for instance in among])

    if unused_keys and (len(given) < len(among) or not table.only):
        _log.warning("instances.references: no instance is called %s.", _quoted(unused_keys))
    lacking = [instance.name for instance in among if instance.best_known is None]
    if lacking:
        _log.warning("instances.references: there is none for %s.", _quoted(lacking))
    return given


def offer_catalogue(among: Sequence[Instance]) -> None:
    """Says if the catalogue has values for instances that lack a reference.

    We do not take them unasked: a user's solver may mean other instances, or another value.
    """
    known = _catalogue_values([instance for instance in among if instance.best_known is None])
    if known:
        _log.warning(
            "The catalogue has a best-known value for %s, which this study does not use. If your "
            'solver gives that objective, set references = "%s" under [instances].',
            listed((f"{name} ({value})" for name, value in known.items()), 3),
            CATALOGUE,
        )


def _catalogue_values(among: Sequence[Instance]) -> dict[str, Any]:
    """Gives the best-known values of the instances that are called as the catalogue's are."""
    entries = catalogue.entries()
    values = {}
    for instance in among:
        path = Path(instance.name)
        if entry := entries.get(path.name) or entries.get(path.stem):
            values[instance.name] = entry.best_known
    return values


def _written_references(references: Any, folder: Path, names: InstanceNames) -> dict[str, Any]:
    """Gives the values of a file or a table, under the names that the user wrote."""
    if isinstance(references, str | os.PathLike):
        return read_references(absolute(folder, os.fspath(references)), names)
    if isinstance(references, Mapping):
        return {str(key): value for key, value in references.items()}
    raise InputError(f"expected a table or a file's path; found {excerpt(references)}.")


def _assign_references(
    written: dict[str, Any], keys: dict[str, str], instances: list[Instance]
) -> dict[str, float]:
    """Sets the best-known values, and gives them by instance. `keys` has each one's key."""
    given = {}
    for instance in instances:
        key = keys.get(instance.name)
        if key is not None:
            reference = _checked_reference(key, written[key])
            instance.best_known = reference
            given[instance.name] = reference
    return given


def _checked_reference(key: str, value: Any) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value):
        raise InputError(
            f"{key} should be a number; found {excerpt(value)}. A name with a dot needs quotes."
        )
    return float(value)


def _quoted(names: list[str]) -> str:
    return listed(map(repr, names), _MAX_NAMES)
