"""A run as the user of a `Tuner` sees it, and the outcome of what they tell."""

import hashlib
import json
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError, excerpt
from tuning.runs.figures import Unreadable
from tuning.runs.outcome import Outcome, failure
from tuning.runs.run import RunKey
from tuning.study.plan import Plan
from tuning.targets.bundle import PackedInstance
from tuning.targets.errors import described
from tuning.targets.task import Task

_ID = re.compile(r"(?P<stage>[a-z]+)-(?P<configuration>\d{1,9})-(?P<block>\d{1,9})-\w+", re.ASCII)

_log = logging.getLogger("swarmtune")


@dataclass(frozen=True, kw_only=True)
class AskedRun:
    """A run that `Tuner.ask` wants made. It can be pickled, and be a key of a dict.

    Attributes:
        id: a short text that names this run, also after a restart. It is safe in a file's name.
        params: the configuration.
        instance: what a function would get: a file's full path, or the entry's text. For a
            built-in solver it is the instance itself, which `solvers.solve` takes.
        arguments: the words that the study lists beside the instance, if it lists any.
        seed: for the solver's random numbers.
        limits: those that are set, of `evaluations`, `seconds`, `fidelity`, `target`, `cutoff` and
            `timeout`. Keeping to them is up to you. A search chooses this run's limit where that is
            a range, and may lower the cutoff if the solver takes it.
        stage: `tune`, `runoff`, `confirm` or `test`.
    """

    id: str
    params: dict[str, Any] = field(compare=False)
    instance: Any = field(compare=False)
    arguments: list[str] = field(compare=False)
    seed: int
    limits: dict[str, Any] = field(compare=False)
    stage: str


def id_of(plan: Plan, task: Task) -> str:
    """Gives a run's id. Its end tells it from a run with the same numbers in another study."""
    about = json.dumps(
        [plan.study.name, task.params, plan.instances[task.instance].name, task.seed]
    )
    digest = hashlib.sha256(about.encode()).hexdigest()[:8]
    return f"{task.stage}-{task.configuration}-{task.block}-{digest}"


def key_in(run_id: str) -> RunKey | None:
    """Gives the key that an id names, or None if the text is no id."""
    match = _ID.fullmatch(run_id)
    if not match:
        return None
    return RunKey(int(match["configuration"]), match["stage"], int(match["block"]))


def id_in(run: object) -> str:
    """Gives the id of what a user has passed as a run."""
    if isinstance(run, AskedRun):
        return run.id
    if isinstance(run, str):
        return run
    raise InputError(f"expected a run that ask() gave, or its id; found {excerpt(run)}.")


def is_altered(run: AskedRun, asked: AskedRun) -> bool:
    """Whether a run that is told differs from the one that was asked for.

    A solver may have taken entries out of its params, or have added some.
    """
    shared = run.params.keys() & asked.params.keys()
    if run.seed != asked.seed or any(run.params[name] != asked.params[name] for name in shared):
        return True
    # A file's full path changes when the study's folder is moved.
    return (
        isinstance(run.instance, str) and Path(run.instance).name != Path(str(asked.instance)).name
    )


def asked_run(plan: Plan, task: Task) -> AskedRun:
    """Gives a task in the user's terms."""
    instance = plan.instances[task.instance].packed(ships=False)
    arguments = []
    if isinstance(instance, PackedInstance):
        arguments = list(instance.arguments)
        instance = instance.text
    # A solver that does not get its cap must not keep it: its time would be taken for a solution's.
    limits = task.limits
    if not plan.target.takes_cutoff:
        limits = limits._replace(cutoff=plan.limits.cutoff)
    given = limits.given()
    if plan.timeout:
        given["timeout"] = plan.timeout
    return AskedRun(
        id=id_of(plan, task),
        params=dict(task.params),
        instance=instance,
        arguments=arguments,
        seed=task.seed,
        limits=given,
        stage=task.stage,
    )


def told_outcome(plan: Plan, task: Task, given: object) -> Outcome:
    """Gives the outcome of a run that a user has made.

    Args:
        plan: that of the study.
        task: the run.
        given: what a function would return, or an exception.

    Raises:
        InputError: if it lacks the seconds that the study needs.
    """
    if isinstance(given, BaseException):
        return failure(described(given))
    figures = given if isinstance(given, Mapping) else {}
    has_time_budget = bool(plan.strategy.settings.allowance.time)
    lacks_seconds = "seconds" not in figures and figures.get("solved", True)
    if lacks_seconds and plan.objectives.needs_seconds(has_time_budget):
        raise InputError(
            f"this study needs the seconds of each run; found {excerpt(given)}. Tell a dict such "
            'as {"value": 12, "seconds": 3.5}.'
        )
    try:
        outcome = task.reader.read(given, task.limits, seconds=None)
    except Unreadable as error:
        outcome = failure(f"the function {error}")
    if outcome.has_failed:
        _log.warning("The run %s counts as failed: %s", id_of(plan, task), outcome.message)
    return outcome
