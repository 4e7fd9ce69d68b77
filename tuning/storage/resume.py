"""Starts a study's record, or makes sure that the one in its folder is of the same study."""

import json
import logging
import os
import platform
import shlex
import time
import uuid
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from importlib.metadata import version
from typing import Any

import swarmtune
from solvers.solver import BEST_KNOWN
from swarmtune.errors import InputError, excerpt, listed
from tuning.objectives import references
from tuning.objectives.published import NEEDS_BOUND
from tuning.space.parameter import Json
from tuning.storage.data_files import FACT, DataFiles
from tuning.storage.earlier import Earlier
from tuning.storage.record import EARLIER, TRUSTED, Record
from tuning.study.plan import Plan, Planned
from tuning.study.study import source_of
from tuning.targets.registry import comparable, unwatched

UNCHANGED = "SWARMTUNE_UNCHANGED"

_log = logging.getLogger("swarmtune")
_PACKAGES = ("numpy", "numba", "scipy", "optuna", "ray", "mlflow", "pandas")


def begin_or_resume(record: Record, plan: Plan[Planned], earlier: Sequence[Earlier] = ()) -> None:
    identity = json.loads(json.dumps(plan.identity()))
    if record.is_blank():
        facts = {
            "id": uuid.uuid4().hex,
            "started": time.time(),
            "study": identity,
            "study_file": source_of(plan.study)[1],
            "features": _features(plan),
            "direction": plan.target.direction,
            "parameter_names": plan.target.space.names(),
            "versions": {"swarmtune": swarmtune.__version__, "python": platform.python_version()}
            | {package: version(package) for package in _PACKAGES},
        }
        facts |= {EARLIER: earlier} if earlier else {}
        record.begin(facts, list(_instance_rows(plan)))
    else:
        _resume(record, plan, identity)
    if unseen := unwatched(plan.target):
        _log.warning(
            "A change in these would not be noticed when the study resumes: %s. After such a "
            "change, start a new study.",
            listed(unseen, 5),
        )
    if plan.published is not None:
        needs_bounds = any(row["measure"] == NEEDS_BOUND for row in plan.published)
        bounds = {instance.name: instance.bound() for instance in plan.train if needs_bounds}
        about = {"description": plan.study.description, "rows": plan.published, "lp_bounds": bounds}
        record.set_fact("published", about)


def _features(plan: Plan[Planned]) -> list[list[float]] | None:
    return None if plan.features is None else plan.features.tolist()


def _resume(record: Record, plan: Plan[Planned], identity: Json) -> None:
    stored, study_file = record.fact("study"), source_of(plan.study)[1]
    revision = stored["solver_revision"]
    stored["solver_revision"] = identity["solver_revision"]
    for name, entry in stored["parameters"].items():
        now = identity["parameters"].get(name, {})
        if "whole" in now:  # early records do not say whether the solver's own range is whole
            entry.setdefault("whole", now["whole"])
            stored["parameters"][name] = {key: entry[key] for key in now if key in entry} | entry
    had, wanted = (study["strategy"].get("runs", 0) for study in (stored, identity))
    if raised := 0 < had < wanted:  # the runs so far are also the first of the larger search
        stored["strategy"]["runs"], stored["confirmation"] = wanted, identity["confirmation"]
    elif had == wanted and plan.may_have_begun_with(stored["confirmation"]):
        identity["confirmation"] = stored["confirmation"]
    if 0 < wanted < had:
        stored["confirmation"] = identity["confirmation"]  # only follows from `runs`
    changes = list(_differences(stored, identity, ""))
    bettered = _new_references(record, plan)
    reference = f"the best-known value of {listed(bettered, 3)} has changed"
    if bettered and plan.target.limits.target == BEST_KNOWN:  # so it decides where runs end
        changes.append(reference)
    if record.fact("features") not in (None, _features(plan)):
        changes.append("the instances' features have changed")
    data: list[str] = []
    if has_success := bool(record.latest_successes(1)):  # else any solver may take its place
        code, data = _solver_changes(record, plan, revision)
        changes += code
    only_data = data and not changes
    if changes := changes + [f"{name} has changed" for name in data]:
        more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
        hint = f"Ask for {had} runs or more. Or give" if 0 < wanted < had else "Give"
        raise InputError(
            f"{record.folder} holds a different study: {'; '.join(changes[:3])}{more}. "
            f"{hint} this study another name or another --out, or move that folder away."
            + (_vouching(data) if only_data else "")
        )
    if bettered:  # no refusal, as a later catalogue may know better values
        _log.warning("Note that %s. The study keeps the one that it began with.", reference)
    if plan.features is not None and record.features() is None:  # as a scenario's once did
        _log.warning("The study began without the instances' features, and goes on without them.")
    if raised:
        record.reopen({"study": identity, "study_file": study_file})
    if not has_success:
        _start_over(record, is_another=revision != identity["solver_revision"])
    if revision != identity["solver_revision"] and not record.fact("conclusion"):
        record.set_fact("study", identity)


def _solver_changes(
    record: Record, plan: Plan[Planned], stored: Any
) -> tuple[list[str], list[str]]:
    """Its revision's differences, and the names of its variables and data files that changed."""
    now, names = comparable(plan.target, stored), DataFiles(record, plan).changed()
    if isinstance(stored, dict) and isinstance(now, dict) and "uses" in stored.keys() & now.keys():
        before, uses = stored["uses"], now["uses"]
        names[:0] = [name for name in before | uses if before.get(name) != uses.get(name)]
        now = now | {"uses": before}
    patterns = [pattern.strip() for pattern in os.environ.get(UNCHANGED, "").split(",")]
    if vouched := [n for n in names if any(n == p or fnmatchcase(n, p) for p in patterns)]:
        _log.warning("Taken as unchanged, by %s: %s.", UNCHANGED, listed(vouched, 5))
    differences = _differences(stored, now, "solver_revision")
    return list(differences), [name for name in names if name not in vouched]


def _vouching(names: list[str]) -> str:
    if len(names) > 3 or any(" " in name for name in names):
        return ""
    return f" If that decides no run, set {UNCHANGED}={shlex.quote(','.join(names))} to go on."


def _new_references(record: Record, plan: Plan[Planned]) -> list[str]:
    """The instances whose best-known value has changed."""
    stored = {row.name: row.reference for row in record.instances()}
    known = ((one.name, one.best_known) for one in plan.instances if one.name in stored)
    return [name for name, value in known if value is not None and float(value) != stored[name]]


def _start_over(record: Record, is_another: bool) -> None:
    """No run has succeeded. If the solver is the same, its failures are tried again later."""
    if record.run_count() and not record.fact(TRUSTED):  # an earlier release sent them to MLflow
        record.set_fact("id", uuid.uuid4().hex)
        is_another = True
    if is_another:
        record.forget_doubtful_runs()
    if record.fact(FACT):
        record.set_fact(FACT, {})


def _instance_rows(plan: Plan[Planned]) -> Iterator[references.InstanceRow]:
    for number, instance in enumerate(plan.instances):
        if (value := instance.best_known) is not None:
            kind = references.GIVEN if instance.name in plan.references else references.BEST_KNOWN
        elif (value := instance.bound()) is not None:
            kind = references.LP_BOUND
        else:
            value, kind = 0.0, references.BEST_FOUND
        role = "train" if number < len(plan.train) else "test"
        yield references.InstanceRow(
            number, instance.name, role, instance.checksum, float(value), kind
        )


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
        # Order gives parameters their columns and instances their seeds.
        if old.keys() == new.keys() and list(old) != list(new):
            yield f"the order of {path} has changed"
    elif old is None or new is None:
        if old != new:
            yield f"{path} is {'new' if old is None else 'gone'}"
    elif old != new:
        if path.startswith("instances."):
            yield f"the numbers in {path.split('.', 2)[2]} have changed"
        elif path.startswith("solver_revision.code."):
            yield f"{path.split('.', 2)[2]} has changed"
        else:
            yield f"{path} was {excerpt(old)} and is now {excerpt(new)}"
