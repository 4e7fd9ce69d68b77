"""What a search takes for each key that its study leaves open."""

from swarmtune.errors import InputError, located
from tuning.objectives.declaring import require_cappable
from tuning.strategies.search import schedule
from tuning.strategies.search.proposer import OURS, name_of
from tuning.strategies.search.settings import AUTO, SearchSettings
from tuning.strategies.strategy import TuningProblem

LEAST_RUNS = 20  # to learn from
LEAST_RUNS_A_PARAMETER = 3
RUNS_A_PARAMETER = 40  # where the study gives no budget
MOST_RUNS = 100_000  # where the study gives only a budget in time
MAX_BATCH = 1000
WORTH_OF_A_RANGE = 4  # with short runs, a budget teaches as much as so many without them


def check(settings: SearchSettings, problem: TuningProblem) -> None:
    """Refuses keys that do not go with each other, or with the study."""
    if settings.capping:
        require_cappable(problem.objectives)
    with located("strategy"):
        is_ours = name_of(settings.sampler) == OURS
    if settings.start_from and not is_ours:
        raise InputError(f'strategy.start_from is for sampler = "{OURS}". Remove one of them.')
    if problem.fidelities and not is_ours:
        raise InputError(
            f'only sampler = "{OURS}" learns from short runs. Remove strategy.sampler, or give '
            f"limits.{problem.fidelities.limit} one number."
        )
    if settings.time_floor and not settings.time:
        raise InputError("strategy.time_floor is for a budget in time. Add `time`, or remove it.")
    if settings.tolerance and problem.objectives.most_members > 1:
        raise InputError(
            "strategy.tolerance is a share of one gain, and a front has several. Remove it, or "
            "give the other objectives a bound."
        )


def is_small_budget(settings: SearchSettings, problem: TuningProblem) -> bool:
    """Whether the runs are too few to learn the space from, unless the study says."""
    if settings.small_budget is not None or settings.runs is None:
        return bool(settings.small_budget)
    worth = WORTH_OF_A_RANGE if problem.fidelities else 1
    return settings.runs * worth < least_runs(settings, problem)


def resolved(settings: SearchSettings, problem: TuningProblem) -> SearchSettings:
    """Gives the settings with all keys filled in but `initial`."""
    is_small = is_small_budget(settings, problem)
    runs = settings.runs or _usual_runs(settings, problem)
    filled_in = {
        "runs": runs,
        "sampler": name_of(settings.sampler),
        "small_budget": is_small or None,
        "batch": settings.batch or _usual_batch(settings, problem, is_small),
        "start_from": list(dict.fromkeys(settings.start_from)),
    }
    if settings.capping:  # a time is capped anyway
        filled_in["capping"] = problem.objectives.capping(is_wanted=True).needs_curves or None
    most = min(MAX_BATCH, max(schedule.BATCH, runs // 4))
    if settings.batch and not settings.follows_workers and settings.batch > most:
        raise InputError(
            f"strategy.batch: {settings.batch} is too large to learn from, as a batch is proposed "
            f"all at once. With runs = {runs} it can be up to {most}."
        )
    return settings.model_copy(update=filled_in)


def _tuned(problem: TuningProblem) -> int:
    return sum(parameter.is_tuned for parameter in problem.space.parameters.values())


def least_runs(settings: SearchSettings, problem: TuningProblem) -> int:
    """Gives how many runs it takes to learn something of each parameter."""
    given = 1 + len(settings.initial)
    return max(LEAST_RUNS, LEAST_RUNS_A_PARAMETER * _tuned(problem) + schedule.USUAL.given * given)


def _usual_runs(settings: SearchSettings, problem: TuningProblem) -> int:
    if settings.allowance.is_open_ended:
        return MOST_RUNS
    usual = max(100, RUNS_A_PARAMETER * _tuned(problem))
    return max(min(usual, 2000), least_runs(settings, problem))


def _usual_batch(settings: SearchSettings, problem: TuningProblem, is_small: bool) -> int | str:
    """A search that a clock decides cannot repeat anyway, so it may as well keep workers busy."""
    objectives = problem.objectives
    counts_seconds = settings.time and objectives.timer.cutoff is None
    if objectives.is_on_the_clock or problem.limits.seconds or settings.wall or counts_seconds:
        return str(AUTO)
    return schedule.opening(is_small).batch
