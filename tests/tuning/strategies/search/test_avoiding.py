"""The search avoids what the judge would refuse."""

import math
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from commands import swarmtune
from formulas import Formula
from studies import plan, run_plan, run_quickly, study

from tuning.execution.executor import Options
from tuning.execution.local import LocalExecutor
from tuning.model.hazard import Hazard
from tuning.runs.blocks import MAX_BLOCKS, Stage
from tuning.stages.wall import Wall
from tuning.storage.folder import reading
from tuning.study.planning import plan_of

EDGE = 0.3  # below it, a solver is at its fastest and has its trap
MEAN = {"value": {"kind": "mean"}}
TIME = {"work": {"kind": "time"}}
X = {"x": {"low": 0.0, "high": 1.0, "default": 0.9}}


def keys(objectives=MEAN, instances=3, deterministic=False, **strategy):
    return {
        "solver": {"external": "formula", "deterministic": deterministic},
        "instances": [f"i{number}" for number in range(instances)],
        "parameters": X,
        "objectives": objectives,
        "limits": {"cutoff": 2000} if "work" in objectives else {},
        "strategy": strategy,
    }


class Trapped(Formula):
    """Is the faster the smaller `x` is. Below the edge, a share of its runs give `mishap` too."""

    def __init__(self, mishap=None, share=0.0, seed=1):
        super().__init__(None, seed)
        self.mishap = mishap
        self.share = share

    def answer(self, task):
        x = task.params["x"]
        luck = random.Random(f"{task.seed} {x}")
        cost = 100 * (0.5 + x) * luck.lognormvariate(0, 0.2)
        figures = {"value": cost, "work": cost, "evaluations": round(cost), "size": 1 - x}
        if x < EDGE and luck.random() < self.share:
            figures |= self.mishap
        if task.limits.cutoff and figures["work"] >= task.limits.cutoff:
            return figures | {"work": task.limits.cutoff, "solved": False}
        return figures

    def instances_of(self, params):
        told = [entry for entry in self.evaluations if entry.request.params == params]
        return [int(instance) for entry in told for instance in entry.outcomes.instances]


HANGS = {"work": math.inf}
CRASHES = {"value": math.nan, "work": math.nan}
IS_WRONG = {"correct": False}
RARE = {
    "timeouts": (TIME, HANGS, {}),
    "timeouts without capping": (TIME, HANGS, {"capping": False}),
    "failures": (MEAN, CRASHES, {}),
    "failures of a time": (TIME, CRASHES, {}),
    "wrong answers at a low price": ({"value": {"kind": "mean", "failure": 1}}, IS_WRONG, {}),
    "giving up": ({"evaluations": {"kind": "mean"}}, {"evaluations": 1, "solved": False}, {}),
}


def recommended_with(trap, seeds):
    objectives, mishap, strategy = RARE[trap]
    planned = plan(**keys(objectives, runs=100, **strategy))
    return np.array([Trapped(mishap, 0.2, seed).choose(planned).params["x"] for seed in seeds])


def test_a_region_in_which_a_fifth_of_the_runs_time_out_is_left():
    found = recommended_with("timeouts", range(3))
    assert EDGE <= np.median(found) < 0.7


@pytest.mark.slow
@pytest.mark.parametrize("trap", RARE)
def test_such_a_region_is_seldom_recommended_and_the_gain_beside_it_is_found(trap):
    found = recommended_with(trap, range(12))
    assert (found < EDGE).sum() <= 2 and np.median(found) < 0.55


@pytest.mark.parametrize("mishap", [CRASHES, {"work": 1, "solved": False}])
def test_runs_that_break_off_leave_the_times_of_the_others_as_they_are(mishap):
    planned = plan(**keys(TIME, runs=60))
    findings = Trapped(mishap, 0.3).choose(planned).findings
    # No sound run takes much over 150, and those above the edge take 80 or more.
    assert 60 < min(estimate for _, estimate in findings.estimates) < 130


def test_a_bound_of_no_errors_does_not_hide_the_gain():
    class Erring(Trapped):
        def answer(self, task):
            return {"errors": 0} | super().answer(task)

    planned = plan(**keys(MEAN | {"errors": {"kind": "mean", "at_most": 0}}, runs=100))
    found = [Erring({"errors": 1}, 0.3, seed).choose(planned).params["x"] for seed in range(3)]
    assert EDGE <= np.median(found) < 0.6


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_defaults_try_an_instance_on_which_all_other_runs_have_failed(seed):
    class OnlyTheDefaults(Trapped):
        def answer(self, task):
            is_lost = task.instance == self.hard and task.params["x"] != 0.9
            return super().answer(task) | (CRASHES if is_lost else {})

    planned = plan(**keys(instances=8, runs=100))
    formula = OnlyTheDefaults(seed=seed)
    formula.hard = replace(planned, seed=seed).tuning_order[5]
    chosen = formula.choose(planned)
    assert formula.hard in formula.instances_of({"x": 0.9})
    assert chosen.params == {"x": 0.9}


def hazard_of(is_mishap, features):
    return Hazard(features, 1.0 * is_mishap, 1.0 - is_mishap, is_mishap.sum())


def test_the_hazard_finds_the_parameter_behind_a_few_mishaps():
    features = np.random.default_rng(1).random((200, 5))
    is_mishap = (features[:, 2] > 0.7) & (np.arange(200) % 5 == 0)
    points = np.full((2, 5), 0.5)
    points[1, 2] = 0.9
    safe, risky = hazard_of(is_mishap, features).at(points, tolerance=0.5)
    assert safe == 0 and risky == pytest.approx(0.2, abs=0.1)


@pytest.mark.parametrize("every", [5, 200])
def test_mishaps_that_are_everywhere_or_a_single_one_mark_no_region(every):
    features = np.linspace(0, 1, 200)[:, None]
    is_mishap = np.arange(200) % every == every // 2
    assert not hazard_of(is_mishap, features).at(features, tolerance=0.35).any()


@pytest.mark.parametrize(
    ("changes", "reached"),
    [
        ({"instances": 6, "runs": 40}, 6),
        ({"instances": 6, "runs": 40, "sampler": "random"}, 6),
        ({"instances": 6, "runs": 40, "deterministic": True}, 6),
        ({"instances": 6, "runs": 40, "batch": "auto"}, 6),
        ({"instances": 5, "time": 4000, "objectives": TIME}, 5),
        ({"instances": 5, "runs": 40, "objectives": MEAN | {"size": {"kind": "mean"}}}, 5),
        ({"instances": 90, "runs": 45}, 7),
    ],
)
def test_the_recommendation_has_run_on_all_instances_that_the_budget_reaches(changes, reached):
    runs = Trapped()
    recommended = runs.choose(plan(**keys(**changes))).params
    assert len(set(runs.instances_of(recommended))) == reached and recommended["x"] < EDGE


def test_the_sample_does_not_depend_on_how_the_instances_are_listed():
    def order(names):
        planned = plan(**keys(runs=40) | {"instances": names})
        return [names[planned.instance_of(Stage.TUNE, block)] for block in range(len(names))]

    names = [f"i{number}" for number in range(20)]
    assert order(names) == order(names[::-1]) != names


@pytest.mark.parametrize("objectives", [MEAN, TIME])
def test_the_defaults_and_the_listed_configurations_begin_on_the_same_instances(objectives):
    initial = [{"x": 0.123}, {"x": 0.456}, {"x": 0.789}]
    runs = Trapped()
    runs.choose(plan(**keys(objectives, instances=6, runs=40, initial=initial)))
    first, *others = (runs.instances_of(params)[:3] for params in [{"x": 0.9}, *initial])
    assert len(set(first)) == 3 and others == [first] * 3


@pytest.mark.parametrize("strategy", [{"runs": 60}, {"kind": "grid", "replicates": 20}])
def test_one_unpriced_failure_loses_against_a_sound_configuration_that_is_slower(strategy):
    made = defaultdict(int)

    def formula(params, seed):
        made[params["x"]] += 1
        if params["x"] == 1 and made[1] == 2:
            return math.nan
        return {"work": 30 * params["x"]}

    changes = {
        "parameters": {"x": {"levels": [1, 2, 3], "default": 3}},
        "objectives": {"work": {"kind": "time", "penalty": 1}},
        "limits": {"cutoff": 100},
    }
    planned = plan(**keys(**strategy) | changes)
    assert Formula(formula).choose(planned).params == {"x": 2} and made[1] >= 2


def solve(params, instance, seed):
    return params["x"] + random.Random(seed).random() / 10


def real_study(**strategy):
    return study(**keys(instances=5, **strategy) | {"solver": solve})


@pytest.mark.slow
def test_a_search_that_is_interrupted_in_its_closing_or_raised_ends_as_an_undisturbed_one(tmp_path):
    run_quickly(real_study(runs=30), tmp_path / "raised")
    run_quickly(real_study(runs=48), tmp_path / "raised", stop_after=62)
    raised = run_quickly(real_study(runs=48), tmp_path / "raised")
    run_quickly(real_study(runs=48), tmp_path / "resumed", stop_after=45)
    resumed = run_quickly(real_study(runs=48), tmp_path / "resumed")
    whole = run_quickly(real_study(runs=48), tmp_path / "whole")
    assert resumed.export() == whole.export()
    assert (raised.params, raised.confirmation) == (whole.params, whole.confirmation)


def test_the_wall_time_calls_for_the_closing_runs(tmp_path, monkeypatch):
    planned = plan_of(real_study(wall=1000, runs=80))
    monkeypatch.setattr(Wall, "is_closing", lambda wall: True)
    result = run_plan(planned, LocalExecutor(planned, Options("local")), tmp_path)
    with reading(result.folder) as record:
        blocks = [run.block for run in record.runs() if run.stage == Stage.TUNE]
    assert 20 <= sum(block < MAX_BLOCKS // 4 for block in blocks) < 50


@pytest.mark.parametrize(
    ("budget", "warning"),
    [
        ("runs = 100", "100 runs reach only 10 of the 20 training instances"),
        ("time = 100", "It takes 240 runs to reach all 20"),
        ("runs = 240", ""),
        ('kind = "grid"', ""),
    ],
)
def test_check_warns_where_a_budget_cannot_reach_all_instances(tmp_path, budget, warning):
    names = [f"i{number}" for number in range(20)]
    (tmp_path / "s.toml").write_text(
        f'solver.external = "mine"\ninstances = {names}\nparameters.x = [1, 2]\nstrategy.{budget}'
    )
    said = swarmtune("check", tmp_path / "s.toml").stderr
    assert warning in said and bool(said) == bool(warning)
