"""The table `[objectives]` of a study, checked by itself and against the study's solver."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from swarmtune.errors import InputError, listed, located, unknown
from tuning.objectives.answers import Exact
from tuning.objectives.objective import DEFAULT_KIND, ObjectiveSettings
from tuning.objectives.objectives import Objectives
from tuning.objectives.registry import OBJECTIVES
from tuning.runs.claims import CLAIMS
from tuning.runs.figures import STANDARD_FIGURES
from tuning.validation import checked

MOST = 4  # entries
MEAN = "mean"
TIME = "time"
ANYTIME = "anytime"
# What a solver is tuned for if it has a profile, and its study names no objective.
SOLVING_SOON = {"seconds": {"kind": TIME, "clock": "processor", "remaining": "gap"}}


@located("objectives")
def declared_objectives(
    written: Mapping[str, Any], cutoff: float | None, exact: Exact = False
) -> Objectives:
    """Checks the table, and puts the first entry that is no constraint in the lead.

    Args:
        written: the table as the user wrote it.
        cutoff: the study's `limits.cutoff`.
        exact: the study's `solver.exact`.
    """
    if len(written) > MOST:
        raise InputError(f"there can be {MOST} entries; found {len(written)}. Remove some.")
    is_alone = len(written) <= 1
    entries = {}
    for figure, entry in (written or {"value": {}}).items():
        if not isinstance(entry, dict):
            example = f'{figure} = {{ kind = "{MEAN}" }}'
            raise InputError(f"{figure} should be a table, such as {example}.")
        with nullcontext() if is_alone else located(figure):
            entries[figure] = _completed(figure, _checked(figure, entry), cutoff, is_alone)

    free = [figure for figure, settings in entries.items() if not settings.is_constraint]
    if not free:
        cure = f'Add value = {{ kind = "{DEFAULT_KIND}" }}'
        if "value" in entries:
            cure = "Remove a bound"
        raise InputError(f"an entry with a bound is a constraint, and none is left. {cure}.")
    times = [figure for figure, settings in entries.items() if settings.kind == TIME]
    if len(times) > 1:
        raise InputError(f'the cutoff is for one time. Give {times[1]} kind = "{MEAN}".')
    if exact and times == ["value"]:
        raise InputError(
            "with solver.exact the value is the answer, so it cannot be the time. Give the time as "
            "a figure of its own."
        )
    return Objectives({free[0]: entries[free[0]]} | entries, cutoff, exact=exact)


def value_direction(objectives: Objectives) -> str | None:
    """Gives the value's direction, if the study gives it with the objective."""
    if "value" not in objectives.entries:
        return None
    return objectives.entries["value"].direction


@located("objectives")
def check_for_built_in(objectives: Objectives, has_target: bool, unknowns: Sequence[str]) -> None:
    """Refuses what a built-in solver cannot measure.

    Args:
        objectives: those of the study.
        has_target: whether a run ends when it reaches the best-known value.
        unknowns: the names of the instances that have no best-known value.
    """
    for figure, settings in objectives.entries.items():
        figures = ["seconds", "evaluations"]
        if settings.kind != TIME:
            figures.append("value")
        if figure not in figures:
            raise unknown("figure", figure, figures)
        if settings.clock == "processor":
            raise InputError("a built-in solver times its own search. Remove `clock`.")
        if settings.remaining:
            raise InputError("a built-in solver gives no remaining gap. Remove `remaining`.")
    if not _has_time(objectives):
        if objectives.cutoff:
            raise InputError('`cutoff` is for kind = "time". Use limits.seconds or evaluations.')
    elif not has_target:
        if objectives.can_be_capped:
            raise InputError('the time to reach what? Add target = "best_known" under [limits].')
    elif unknowns:
        raise InputError(
            f"there is no best-known value to reach on {listed(unknowns, 3)}. Give the values "
            "in instances.references."
        )


def require_cappable(objectives: Objectives) -> None:
    """Refuses a study that asks for capping, unless its only objective is a time or a value."""
    if objectives.has_several:
        raise InputError("strategy.capping needs one objective, and no other. Remove it.")
    if not objectives.capping(is_wanted=True).stops_runs:
        raise InputError(
            f'strategy.capping needs an objective of kind = "{TIME}", or the last `value` of each '
            "run. Remove it."
        )


@located("limits")
def check_fidelities(objectives: Objectives, limit: str) -> None:
    """Refuses a range for a limit that the study is to make small."""
    if objectives.lead.figure == limit:
        raise InputError(
            f"{limit} is what the study minimizes, so a short run would only hide it. Give one "
            "number; capping stops the slow runs."
        )


def _has_time(objectives: Objectives) -> bool:
    return any(settings.kind == TIME for settings in objectives.entries.values())


def _checked(figure: str, entry: object) -> ObjectiveSettings:
    settings = checked(ObjectiveSettings, entry)
    if settings.kind not in OBJECTIVES:
        raise unknown("kind", settings.kind, OBJECTIVES)
    if settings.kind in (DEFAULT_KIND, ANYTIME) and figure != "value":
        hint = f'Only `value` has references. For another figure, set kind = "{MEAN}" or "{TIME}".'
        raise unknown("figure", figure, ["value"], hint)
    keys_of_a_time = {"penalty", "clock", "remaining"} & settings.model_fields_set
    if settings.kind != TIME and keys_of_a_time:
        key = min(keys_of_a_time)
        raise InputError(f'{key} is for kind = "{TIME}". Remove it, or set that kind.')
    _check_span(settings)
    if settings.kind == TIME and settings.direction == "maximize":
        raise InputError("a time is always minimized. Remove `direction`.")
    if settings.clock == "processor" and figure != "seconds":
        raise InputError("clock is for the figure `seconds`. Remove it.")
    if settings.remaining in (figure, *STANDARD_FIGURES, *CLAIMS, ""):
        raise InputError("remaining names the figure with an unsolved run's gap. Name another.")
    if settings.remaining and settings.penalty == 1:
        raise InputError("with a penalty of 1, all unsolved runs cost the same. Raise it.")
    least = settings.at_least
    most = settings.at_most
    if least is not None and most is not None and least > most:
        raise InputError("at_least is above at_most, so no run could keep both. Swap them.")
    return settings


def _check_span(settings: ObjectiveSettings) -> None:
    keys_of_a_curve = {"span", "log"} & settings.model_fields_set
    if settings.kind != ANYTIME and keys_of_a_curve:
        key = min(keys_of_a_curve)
        raise InputError(f'{key} is for kind = "{ANYTIME}". Remove it, or set that kind.')
    if settings.span is None:
        return
    if len(settings.span) != 2 or not settings.span[0] < settings.span[1]:
        raise InputError("span is a lower and a higher effort, as in span = [1, 60].")
    if settings.log and not settings.span[0]:
        raise InputError("on a log scale, a span cannot begin at 0. Raise that.")


def _completed(
    figure: str, settings: ObjectiveSettings, cutoff: float | None, is_alone: bool
) -> ObjectiveSettings:
    if settings.kind == TIME and not cutoff:
        if is_alone or {"penalty", "remaining"} & settings.model_fields_set:
            raise InputError("a time needs a cutoff. Add, for example, cutoff = 30 under [limits].")
        return settings.model_copy(update={"kind": MEAN})  # no run is unsolved
    is_floor = settings.at_least is not None and settings.at_most is None
    if is_floor and settings.kind == MEAN and figure != "value" and not settings.direction:
        return settings.model_copy(update={"direction": "maximize"})  # so that a failure breaks it
    return settings
