"""Begins a study in a blank record."""

import json
import platform
import time
import uuid
from collections.abc import Iterator, Sequence
from importlib.metadata import version

import swarmtune
from tuning.objectives import references
from tuning.objectives.published import NEEDS_BOUND
from tuning.space.parameter import Json
from tuning.storage.record import EARLIER, Record
from tuning.strategies.earlier import Earlier
from tuning.study.plan import Plan
from tuning.study.study import source_of
from tuning.targets.registry import installed

SCHEDULE = "schedule"  # a fact: the version of the rules by which a search asks for runs

INSTALLED = "installed"  # the fact with what the solver takes from the machine

_PACKAGES = ("numpy", "numba", "scipy", "optuna", "ray", "mlflow", "pandas")


def begin(record: Record, plan: Plan, earlier: Sequence[Earlier] = ()) -> None:
    """Writes all that is known before the first run.

    Args:
        record: a blank one.
        plan: that of the study.
        earlier: the studies in its `start_from`.
    """
    versions = {"swarmtune": swarmtune.__version__, "python": platform.python_version()}
    versions |= {package: version(package) for package in _PACKAGES}
    used = installed(plan.target)
    facts = {
        "id": uuid.uuid4().hex,
        "started": time.time(),
        "study": stored_identity(plan),
        "study_file": source_of(plan.study).text,
        "features": stored_features(plan),
        "direction": plan.target.direction,
        "parameter_names": plan.target.space.names(),
        "versions": versions | used["packages"],
        INSTALLED: used,
        SCHEDULE: 2,
    }
    if earlier:
        facts[EARLIER] = earlier
    record.begin(facts, list(_instance_rows(plan)))


def note_published(record: Record, plan: Plan) -> None:
    """Stores the paper's figures that the study names. They may change while it is resumed."""
    if plan.published is None:
        return
    bounds = {}
    if any(row["measure"] == NEEDS_BOUND for row in plan.published):
        bounds = {instance.name: instance.bound() for instance in plan.train}
    about = {"description": plan.study.description, "rows": plan.published, "lp_bounds": bounds}
    record.set_fact("published", about)


def stored_identity(plan: Plan) -> Json:
    """Gives the plan's identity as it would come back from a record."""
    return dict(json.loads(json.dumps(plan.identity())))


def stored_features(plan: Plan) -> list[list[float]] | None:
    """Gives the plan's features as they would come back from a record."""
    if plan.features is None:
        return None
    return list(plan.features.tolist())


def _instance_rows(plan: Plan) -> Iterator[references.InstanceRow]:
    for number, instance in enumerate(plan.instances):
        value = instance.best_known
        kind = references.BEST_KNOWN
        if instance.name in plan.references:
            kind = references.GIVEN
        if value is None:
            value = instance.bound()
            kind = references.LP_BOUND
        if value is None:
            value = 0.0
            kind = references.BEST_FOUND
        yield references.InstanceRow(
            id=number,
            name=instance.name,
            role="train" if number < len(plan.train) else "test",
            checksum=instance.checksum,
            reference=float(value),
            reference_kind=kind,
        )
