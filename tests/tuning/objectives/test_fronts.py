"""Several objectives and constraints, for solvers whose front is known."""

import csv
import io
import json
import random
import tomllib

import numpy as np
import pytest
from commands import record_only, swarmtune, timeless
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from stores import tracked
from studies import RECORDS, run_quickly

import tuning
from tuning.objectives.front import MEMBERS, Constraints, choose_front, non_dominated
from tuning.report.methods import methods

MEAN = {"kind": "mean"}
BOTH = {"value": MEAN, "work": MEAN}
LEVELS = {"effort": [1, 2, 4, 8], "waste": {"levels": [0, 1, 2, 3], "default": 2}}
RANGES = {"effort": {"low": 1.0, "high": 30.0, "log": True}, "waste": {"low": 0.0, "high": 3.0}}


def solve(params, instance, seed):
    """Effort buys quality, and waste spoils both. So the front is all that has no waste."""
    rng = random.Random(f"{seed} {params}")
    spoilt = 1 + params["waste"]
    value = 16 / params["effort"] * spoilt * rng.lognormvariate(0, 0.05)
    work = params["effort"] * spoilt * {"a": 0.5, "b": 1.5}.get(instance, 1)
    return {"value": value, "work": work, "score": -value, "memory": 100 * params["effort"]}


def study(**changes):
    keys = {"name": "s", "solver": solve, "instances": ["a", "b"], "objectives": BOTH}
    keys |= {"parameters": LEVELS, "strategy": {"kind": "grid", "replicates": 2}}
    return tuning.Study(**keys | changes)


def efforts(export):
    return [(member["params"]["effort"], member["params"]["waste"]) for member in export["front"]]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    instances = {"train": ["a", "b"], "test": ["c", "d"]}
    out = tmp_path_factory.mktemp("front")
    return tuning.run(study(instances=instances), out=out, local=True, progress=False)


@given(arrays(float, st.tuples(st.integers(1, 30), st.integers(1, 4)), elements=st.integers(-3, 9)))
def test_no_member_is_beaten_and_each_objective_has_its_best(costs):
    beats = (costs[:, None] <= costs).all(axis=2) & (costs[:, None] < costs).any(axis=2)
    unbeaten = {tuple(row) for row in costs[~beats.any(axis=0)]}
    assert sorted(map(tuple, costs[non_dominated(costs)])) == sorted(unbeaten)
    free = Constraints(*np.full((2, costs.shape[1]), [[-np.inf], [np.inf]]))
    members = costs[choose_front(costs, 0 * costs, free).front]
    assert set(map(tuple, members)) <= unbeaten and len(members) <= MEMBERS
    assert members[0, 0] == costs[:, 0].min()
    assert members.min(axis=0).tolist() == costs.min(axis=0).tolist()


def test_a_lead_within_the_noise_is_no_trade_off_and_a_chain_of_them_is():
    free = Constraints(np.full(2, -np.inf), np.full(2, np.inf))
    errors = np.tile([1.0, 0], (10, 1))
    assert choose_front(np.array([[5.0, 9], [5.1, 1]]), errors[:2], free).front == [1]
    chain = np.column_stack([0.4 * np.arange(10), -np.arange(10.0)])
    front = choose_front(chain, errors, free).front
    assert len(front) >= 4 and front[0] <= 1 and front[-1] == 9


def test_a_grid_finds_the_front_and_measures_it_on_the_test_instances(finished):
    export = finished.export()
    assert efforts(export) == [(8, 0), (4, 0), (2, 0), (1, 0)]
    assert export["params"] == export["front"][export["member"] - 1]["params"] == finished.params
    tested = finished.runs.query("stage == 'test'")
    assert not set(tested["seed"]) & set(finished.runs.query("stage == 'tune'")["seed"])
    for member in [*export["front"], export["defaults"]]:
        effort, waste = member["params"].values()
        runs = tested[(tested["params.effort"] == effort) & (tested["params.waste"] == waste)]
        assert member["objectives"] == pytest.approx(runs[["value", "work"]].mean().to_dict())
        low, high = member["intervals"]["value"]
        assert low < member["objectives"]["value"] < high
    assert export["confirmation"]["verdict"] == "better"
    assert export["confirmation"]["others"]["work"]["cost"] == 8


def test_export_picks_by_a_bound(finished):
    def picked(*words):
        return json.loads(swarmtune("export", finished.folder, *words).stdout)

    export = picked("--at-most", "work=3")
    assert (export["member"], export["params"]["effort"]) == (3, 2)
    assert export["confirmation"]["cost"] == pytest.approx(export["objectives"]["value"])
    assert [alternative["member"] for alternative in export["alternatives"]] == [1, 2, 4]
    assert picked("--at-most", "value=5")["params"]["effort"] == 4  # the least work for that
    assert finished.export(at_least={"work": 1}, at_most={"work": 1})["member"] == 4
    for words, said in [
        (["--at-most", "work=0.5"], "work from 1 to 8"),
        (["--at-most", "wrk=3"], "work"),
        (["--at-most", "work"], "as in seconds=2"),
        (["--at-least", "work=nan"], "as in seconds=2"),
        (["--by", "instance"], "Leave out --by"),
    ]:
        assert said in swarmtune("export", finished.folder, *words, status=2).stderr


def test_each_format_has_the_front(finished):
    rows = list(csv.DictReader(io.StringIO(finished.export_as("csv"))))
    assert [float(row["objectives.work"]) for row in rows] == [8, 4, 2, 1]
    assert tomllib.loads(finished.export_as("toml"))["front"] == finished.export()["front"]
    assert "mean work & 8 & 4 & 2 & 1 &" in " ".join(finished.export_as("latex").split())
    assert finished.export_as("args", at_most={"work": 1}).count("\n") == 1


def test_the_report_and_mlflow_show_it(finished):
    page = (finished.folder / "report.html").read_text()
    assert "The front" in page and "member 4" in page and "keep the defaults" not in page
    assert (finished.folder / "plots/front.pdf").exists()
    _, _, children = tracked(finished.folder.parent / "mlflow.db", "s")
    assert all("objectives.work" in run.data.metrics for run in children)
    shown = {run.data.tags.get("front"): run.data.metrics for run in children}
    assert set(shown) == {None, *(f"member {k}" for k in range(1, 5))}
    second = finished.export()["front"][1]
    assert shown["member 2"]["front.value_high"] == second["intervals"]["value"][1]


def test_an_array_finds_members_that_none_of_its_rows_is(tmp_path):
    def spoilt_twice(params, instance, seed):
        figures = solve(params, instance, seed)
        return {key: figures[key] * (1 + params["more"]) for key in BOTH}

    parameters = LEVELS | {"more": [0, 1, 2, 3]}
    strategy = {"kind": "taguchi", "replicates": 2}
    chosen = study(solver=spoilt_twice, parameters=parameters, strategy=strategy)
    export = run_quickly(chosen, tmp_path).export()
    assert efforts(export) == [(8, 0), (4, 0), (2, 0), (1, 0)]
    assert {member["params"]["more"] for member in export["front"]} == {0}


def test_a_search_spreads_over_the_front_and_resumes(tmp_path):
    chosen = study(parameters=RANGES, strategy={"runs": 80})
    whole = run_quickly(chosen, tmp_path / "whole")
    front = efforts(whole.export())
    assert len(front) >= 6 and max(waste for _, waste in front) < 0.3
    assert front[0][0] > 20 and front[-1][0] < 1.5
    assert not run_quickly(chosen, tmp_path, stop_after=45).finished
    assert "first objective alone" in swarmtune("status", tmp_path / "s").stdout
    assert timeless(run_quickly(chosen, tmp_path).runs).equals(timeless(whole.runs))


@pytest.mark.parametrize(
    ("objectives", "sampler", "least"),
    [
        ({"work": MEAN | {"at_most": 10}, "value": MEAN}, "swarmtune", 8),
        ({"value": MEAN, "memory": MEAN | {"at_most": 1000}}, "tpe", 5),
    ],
)
def test_a_search_goes_up_to_a_bound(objectives, sampler, least, tmp_path):
    strategy = {"runs": 80, "sampler": sampler}
    chosen = study(objectives=objectives, parameters=RANGES, strategy=strategy)
    export = run_quickly(chosen, tmp_path).export()
    assert least < export["params"]["effort"] <= 10 and len(export["front"]) == 1
    assert list(export["bounds"].values()) == ["kept"]
    assert all(alternative["params"]["effort"] <= 10 for alternative in export["alternatives"])


def test_a_figure_that_the_parameters_decide_may_lie_on_its_bound(tmp_path):
    objectives = {"value": MEAN, "memory": MEAN | {"at_most": 400}}
    chosen = study(objectives=objectives, strategy={"runs": 40})
    assert efforts(run_quickly(chosen, tmp_path).export()) == [(4, 0)]


def test_a_lower_bound_and_a_figure_to_maximize(tmp_path):
    objectives = {"work": MEAN, "score": MEAN | {"at_least": -5}}
    assert efforts(run_quickly(study(objectives=objectives), tmp_path / "a").export()) == [(4, 0)]
    objectives = {"score": MEAN | {"direction": "maximize"}, "work": MEAN}
    objectives["memory"] = MEAN | {"at_most": 400}  # just what an effort of 4 takes
    export = run_quickly(study(objectives=objectives), tmp_path / "b").export()
    assert efforts(export) == [(4, 0), (2, 0), (1, 0)]
    low, high = export["intervals"]["score"]
    assert -4.5 < low < export["objectives"]["score"] < high < -3.5


def test_a_bound_that_nothing_keeps_is_said_and_bars_the_verdict(tmp_path):
    (tmp_path / "solve.sh").write_text("""echo "{\\"value\\": $1, \\"work\\": $1}" """)
    (tmp_path / "s.toml").write_text(
        'instances = ["a", "b"]\nsolver.command = ["sh", "solve.sh", "{x}"]\n'
        "parameters.x = { levels = [2, 3, 4], default = 3 }\n"
        'strategy = { kind = "grid", replicates = 2 }\n'
        'objectives = { value.kind = "mean", work = { kind = "mean", at_most = 1 } }'
    )
    assert "work: a mean of at most 1" in swarmtune("check", "s.toml", cwd=tmp_path).stdout
    with record_only():
        said = " ".join(swarmtune("run", "s.toml", "--local", cwd=tmp_path).stdout.split())
    assert "because it breaks a bound" in said and "It BREAKS the bound on work" in said
    result = tuning.Result(tmp_path / "results/s")
    assert (result.params, result.confirmation["verdict"]) == ({"x": 2}, "undecided")
    assert "break the bound" in swarmtune("export", result.folder, "--format", "args").stderr


def test_a_member_that_fails_or_lacks_a_figure_is_none(tmp_path):
    def unreliable(params, instance, seed):
        if params["effort"] == 1 and instance == "b":
            raise MemoryError
        if params["effort"] == 8:
            return {"value": 0}
        return solve(params, instance, seed)

    result = run_quickly(study(solver=unreliable), tmp_path)
    assert efforts(result.export()) == [(4, 0), (2, 0)]
    assert "it gave no number for `work`, only value" in set(result.runs["message"])


def test_ties_everywhere_leave_the_defaults(tmp_path):
    strategy = {"runs": 24}
    chosen = study(solver=lambda *_: {"value": 0, "work": 0}, parameters=RANGES, strategy=strategy)
    export = run_quickly(chosen, tmp_path).export()
    assert export["confirmation"]["verdict"] == "same" and len(export["front"]) == 1


def test_a_time_to_solve_beside_the_value(tmp_path):
    """An unsolved run costs its penalty in time, and its value still counts."""
    objectives = {"value": MEAN, "work": {"kind": "time", "penalty": 2}}
    solver = {"function": solve, "deterministic": True}
    chosen = study(solver=solver, objectives=objectives, limits={"cutoff": 10})
    best = run_quickly(chosen, tmp_path).export()["front"][0]
    assert best["objectives"] == {"value": pytest.approx(2, rel=0.15), "work": (4 + 20) / 2}


@pytest.mark.parametrize("kind", ["mean", "time"])
def test_a_built_in_solver_trades_quality_for_time(kind, tmp_path):
    chosen = study(
        solver="bafsa",
        instances=["mkp-5x100-0.25-1"],
        objectives={"value": {"kind": "gap"}, "seconds": {"kind": kind}},
        parameters={"iterations": [1, 300], "N": [30]},
    )
    export = run_quickly(chosen, tmp_path).export()
    assert [member["params"]["iterations"] for member in export["front"]] == [300, 1]


def test_a_stored_front_opens_whole():
    result = tuning.Result(RECORDS / "front")
    stored = (RECORDS / "front/export.json").read_text()
    export = result.export()
    stored = json.loads(stored)
    assert export["front"] == stored["front"] and export["confirmation"] == stored["confirmation"]
    assert len(export["front"]) > 1 and "runs of an earlier study" in methods(result._snapshot)
