"""`batch = "auto"`: a search that follows the cluster, and takes results as they arrive."""

import itertools
import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from studies import run_plan, run_quickly

import tuning
from experiments.tuners.clock import SimulatedCluster
from experiments.tuners.in_memory import scheduler_in_memory
from tuning.execution.executor import Options
from tuning.execution.local import LocalExecutor
from tuning.storage.folder import reading, writing
from tuning.study.planning import plan_of


def bowl(params, seed):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + random.Random(seed).random() / 100


def solve(params, instance, seed):
    return {"value": bowl(params, seed), "work": 10 + 1000 * bowl(params, seed)}


def study(**strategy):
    ranges = {name: {"low": 0.0, "high": 1.0, "default": 0.9} for name in "xy"}
    strategy = {"runs": 90, "batch": "auto"} | strategy
    usual = {"instances": ["a", "b"], "objectives": {"value": {"kind": "mean"}}}
    return tuning.Study(name="s", solver=solve, parameters=ranges, strategy=strategy, **usual)


@pytest.mark.parametrize("sigma", [0, 1])
def test_it_keeps_many_workers_busy_and_finds_the_optimum(sigma):
    """Proposing takes a fifth of a usual run."""
    length = partial(random.Random(1).lognormvariate, 0, sigma)
    cluster = SimulatedCluster(lambda task: bowl(task.params, task.seed), 64, length)
    stopwatch = partial(next, itertools.count(step=0.2))
    with scheduler_in_memory(plan_of(study(runs=500))) as scheduler:
        chosen = cluster.choose(scheduler, stopwatch)
    assert cluster.busy > 0.9
    assert chosen.runs == 500
    assert chosen.recommendation.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.05)


class Shuffling(LocalExecutor):
    """Has 20 runs under way, which end in any order."""

    def __init__(self, plan, seed):
        super().__init__(plan, Options("local"))
        self.rng = random.Random(seed)
        self.held = []

    def workers(self):
        return 20

    def collect(self, queue, patience):
        self.held += [queue.take() for _ in range(min(len(queue), 20 - len(self.held)))]
        return [self._worker.run_one(self.held.pop(self.rng.randrange(len(self.held))))]


TIMED = {"objectives": {"work": {"kind": "time"}}, "limits": {"cutoff": 5000}}


@pytest.mark.parametrize(
    "chosen",
    [
        study(),
        study(sampler="tpe"),
        replace(study(runs=None, time=9000), **TIMED),
        replace(study(), **TIMED, solver={"function": solve, "deterministic": True}),
    ],
    ids=["plain", "another sampler", "time", "deterministic"],
)
def test_a_resumed_study_keeps_its_proposals_and_runs_whatever_the_order(tmp_path, chosen):
    def go_on(seed, stop_after=None):
        plan = plan_of(chosen)
        result = run_plan(plan, Shuffling(plan, seed), tmp_path, stop_after)
        with reading(result.folder) as record:
            return result, list(record.runs()), record.configurations()

    _, runs, configurations = go_on(1, stop_after=45)
    result, all_runs, all_configurations = go_on(2)
    assert all_runs[:45] == runs and configurations.items() <= all_configurations.items()
    tuned = result.runs.query("stage == 'tune'")
    if "time" in chosen.strategy:
        assert 9000 <= tuned["work"].sum() < 10_000
    else:
        assert len(tuned) == 90
    assert result.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.15)

    with writing(result.folder) as record:
        record.reopen({})
    again, final_runs, _ = go_on(3)
    assert final_runs == all_runs and again.export() == result.export()


def test_its_runs_can_be_raised_and_one_worker_is_enough(tmp_path):
    before = run_quickly(study(runs=30), tmp_path).runs.query("stage == 'tune'")
    after = run_quickly(study(runs=50), tmp_path).runs.query("stage == 'tune'")
    assert 50 <= len(after) <= 50 + 2  # the first closing runs are kept too
    assert np.isin(before["value"], after["value"]).all()


def test_a_batch_is_a_number_or_auto():
    with pytest.raises(tuning.InputError, match='batch should be a whole number or "auto"'):
        study(batch="all")


@pytest.mark.parametrize(
    ("strategy", "changes", "expected"),
    [
        ({}, {}, 8),
        ({"time": 900}, TIMED, 8),
        ({"time": 900}, {}, "auto"),
        ({"wall": 900}, {}, "auto"),
        ({"wall": 900, "batch": 9}, {}, 9),
        ({}, TIMED | {"objectives": {"seconds": {"kind": "time"}}}, "auto"),
    ],
)
def test_it_is_the_default_where_a_clock_decides(strategy, changes, expected):
    chosen = replace(study(**{"batch": None} | strategy), **changes)
    assert plan_of(chosen).strategy.settings.batch == expected


@pytest.mark.usefixtures("record_only")
def test_a_study_that_began_before_that_was_the_default_goes_on(tmp_path):
    before = run_quickly(study(runs=30, time=900, batch=8), tmp_path, stop_after=20).runs
    after = tuning.run(study(runs=30, time=900, batch=None), out=tmp_path, local=True)
    tuned = after.runs.query("stage == 'tune'")
    assert len(tuned) == 30 and np.isin(before["value"], tuned["value"]).all()
