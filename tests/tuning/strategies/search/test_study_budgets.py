"""The budgets of whole searches."""

import random
import shutil
import time

import pytest
from formulas import Formula
from studies import RECORDS, plan, run_quickly
from timed import RANGES, bowl, counted, study

from tuning import InputError, Result
from tuning.runs.blocks import Stage
from tuning.runs.limits import RunLimits
from tuning.runs.outcome import timed_out
from tuning.runs.run import RunKey

CUTOFF = 1000
WORK = {"work": {"kind": "time"}}
VALUE = {"value": {"kind": "mean"}}
OBJECTIVES = {
    "alone": WORK,
    "first": WORK | VALUE,
    "second": VALUE | WORK,
    "bound": VALUE | {"work": {"kind": "time", "at_most": 900}},
}
TRAPS = {
    "gives up": lambda limit: {"work": 9, "solved": False},
    "hangs": lambda limit: {"work": limit, "solved": False},
    "is wrong": lambda limit: {"work": limit / 2, "correct": False},
    "ignores its limit": lambda limit: {"work": 90, "solved": True},
}


def timed_plan(objectives=WORK, **strategy):
    return plan(
        solver={"external": "formula"},
        parameters={"x": {"low": 0.0, "high": 1.0, "default": 0.3}},
        objectives=objectives,
        limits={"cutoff": CUTOFF},
        strategy=strategy,
    )


class Trapped(Formula):
    """Keeps its own account of the work of a solver that has a trap in half of its range."""

    def __init__(self, trap):
        super().__init__(None)
        self.trap = trap
        self.work = []

    def answer(self, task):
        limit = task.limits.cutoff
        needed = 30 + task.seed % 20
        figures = {"work": min(needed, limit), "solved": needed < limit}
        if task.params["x"] > 0.5:
            figures = self.trap(limit)
        self.work.append(figures["work"])
        return figures | {"value": task.params["x"]}


@pytest.mark.parametrize("trap", TRAPS)
@pytest.mark.parametrize("objectives", OBJECTIVES)
def test_a_budget_is_spent_to_within_a_run_wherever_the_time_is_listed(objectives, trap):
    runs = Trapped(TRAPS[trap])
    runs.choose(timed_plan(OBJECTIVES[objectives], time=1500, sampler="random"))
    assert 1500 <= sum(runs.work) <= 1500 + max(runs.work)


@pytest.mark.parametrize(
    ("given", "limit", "spent"),
    [
        ({"work": 1, "solved": False}, CUTOFF, 1),
        ({"work": 60, "solved": False}, 80, 60),
        ({"work": 0, "solved": False}, CUTOFF, 0),
        ({"solved": False}, 80, 80),
        ({"work": 1200, "solved": False}, CUTOFF, 1200),
        ({"work": 10 * CUTOFF}, CUTOFF, CUTOFF),
        ({"work": 1e9, "solved": False}, 80, 80),
        ({"work": 30 * CUTOFF, "solved": True}, CUTOFF, 30 * CUTOFF),
        ({"work": 7, "correct": False}, CUTOFF, 7),
        ({"work": 7, "value": None}, CUTOFF, 7),
        (None, CUTOFF, CUTOFF),  # it is killed
    ],
)
def test_what_a_run_is_charged(given, limit, spent):
    planned = timed_plan(OBJECTIVES["second"], time=1500)
    task = planned.task(RunKey(0, Stage.TUNE, 0), {}, RunLimits(cutoff=limit))
    outcome = timed_out(5)
    if given:
        outcome = task.reader.read({"value": 1} | given, task.limits, seconds=5)
    assert planned.objectives.outcomes([task.finished(outcome, "node")]).spent.tolist() == [spent]


def test_only_a_budget_in_seconds_needs_the_seconds_and_follows_the_workers():
    counted_plan = timed_plan(OBJECTIVES["second"], time=1500)
    assert not counted_plan.objectives.needs_seconds(has_time_budget=True)
    assert not counted_plan.strategy.settings.follows_workers
    assert timed_plan(VALUE, time=1500).objectives.needs_seconds(has_time_budget=True)


def test_a_floor_ends_a_search_whose_runs_take_no_time():
    runs = Formula(lambda params, seed: {"value": params["x"], "seconds": 0})
    runs.choose(timed_plan(VALUE, time=3, time_floor=0.1, sampler="random"))
    assert sum(len(request.blocks) for request in runs.requests) == 30
    with pytest.raises(InputError, match="time_floor is for a budget in time"):
        timed_plan(time_floor=0.1)


def test_a_function_that_crashes_is_charged_its_seconds(tmp_path):
    def solve(params, instance, seed):
        if params["mode"] == "new":
            time.sleep(0.001)
            raise ValueError("too late")
        return 1

    runs = run_quickly(study(solve, objectives=VALUE, limits={}), tmp_path).runs
    assert (runs.query("status == 'failed'")["seconds"] > 0).sum() == 4


def test_a_stored_search_keeps_its_runs_although_it_now_has_a_floor(tmp_path):
    stored = RECORDS / "format-3-studies"
    shutil.copy(stored / "solver.py", tmp_path)
    text = (stored / "capped-time.toml").read_text()
    file = tmp_path / "capped-time.toml"
    file.write_text(text.replace("strategy.time =", "strategy.time_floor = 300\nstrategy.time ="))
    (tmp_path / "capped-time").mkdir()
    shutil.copy(stored / "capped-time/choosing.db", tmp_path / "capped-time/record.db")
    columns = ["configuration", "seed", "steps"]
    before = Result(tmp_path / "capped-time").runs[columns]
    after = run_quickly(file, tmp_path).runs[columns]
    assert len(before.merge(after)) == len(before) < len(after)


@pytest.mark.parametrize(("is_deterministic", "blocks"), [(False, 10), (True, 2)])
def test_a_budget_in_time_is_met_and_sizes_the_confirmation(tmp_path, is_deterministic, blocks):
    def work(params, instance, rng):
        return bowl(params, instance, random.Random(str(params)) if is_deterministic else rng)

    solver = {"function": counted(work), "deterministic": is_deterministic}
    result = run_quickly(study(solver, parameters=RANGES, strategy={"time": 150}), tmp_path)
    tuned = result.runs.query("stage == 'tune'")
    assert 150 <= tuned["work"].sum() <= 150 + tuned["work"].max()
    assert result.confirmation["blocks"] == blocks
    assert result.confirmation["verdict"] == "better" and result.confirmation["solved"] >= 2


@pytest.mark.parametrize(("tuned", "runs"), [(1, 100), (5, 200), (60, 2000)])
def test_a_study_with_no_budget_gets_one(tuned, runs):
    parameters = {f"p{k}": {"low": 0.0, "high": 1.0} for k in range(tuned)}
    planned = plan(solver=lambda *_: 0, instances=["a"], parameters=parameters, strategy={})
    assert planned.strategy.runs() == {Stage.TUNE: runs}
