"""Makes sure that the record in a study's folder is of the same study."""

import logging
import os
import shlex
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from typing import Any, NoReturn

from solvers.solver import BEST_KNOWN
from swarmtune.errors import InputError, excerpt, listed
from tuning.space.parameter import Json
from tuning.storage.beginning import INSTALLED, stored_features, stored_identity
from tuning.storage.data_files import DataFiles, forget_data_files
from tuning.storage.record import Record
from tuning.study.description import Description
from tuning.study.plan import Plan
from tuning.study.study import source_of
from tuning.targets.registry import installed

UNCHANGED = "SWARMTUNE_UNCHANGED"
SHOWN = 3  # changes, in a message

_log = logging.getLogger("swarmtune")


def resume(record: Record, plan: Plan, stored: Json, comparable: Callable[[Any], Any]) -> None:
    """Prepares the record for the plan's runs.

    Args:
        record: one in which a study has begun.
        plan: the study that is to go on there.
        stored: the record's identity, in today's form.
        comparable: gives the solver's revision in the form of the stored one.

    Raises:
        InputError: if the record is of another study. It is then left as it is.
    """
    identity = stored_identity(plan)
    before = Description(stored).strategy.allowance
    now = plan.strategy.settings.allowance
    had = before.runs or 0
    wanted = now.runs or 0
    is_stricter = (now.tolerance or 0) < (before.tolerance or 0)
    bettered = _bettered_references(record, plan)
    has_success = record.has_success()

    expected = _expected(stored, identity, had, wanted, is_stricter)
    changes = list(_differences(expected, identity, ""))
    if bettered and plan.limits.target == BEST_KNOWN:  # so it decides where runs end
        changes.append(bettered)
    if record.fact("features") not in (None, stored_features(plan)):
        changes.append("the instances' features have changed")
    data: dict[str, str] = {}
    used = installed(plan.target)
    revision = stored["solver_revision"]
    if has_success:  # else any solver may take its place
        code, data = _solver_changes(record, plan, revision, comparable(revision))
        changes += code
        data = _not_vouched_for(data | _upgrades(record.fact(INSTALLED), used))
    if changes or data:
        _refuse(record, changes, data, least_runs=had if 0 < wanted < had else None)

    if bettered:  # no refusal, as a later catalogue may know better values
        _log.warning("Note that %s. The study keeps the one that it began with.", bettered)
    if 0 < had < wanted or is_stricter:
        record.forget_closing()
        record.reopen({"study": identity, "study_file": source_of(plan.study).text})
    is_other_solver = revision != identity["solver_revision"]
    if not has_success:
        forget_data_files(record)
        if is_other_solver:  # the same one's failures are tried again later
            record.forget_doubtful_runs()
    if is_other_solver and not record.fact("conclusion"):
        record.set_fact("study", identity)
    if not (record.fact("conclusion") or (has_success and record.fact(INSTALLED))):
        record.set_fact(INSTALLED, used)
        record.set_fact("versions", record.fact("versions") | used["packages"])


def _expected(stored: Json, identity: Json, had: int, wanted: int, is_stricter: bool) -> Json:
    """Gives the stored identity with what may change taken from the new one."""
    expected = stored | {"solver_revision": identity["solver_revision"]}  # it is compared apart
    if had and wanted and had != wanted:  # the confirmation's size only follows from the runs
        expected["confirmation"] = identity["confirmation"]
    if 0 < had < wanted:  # the runs so far are also the first of the larger search
        expected["strategy"] = stored["strategy"] | {"runs": wanted}
    if is_stricter:  # the search goes on from where its tolerance has ended it
        strategy = expected["strategy"] | {"tolerance": identity["strategy"].get("tolerance")}
        expected["strategy"] = {key: entry for key, entry in strategy.items() if entry is not None}
    return expected


def _refuse(
    record: Record, changes: list[str], data: dict[str, str], least_runs: int | None
) -> NoReturn:
    everything = [*changes, *data.values()]
    cause = "; ".join(everything[:SHOWN])
    if len(everything) > SHOWN:
        cause += f"; and {len(everything) - SHOWN} more"
    cure = "Give"
    if least_runs:
        cure = f"Ask for {least_runs} runs or more. Or give"
    cure += " this study another name or another --out, or move that folder away."
    if not changes and len(data) <= SHOWN and not any(" " in name for name in data):
        cure += f" If that decides no run, set {UNCHANGED}={shlex.quote(','.join(data))} to go on."
    raise InputError(f"{record.folder} holds a different study: {cause}. {cure}")


def _solver_changes(
    record: Record, plan: Plan, stored: Any, now: Any
) -> tuple[list[str], dict[str, str]]:
    """Gives the revisions' differences, and by their names those of variables and data files."""
    names = []
    if isinstance(stored, dict) and isinstance(now, dict) and "uses" in stored and "uses" in now:
        before = stored["uses"]
        after = now["uses"]
        names = [name for name in before | after if before.get(name) != after.get(name)]
        now = now | {"uses": before}
    names += DataFiles(record, plan).changed()
    differences = list(_differences(stored, now, "solver_revision"))
    return differences, {name: f"{name} has changed" for name in names}


def _upgrades(stored: Json | None, now: Json) -> dict[str, str]:
    """Says by their names which packages and programs have changed. Older records know none."""
    if not stored:
        return {}
    changes = {}
    for name, version in now["packages"].items():
        if (before := stored["packages"].get(name, version)) != version:
            changes[name] = f"the package {name} was {before} and is now {version}"
    for name, digest in now["programs"].items():
        if stored["programs"].get(name, digest) != digest:
            changes[name] = f"the program {name} has changed"
    return changes


def _not_vouched_for(changes: dict[str, str]) -> dict[str, str]:
    vouched = [name for name in changes if _is_vouched_for(name)]
    if vouched:
        _log.warning("Taken as unchanged, by %s: %s.", UNCHANGED, listed(vouched, 5))
    return {name: change for name, change in changes.items() if name not in vouched}


def _is_vouched_for(name: str) -> bool:
    patterns = [pattern.strip() for pattern in os.environ.get(UNCHANGED, "").split(",")]
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


def _bettered_references(record: Record, plan: Plan) -> str:
    """Says which instances' best-known values have changed, if any have."""
    stored = {row.name: row.reference for row in record.instances()}
    names = []
    for instance in plan.instances:
        is_comparable = instance.name in stored and instance.best_known is not None
        if is_comparable and float(instance.best_known or 0) != stored[instance.name]:
            names.append(instance.name)
    if not names:
        return ""
    return f"the best-known value of {listed(names, 3)} has changed"


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
        # Order gives parameters their columns and instances their seeds.
        if old.keys() == new.keys() and list(old) != list(new):
            yield f"the order of {path} has changed"
    elif old != new:
        yield _difference(old, new, path)


def _difference(old: Any, new: Any, path: str) -> str:
    if old is None:
        return f"{path} is new"
    if new is None:
        return f"{path} is gone"
    *_, name = path.split(".", 2)
    if path.startswith("instances."):
        return f"the numbers in {name} have changed"
    if path.startswith("solver_revision.code."):
        return f"{name} has changed"
    return f"{path} was {excerpt(old)} and is now {excerpt(new)}"
