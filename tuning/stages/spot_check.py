"""Makes a run or two a second time, to see whether a user's solver is as the study takes it.

A solver that is taken as deterministic must give the same with another seed, or its lucky runs
would confirm themselves. Any other should give the same with the same seed.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from solvers.parameters import Params
from tuning.objectives.answers import answer_of
from tuning.runs.blocks import CHOOSING, MAX_BLOCKS, Stage
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.runs.outcome import Status
from tuning.runs.run import FinishedRun, RunKey
from tuning.stages.choosing import Chosen
from tuning.stages.scheduler import Scheduler, Steps
from tuning.storage.noise import CLOCK, STATUS, Noise
from tuning.storage.record import NOISE
from tuning.study.plan import Plan
from tuning.targets.registry import is_users
from tuning.targets.task import Task

ROUNDING = 1e-9  # a share by which threads may change a sum
CLOCK_SHARE = 0.2  # of the gain in seconds, by which a repeat's seconds may differ

_log = logging.getLogger("swarmtune")


def check_determinism(scheduler: Scheduler, chosen: Chosen) -> Steps[None]:
    """Repeats two runs with other seeds, if the solver is taken as deterministic.

    Args:
        scheduler: that of the study. Its record is told whether the repeats showed noise.
        chosen: what the choosing came to.
    """
    plan = scheduler.plan
    if not plan.is_deterministic:
        return
    ours = _runs_of_a_contender(scheduler, chosen)
    theirs = _choosing(_runs_of(plan.target.space.baseline(), scheduler, chosen))
    leeway = _leeway_in_seconds(plan, ours, theirs)
    if _repeatable_figures(plan) or leeway < math.inf:
        yield from _check(scheduler, _two_successes(ours, theirs), leeway)


def check_seed(scheduler: Scheduler, chosen: Chosen) -> Steps[bool]:
    """Repeats a run with its own seed, if the recommendation's runs differ between seeds.

    Args:
        scheduler: that of the study. Its record is told whether the repeat showed noise.
        chosen: what the choosing came to.

    Returns:
        Whether the repeat has become one of the study's runs.
    """
    plan = scheduler.plan
    if scheduler.wall or scheduler.record.study().reuses_runs or not is_users(type(plan.target)):
        return False
    runs = _runs_of(chosen.recommendation.params, scheduler, chosen)
    if not _vary(plan, runs):
        return False
    return (yield from _check(scheduler, _successes(_choosing(runs))[:1], leeway=math.inf))


def _check(scheduler: Scheduler, originals: Sequence[FinishedRun], leeway: float) -> Steps[bool]:
    """Repeats runs, and says whether any repeat counts as a run, as the judge must see it."""
    plan = scheduler.plan
    tasks = [_repeat_of(run, scheduler) for run in originals]
    repeats = yield from scheduler.repeat(tasks)
    pairs = list(zip(originals, repeats, strict=True))
    differences = [_difference(plan, original, repeat, leeway) for original, repeat in pairs]
    _note(scheduler, next(filter(None, differences), None))

    counting = [repeat for original, repeat in pairs if _is_suspect(plan, original, repeat)]
    for repeat in counting:
        scheduler.record.count_repeat(repeat)
    return bool(counting)


def _is_suspect(plan: Plan, run: FinishedRun, repeat: FinishedRun) -> bool:
    if repeat.outcome.has_failed:
        return True
    answer = answer_of(repeat.outcome)
    is_other = not math.isclose(answer, answer_of(run.outcome), rel_tol=ROUNDING)
    return bool(plan.objectives.exact) and is_other and not math.isnan(answer)


def _runs_of(params: Params, scheduler: Scheduler, chosen: Chosen) -> list[FinishedRun]:
    for evaluation in chosen.evaluations:
        if evaluation.request.params == params:
            runs = scheduler.record.runs(evaluation.configuration)
            return [run for run in runs if run.fidelity is None]
    return []


def _runs_of_a_contender(scheduler: Scheduler, chosen: Chosen) -> list[FinishedRun]:
    """Gives the runs that chose the recommendation. A list's first may have none to repeat."""
    recommendation = chosen.recommendation
    runs: list[FinishedRun] = []
    for params in [recommendation.params, *recommendation.contenders.values()]:
        runs = _choosing(_runs_of(params, scheduler, chosen))
        if _successes(runs):
            break
    return runs


def _choosing(runs: Sequence[FinishedRun]) -> list[FinishedRun]:
    """Gives those of the choosing, in an order that timing has no part in."""
    choosing = [run for run in runs if run.stage in CHOOSING]
    return sorted(choosing, key=lambda run: (run.block, run.stage))


def _successes(runs: Sequence[FinishedRun]) -> list[FinishedRun]:
    return [run for run in runs if run.outcome.status == Status.OK]


def _two_successes(ours: Sequence[FinishedRun], theirs: Sequence[FinishedRun]) -> list[FinishedRun]:
    """Gives one of the recommendation's and one of the baseline's, or else two of either."""
    ours = _successes(ours)
    theirs = _successes(theirs)
    candidates = [*ours[:1], *theirs[:1], *ours[1:2], *theirs[1:2]]
    return list({(run.configuration, run.instance): run for run in candidates}.values())[:2]


def _repeatable_figures(plan: Plan) -> list[str]:
    return [figure for figure in plan.objectives.by_figure if figure != CLOCK]


def _vary(plan: Plan, runs: Sequence[FinishedRun]) -> bool:
    """Whether a configuration's figures differ between its runs on some instance."""
    figures = _repeatable_figures(plan)
    seen = defaultdict(set)
    for run in _successes(runs):
        seen[run.instance].add(tuple(run.outcome.figure(name) for name in figures))
    return any(len(given) > 1 for given in seen.values())


def _leeway_in_seconds(
    plan: Plan, ours: Sequence[FinishedRun], theirs: Sequence[FinishedRun]
) -> float:
    """Gives by how much a repeat's seconds may differ. No clock repeats itself, so that matters
    only beside the gain that single runs are to show."""
    if not plan.objectives.is_on_the_clock or not _successes(ours) or ours == theirs:
        return math.inf
    our_seconds = {run.instance: run.outcome.seconds or 0 for run in _successes(ours)}
    gains = [
        run.outcome.seconds - our_seconds[run.instance]
        for run in theirs
        if run.instance in our_seconds and run.outcome.seconds is not None
    ]
    return CLOCK_SHARE * abs(fmean(gains or our_seconds.values()))


def _repeat_of(run: FinishedRun, scheduler: Scheduler) -> Task:
    """Gives a task on a block of the run's instance that no runoff reaches, with its own seed."""
    plan = scheduler.plan
    instances = len(plan.train)
    block = MAX_BLOCKS // 2 // instances * instances + run.instance
    limits = RunLimits(cutoff=run.cutoff)
    if plan.objectives.is_on_the_clock:  # under its cap, a little delay would end it
        limits = NO_LIMITS
    key = RunKey(run.configuration, Stage.RUNOFF, block)
    task = plan.task(key, scheduler.params_of(run.configuration), limits)
    if plan.is_deterministic:
        return task
    return task._replace(seed=run.seed)


def _difference(plan: Plan, run: FinishedRun, repeat: FinishedRun, leeway: float) -> Noise | None:
    if repeat.outcome.status != Status.OK:
        return Noise(STATUS, str(run.outcome.status), str(repeat.outcome.status))
    for name in [*_repeatable_figures(plan), CLOCK]:
        first = run.outcome.figure(name)
        second = repeat.outcome.figure(name)
        allowed = leeway if name == CLOCK else 0
        if not math.isclose(first or 0, second or 0, rel_tol=ROUNDING, abs_tol=allowed):
            return Noise(name, first, second)
    return None


def _note(scheduler: Scheduler, found: Noise | None) -> None:
    record = scheduler.record
    known = record.noise()
    # A status may have come from a set-up that has been mended since. Any other finding stands.
    if found == known or (known and known.figure != STATUS):
        return
    if found is None:
        record.drop_fact(NOISE)
        return
    record.set_fact(NOISE, found)
    _log.warning("%s", found.sentence(scheduler.plan.is_deterministic))
