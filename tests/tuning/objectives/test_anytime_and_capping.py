"""Whole studies with curves: of each kind of solver, scored whole, and stopped by them."""

import io
import math

import learning
import pandas as pd
import pytest
from commands import swarmtune, timeless
from studies import run_quickly, study

import instances
import solvers
import tuning
from solvers import registry
from solvers.solver import Limits
from tuning.analysis.by_limit import best_by_limit
from tuning.analysis.snapshot import Snapshot
from tuning.study.planning import plan_of

FULL = {"fidelity": 81}
GRID = {"kind": "grid", "replicates": 2}
ANYTIME = {"value": {"kind": "anytime"}}
SCRIPT = """
for epoch in 1 2 4 8 16 32; do
  echo "curve $epoch $(( $1 * (64 + 32 / epoch) + $2 % 5 ))"
  [ "$1" -gt 8 ] && [ $epoch -eq 16 ] && echo "$2" >> reached
  [ "$1" -gt 8 ] && sleep 0.03
done
true
"""


def curve_of(result, run):
    points = result.curves.merge(
        run[["configuration", "stage", "seed"]].to_frame().T.infer_objects()
    )
    return list(zip(points["effort"], points["value"], strict=True))


def test_a_function_gives_its_curve_at_its_end_or_as_it_goes(tmp_path):
    keys = {"limits": FULL, "strategy": GRID, "parameters": {"N": [5, 30], "rate": [0.3]}}
    at_the_end = run_quickly(learning.study(solver=learning.with_its_curve, **keys), tmp_path / "a")
    going = run_quickly(learning.study(solver=learning.as_it_goes, **keys), tmp_path / "b")
    assert at_the_end.curves.equals(going.curves)
    assert timeless(at_the_end.runs).equals(timeless(going.runs))

    run = going.runs.iloc[0]
    losses = [learning.loss({"N": 5, "rate": 0.3}, epoch, run["seed"]) for epoch in range(1, 82)]
    assert curve_of(going, run) == list(enumerate(losses, 1)) and run["value"] == losses[-1]
    printed = pd.read_csv(io.StringIO(swarmtune("results", going.folder, "--curves").stdout))
    assert printed["value"].tolist() == pytest.approx(going.curves["value"].tolist())
    going.report()
    assert (going.folder / "plots/convergence.png").exists()


def test_a_built_in_solvers_curve_has_what_a_lower_limit_gives(tmp_path):
    keys = {"instances": ["mkp-5x100-0.25-1"], "limits": {"evaluations": 3000}, "strategy": GRID}
    result = run_quickly(study(parameters={"N": [10, 20]}, objectives=ANYTIME, **keys), tmp_path)
    run = result.runs.iloc[0]
    curve = dict(curve_of(result, run))
    instance = instances.load(run["instance"])
    for limit in (1, 56, 640, 3000):
        alone = solvers.solve("bfoa", instance, {"N": 10}, seed=int(run["seed"]), evaluations=limit)
        assert curve[limit] == alone.value
    steps = zip([0, *curve], [*curve, 3000], [0, *curve.values()], strict=True)
    mean = sum((until - since) * value for since, until, value in steps) / 3000
    assert run["curve_mean"] == pytest.approx(mean)
    assert run["area"] == pytest.approx(100 * (1 - mean / instance.lp_bound))


@pytest.mark.parametrize(
    ("objective", "best"),
    [
        ({"kind": "mean"}, 60),
        ({"kind": "anytime"}, 15),
        ({"kind": "anytime", "span": [1, 81], "log": True}, 15),
        ({"kind": "anytime", "span": [1, 2]}, 4),
        ({"kind": "anytime", "span": [70, 81]}, 60),
    ],
)
def test_anytime_tuning_weighs_the_part_of_the_curve_that_it_is_told(tmp_path, objective, best):
    keys = {"limits": FULL, "strategy": GRID, "parameters": {"N": [4, 15, 60], "rate": [0.3]}}
    anytime = learning.study(solver=learning.as_it_goes, objectives={"value": objective}, **keys)
    assert run_quickly(anytime, tmp_path).params["N"] == best


@pytest.mark.parametrize("strategy", [GRID, {"runs": 60}])
def test_the_report_says_how_the_best_setting_changes_with_the_limit(tmp_path, strategy):
    keys = {"limits": FULL, "strategy": strategy, "parameters": {"N": [4, 15, 60], "rate": [0.3]}}
    anytime = learning.study(solver=learning.as_it_goes, objectives=ANYTIME, **keys)
    result = run_quickly(anytime, tmp_path)
    snapshot = Snapshot(result.folder)
    best = {row.limit: snapshot.params[row.configuration]["N"] for row in best_by_limit(snapshot)}
    assert best == {3: 4, 8: 15, 30: 15, 81: 60}
    assert "The best setting at each limit" in result.report().read_text()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"value": {"kind": "mean", "span": [1, 2]}}, 'span is for kind = "anytime"'),
        ({"value": {"kind": "anytime", "span": [2, 1]}}, "a lower and a higher effort"),
        ({"value": {"kind": "anytime", "span": [0, 1], "log": True}}, "cannot begin at 0"),
        ({"size": {"kind": "anytime"}}, "Only `value`"),
    ],
)
def test_an_anytime_objective_that_cannot_work_is_refused(entries, message):
    with pytest.raises(tuning.InputError, match=message):
        plan_of(learning.study(objectives=entries))


def steady(params, instance, seed, add_to_curve):
    for epoch in range(1, 33):
        try:
            add_to_curve(epoch, learning.loss(params, 81, seed) * (1 + 1 / epoch))
        except Exception:
            continue


def capped_search(out, **strategy):
    keys = {"solver": steady, "limits": {}, "strategy": {"runs": 150} | strategy}
    return run_quickly(learning.study(**keys), out)


def test_hopeless_runs_of_a_function_are_stopped_and_nothing_is_lost(tmp_path):
    result = capped_search(tmp_path)
    runs = result.runs
    capped = runs.query("status == 'capped'")
    assert len(capped) >= 10 and set(capped["stage"]) == {"tune"}
    for _, run in capped.iterrows():
        effort, value = curve_of(result, run)[-1]
        assert effort <= 24 and value == run["value"]
        params = {name: run[f"params.{name}"] for name in learning.PARAMETERS}
        assert learning.loss(params, 81, run["seed"]) > runs["value"].quantile(0.25)
    assert learning.loss(result.params, 81, 0) < 1.3
    assert f"{len(capped)} were stopped early as their curves" in result.report().read_text()
    assert set(capped_search(tmp_path / "whole", capping=False).runs["status"]) == {"ok"}


def test_a_command_prints_its_curve_and_is_killed_when_that_is_hopeless(tmp_path):
    (tmp_path / "solve.sh").write_text(SCRIPT)
    keys = {"folder": tmp_path, "limits": {}, "instances": ["a"], "strategy": {"runs": 80}}
    solver = {"command": ["sh", "solve.sh", "{x}", "{seed}"]}
    parameters = {"x": {"low": 1, "high": 12, "default": 4}}
    result = run_quickly(learning.study(solver=solver, parameters=parameters, **keys), tmp_path)
    whole = result.runs.query("status == 'ok'")
    assert (whole["value"] == 65 * whole["params.x"] + whole["seed"] % 5).all()
    stopped = set(result.runs.query("status == 'capped' and `params.x` > 8")["seed"])
    assert stopped and stopped.isdisjoint(map(int, (tmp_path / "reached").read_text().split()))
    assert result.params == {"x": 1}


def test_a_built_in_solver_is_stopped_only_if_the_study_says_so_and_always_alike(tmp_path):
    def runs(out, **strategy):
        keys = {"solver": "bffsa", "instances": ["scp-200x1000-0.02-1"], "parameters": None}
        keys |= {"limits": {"evaluations": 4000}, "strategy": {"runs": 150} | strategy}
        return timeless(run_quickly(study(**keys), tmp_path / out).runs)

    assert set(runs("whole")["evaluations"]) == {4000}
    capping = runs("first", capping=True)
    stopped = capping.query("status == 'capped'")["evaluations"]
    assert len(stopped) and stopped.between(250, 3000).all()
    assert capping.equals(runs("second", capping=True))


def test_a_kernel_ends_soon_after_its_watch_says_so():
    instance = instances.load("mkp-5x100-0.25-1")
    solver = registry.get("bfoa")
    run, curve = solver.watched_run(instance, {}, 1, Limits(10**12), lambda curve, *_: bool(curve))
    assert curve[-1] == (run.evaluations, run.value) and math.log10(run.evaluations) < 9
