"""A solver that leaves its loading out of its own time is not stopped within its cap."""

import time
from contextlib import closing

import pytest
from timed import SECONDS, study

from tuning.execution.attempt import TimedOutcome
from tuning.execution.cutoffs import LOAD_SECONDS, CutoffTimer
from tuning.execution.executor import Options
from tuning.execution.lessons import Lessons
from tuning.execution.queue import RunQueue
from tuning.execution.registry import create_executor
from tuning.objectives import reading
from tuning.objectives.reading import GRACE, OutcomeReader
from tuning.runs.blocks import Stage
from tuning.runs.limits import RunLimits
from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import RunKey
from tuning.study.planning import plan_of
from tuning.targets.task import Task

LOADS = {"a": 0.15, "b": 0.5}


def untold(params, instance, seed):
    time.sleep(LOADS[instance])
    return {"seconds": 0.001}


def told(params, instance, seed, cutoff):
    return untold(params, instance, seed)


def capped_task(instance, *, tells_cutoff):
    reader = OutcomeReader(("seconds",), cutoff=100, tells_cutoff=tells_cutoff)
    return Task(0, "tune", 0, instance, 1, {}, RunLimits(cutoff=1), reader)


def solved(own_seconds, wall_seconds):
    return TimedOutcome(Outcome(Status.OK, seconds=own_seconds), wall_seconds)


@pytest.mark.parametrize("solver", [told, untold])
def test_neither_a_first_run_nor_a_larger_instance_is_capped(solver, monkeypatch):
    monkeypatch.setattr(reading, "GRACE", 0.01)
    plan = plan_of(study(solver, objectives=SECONDS))
    keys = [RunKey(0, Stage.TUNE, block) for block in range(2)]
    queue = RunQueue(2, probes=False)
    queue.put_back(plan.task(key, {"mode": "old"}, RunLimits(cutoff=0.01)) for key in keys)
    with closing(create_executor(plan, Options("local"))) as executor:
        assert [executor.collect(queue, 0)[0].outcome.status for _ in keys] == ["ok", "ok"]


def test_one_worker_learns_the_lag_from_another():
    task = capped_task(0, tells_cutoff=False)
    first, second = Lessons(), Lessons()
    CutoffTimer(first, None).note(task, solved(0.5, 3.5))
    second.add(first.about([0]))
    assert CutoffTimer(second, None).allowed_seconds(task) == 1 + 2 * 3


def test_a_solver_without_a_lag_is_held_to_its_cap_on_every_instance():
    timer = CutoffTimer(Lessons(), None)
    timer.note(capped_task(0, tells_cutoff=False), solved(0.5, 0.5))
    assert timer.allowed_seconds(capped_task(1, tells_cutoff=False)) == 1


def test_a_solver_is_trusted_with_its_cap_until_it_ignores_one():
    task = capped_task(0, tells_cutoff=True)
    timer = CutoffTimer(Lessons(), None)
    timer.note(task, solved(0.5, 0.5))
    assert timer.allowed_seconds(task) == 2 * 100 + GRACE
    timer.note(task, solved(50, 50))
    assert timer.allowed_seconds(task) == 2 * 1 + GRACE


def test_time_to_load_is_given_twice_in_vain_and_never_brings_on_the_timeout():
    task = capped_task(0, tells_cutoff=True)
    assert CutoffTimer(Lessons(), timeout=150).allowed_seconds(task) < 150
    timer = CutoffTimer(Lessons(), None)
    extras = []
    for _ in range(3):
        extras.append(timer.allowed_seconds(task) - (2 * 100 + GRACE))
        timer.note(task, TimedOutcome(task.stopped(), seconds=None))
    assert extras == [LOAD_SECONDS, LOAD_SECONDS, 0]
