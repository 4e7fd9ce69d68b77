"""A limit that is a range: what the search runs, what it is charged, and what users then see."""

import random

import learning
import pytest
from commands import swarmtune, timeless
from hypothesis import given
from hypothesis import strategies as st
from studies import run_quickly
from verdicts import said

import tuning
from tuning.runs.limits import Fidelities
from tuning.strategies.search.rungs import short_fidelities
from tuning.study.planning import plan_of


def tune_runs(result):
    return result.runs.query("stage == 'tune'")


def spent(result, high=81):
    return tune_runs(result)["fidelity"].sum() / high


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    return run_quickly(learning.study(), tmp_path_factory.mktemp("searched"))


def test_short_runs_cost_their_share_and_only_full_ones_confirm(searched):
    runs = searched.runs
    assert 29 <= spent(searched) <= 30 and len(tune_runs(searched)) > 100
    assert set(runs["fidelity"]) == {3, 16, 81}
    assert set(runs.query("stage != 'tune'")["fidelity"]) == {81}
    for run in runs.sample(20, random_state=0).to_dict("records"):
        params = {name: run[f"params.{name}"] for name in learning.PARAMETERS}
        assert run["value"] == learning.loss(params, run["fidelity"], run["seed"])


def test_the_recommendation_is_for_the_full_limit_though_short_runs_favour_a_small_swarm(searched):
    assert 15 <= searched.params["N"] <= 110 and searched.confirmation["verdict"] == "better"
    assert searched.export()["limits"] == {"fidelity": 81}


def test_a_configurations_figures_are_of_its_full_runs(searched):
    full = tune_runs(searched).query("fidelity == 81").groupby("configuration")["value"].mean()
    assert searched.configurations["value_mean"].to_dict() == pytest.approx(full.to_dict())


def test_the_report_and_the_export_tell_of_the_short_runs(searched, tmp_path):
    counts = tune_runs(searched)["fidelity"].value_counts()
    rungs = searched.export()["short_runs"]
    assert {rung["fidelity"]: rung["runs"] for rung in rungs} == counts.drop(81).to_dict()
    page = searched.report(tmp_path).read_text()
    assert "The best setting at each limit" in page
    assert f"It also made {counts[3]} runs at a fidelity of 3" in page


@pytest.mark.parametrize("stop_after", [1, 40, 150])
def test_an_interrupted_search_resumes_to_the_same_runs(searched, tmp_path, stop_after):
    assert not run_quickly(learning.study(), tmp_path, stop_after=stop_after).finished
    resumed = run_quickly(learning.study(), tmp_path)
    assert timeless(resumed.runs).equals(timeless(searched.runs))


def test_a_raised_budget_keeps_all_runs_and_counts_the_short_ones(tmp_path):
    before = run_quickly(learning.study(strategy={"runs": 12}), tmp_path).runs
    after = run_quickly(learning.study(strategy={"runs": 40}), tmp_path)
    assert len(before.merge(after.runs, on=["configuration", "stage", "seed"])) == len(before)
    assert 39 <= spent(after) <= 40 + 3  # with the closing runs of the smaller budget


def noise_if_short(params, instance, seed, fidelity):
    return learning.loss(params, 81, seed) if fidelity == 81 else random.Random(seed).random()


def reversed_if_short(params, instance, seed, fidelity):
    full = learning.loss(params, 81, seed)
    return full if fidelity == 81 else -full


def crashes_if_short(params, instance, seed, fidelity):
    return learning.loss(params, 81, seed) / (fidelity == 81)


@pytest.mark.parametrize("solver", [noise_if_short, reversed_if_short, crashes_if_short])
def test_short_runs_that_do_not_help_soon_get_no_more(tmp_path, solver):
    result = run_quickly(learning.study(solver=solver, strategy={"runs": 200}), tmp_path)
    assert (tune_runs(result)["fidelity"] == 81).sum() >= 200 / 1.2
    assert learning.loss(result.params, 81, 0) < 1.35
    assert result.confirmation["verdict"] == "better"


def cheats_if_short(params, instance, seed, fidelity):
    is_risky = params["mode"] == "risky"
    value = learning.loss(params, 81, seed) - is_risky
    return {"value": value, "correct": not (is_risky and fidelity < 81)}


def test_a_wrong_answer_counts_also_in_a_short_run(tmp_path):
    parameters = {"N": [30], "rate": [0.3, 0.9], "mode": ["safe", "risky"]}
    result = run_quickly(learning.study(solver=cheats_if_short, parameters=parameters), tmp_path)
    assert result.params == {"N": 30, "rate": 0.3, "mode": "safe"}


def test_a_deterministic_solver_runs_once_at_each_fidelity(tmp_path):
    solver = {
        "function": lambda params, instance, seed, fidelity: learning.loss(params, fidelity, 0)
    }
    parameters = {"N": [5, 10, 30], "rate": [0.9, 0.6, 0.3]}
    study = learning.study(solver=solver | {"deterministic": True}, parameters=parameters)
    result = run_quickly(study, tmp_path)
    assert not result.runs.duplicated(["configuration", "instance", "fidelity"]).any()
    assert result.confirmation["cost"] == learning.loss({"N": 30, "rate": 0.3}, 81, 0)


def test_a_tuner_asks_for_the_same_runs_with_their_limits(searched, tmp_path):
    study = learning.study(solver={"external": "learning"})
    tuner = tuning.Tuner(study, out=tmp_path, tracking=False, report=False)
    while runs := tuner.ask(50):
        for run in reversed(runs):
            tuner.tell(run, learning.loss(run.params, run.limits["fidelity"], run.seed))
    assert timeless(tuner.result().runs).equals(timeless(searched.runs))


def test_a_callback_sees_each_fidelity_and_may_end_the_search_at_once(tmp_path):
    seen = []

    def end(progress):
        seen.extend(run["fidelity"] for run in progress.latest)
        return True

    quietly = {"local": True, "tracking": False, "progress": False}
    result = tuning.run(learning.study(), out=tmp_path, callback=end, **quietly)
    assert sorted(seen) == sorted(result.runs["fidelity"]) and "ended early" in said(result)


def timed(params, instance, seed, seconds):
    return {"value": learning.loss(params, 8.1 * seconds, seed), "seconds": seconds}


def test_a_budget_in_time_holds_for_all_fidelities_together(tmp_path):
    limits = {"seconds": {"low": 0.1, "high": 10}}
    result = run_quickly(
        learning.study(solver=timed, limits=limits, strategy={"time": 400}), tmp_path
    )
    runs = tune_runs(result)
    assert 380 <= runs["seconds"].sum() <= 410 and set(runs["fidelity"]) == {0.4, 2, 10}


def test_a_built_in_solver_keeps_each_runs_evaluations(tmp_path):
    limits = {"evaluations": {"low": 100, "high": 5e3}}
    keys = {"solver": "bfoa", "instances": ["mkp-5x100-0.25-1"], "parameters": None}
    runs = run_quickly(learning.study(limits=limits, objectives={}, **keys), tmp_path).runs
    assert runs["evaluations"].equals(runs["fidelity"]) and runs["fidelity"].nunique() == 3


@pytest.mark.usefixtures("record_only")
def test_a_command_gets_its_fidelity_and_a_grid_runs_at_the_highest(tmp_path):
    (tmp_path / "s.toml").write_text("""
        solver.command = ["expr", "{fidelity}", "+", "{x}"]
        instances = ["a"]
        limits.fidelity = { low = 1, high = 81 }
        parameters.x = [1, 2]
        strategy = { kind = "grid", replicates = 2 }
    """)
    assert "all have a fidelity of 81" in swarmtune("check", "s.toml", cwd=tmp_path).stdout
    runs = run_quickly(tmp_path / "s.toml", tmp_path).runs
    assert set(runs["fidelity"]) == {81} and set(runs["value"]) == {82, 83}


RANGE = {"low": 1, "high": 81}
BUILT_IN = {"solver": "bfoa", "instances": ["mkp-3x20-0.5-1"], "parameters": None}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"limits": {"fidelity": {"low": 9, "high": 1}}},
            "fidelity should be a number, or a range",
        ),
        ({"limits": {"fidelity": {"low": 1}}}, "such as { low = 1, high = 81 }"),
        ({"limits": {"seconds": {"low": 0, "high": 1}}}, "seconds should be a number, or a range"),
        ({"limits": {"evaluations": {"low": 0.5, "high": 9}}}, "evaluations should be"),
        ({"limits": {"fidelity": RANGE, "seconds": RANGE}}, "only one can be a range"),
        ({"limits": {"evaluations": RANGE}}, "Give the function an argument `evaluations`"),
        ({"solver": {"command": ["echo", "{N}", "{rate}"]}}, 'example, "--fidelity", "{fidelity}"'),
        ({"strategy": {"sampler": "tpe"}}, "learns from short runs"),
        (BUILT_IN, "fidelity is for a solver of your own"),
        (
            {
                "solver": timed,
                "limits": {"seconds": RANGE},
                "objectives": {"seconds": {"kind": "mean"}},
            },
            "seconds is what the study minimizes",
        ),
    ],
)
def test_a_range_that_cannot_work_is_refused(changes, message):
    with pytest.raises(tuning.InputError) as refusal:
        plan_of(learning.study(**changes))
    assert message in str(refusal.value)


@given(st.integers(1, 10**6), st.floats(1, 10**4), st.booleans())
def test_the_rungs_rise_within_the_range(low, ratio, is_whole):
    ends = (low, int(low * ratio)) if is_whole else (low / 7, low * ratio / 7)
    rungs = short_fidelities(Fidelities("fidelity", *ends))
    assert all(ends[0] <= rung < ends[1] and type(rung) is type(ends[0]) for rung in rungs)
    assert rungs == sorted(set(rungs)) and (rungs or ratio < 2)
