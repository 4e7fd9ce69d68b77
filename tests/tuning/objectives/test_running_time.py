"""Whole studies of the time to solve."""

import pytest
from commands import results
from studies import run_quickly
from timed import RANGES, SECONDS, WORK, bowl, counted, study

import solvers
import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.report.verdict import verdict
from tuning.study.planning import plan_of


def test_the_penalised_mean_and_the_speed_up_can_be_worked_out_by_hand(tmp_path):
    times = {"old": {"a": 40, "b": 500}, "new": {"a": 10, "b": 30}}
    solver = {"function": counted(lambda p, k, _: times[p["mode"]][k]), "deterministic": True}
    result = run_quickly(
        study(solver, objectives={"work": {"kind": "time", "penalty": 2}}), tmp_path
    )
    confirmation = result.confirmation
    assert (confirmation["par"], confirmation["baseline_par"], confirmation["improvement"]) == (
        20,
        120,
        100,
    )
    assert (confirmation["speed_up"], confirmation["solved"], confirmation["baseline_solved"]) == (
        6,
        2,
        1,
    )
    assert confirmation["speed_up_interval"] == pytest.approx([4, 200 / 30])
    assert "failed" not in confirmation and not result.configurations["failed"].any()
    table = results(result.folder)
    assert table[["status", "work", "par", "cutoff"]].to_numpy().tolist()[:2] == [
        ["ok", 40, 40, 100],
        ["timeout", 100, 200, 100],
    ]
    assert "The speed-up on these instances is 6, 95% interval 4 to 6.67." in " ".join(
        verdict(Snapshot(result.folder))
    )
    assert "On the clock, a solved run takes" in " ".join(verdict(Snapshot(result.folder)))
    page = result.report().read_text()
    assert "(PAR2)" in page and "nan" not in page.split("base64")[0]
    assert {"scatter.pdf", "cactus.png"} < {file.name for file in result.folder.glob("plots/*")}


def test_any_figure_can_be_the_objective_and_each_gets_a_column(tmp_path):
    def solve(params, instance, seed):
        is_new = params["mode"] == "new"
        return {"value": 5 + is_new, "memory": 9 - 3 * is_new, "seed": 1, "note": "=1", "tour": [1]}

    result = run_quickly(study(solve, objectives={"memory": {"kind": "mean"}}, limits={}), tmp_path)
    assert (result.params, result.confirmation["improvement"]) == ({"mode": "new"}, 3)
    row = results(result.folder).iloc[0]
    assert row[["value", "memory", "figures.seed", "note"]].tolist() == [5, 9, 1, "'=1"]


def often_fast_and_sometimes_unsolved(params, instance, rng):
    if params["mode"] == "new":
        return 8
    if rng.random() > 0.2:
        return 1
    return 1000


def fast_only_on_the_easy_instances(params, instance, rng):
    if instance == "hard":
        return {"old": 60, "new": 40}[params["mode"]]
    return {"old": 0.1, "new": 1}[params["mode"]]


@pytest.mark.parametrize(
    "work", [often_fast_and_sometimes_unsolved, fast_only_on_the_easy_instances]
)
def test_a_search_goes_by_the_arithmetic_mean_and_not_the_geometric(tmp_path, work):
    instances = ["a", "b", "c", "hard"]
    result = run_quickly(study(counted(work), instances=instances, strategy={"runs": 60}), tmp_path)
    assert result.params == {"mode": "new"}


def test_a_built_in_solver_is_tuned_for_the_evaluations_to_reach_a_target(tmp_path):
    name = "mkp-3x20-0.5-1"
    best = max(reached(name, seed) for seed in range(3))
    result = run_quickly(
        study(
            "bfoa",
            instances={"train": [name], "references": {name: best}},
            parameters={"N": {"low": 2, "high": 100}, "L": [1, 3]},
            objectives={"evaluations": {"kind": "time"}},
            limits={"cutoff": 5000, "target": "best_known"},
            strategy={"runs": 30},
        ),
        tmp_path,
    )
    runs = result.runs
    assert ((runs["status"] == "ok") == (runs["value"] >= best)).all()
    assert {"ok", "capped"} <= set(runs["status"]) and (runs["evaluations"] <= runs["cutoff"]).all()


def reached(name, seed):
    return solvers.solve("bfoa", name, seed=seed, evaluations=5000).value


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": {}}, "a time needs a cutoff"),
        ({"objectives": {"work": {}}}, "Only `value` has references"),
        ({"objectives": WORK | SECONDS}, "the cutoff is for one time"),
        ({"objectives": {"value": {"penalty": 2}}}, 'penalty is for kind = "time"'),
        ({"objectives": {"work": {"kind": "time", "penalty": 0}}}, "penalty should be"),
        (
            {"objectives": {"value": {"kind": "anytime"}}, "strategy": {"capping": True}},
            "capping needs an objective",
        ),
        ({"strategy": {"kind": "grid", "time": 5}}, 'strategy.time is not for kind = "grid"'),
        ({"strategy": {"wall": 0}}, "strategy.wall should be greater than 0"),
        (
            {"solver": {"command": ["echo", "{mode}", "{cutoff}"]}, "objectives": {}, "limits": {}},
            "takes a cutoff",
        ),
        ({"solver": "bfoa", "objectives": SECONDS}, "the time to reach what"),
        (
            {
                "solver": "bfoa",
                "objectives": SECONDS,
                "limits": {"cutoff": 1, "target": "best_known"},
            },
            "no best-known value",
        ),
    ],
)
def test_a_mistake_is_named(changes, message):
    if changes.get("solver") == "bfoa":
        changes |= {"instances": ["mkp-3x20-0.5-1"], "parameters": {"N": [4, 8]}}
    with pytest.raises(tuning.InputError, match=message):
        plan_of(study(**{"solver": counted(bowl)} | changes))


@pytest.mark.parametrize("work", [0, 1000])
def test_where_all_runs_tie_the_defaults_stay_and_no_parameter_matters(tmp_path, work):
    tying = study(counted(lambda *_: work), parameters=RANGES, strategy={"runs": 24})
    result = run_quickly(tying, tmp_path)
    assert result.confirmation["verdict"] == "same" and not result.importance.any()
    assert ("Raise the cutoff" in verdict(Snapshot(result.folder))[-1]) == bool(work)
