"""A confirmation that stops once it is clear."""

import random
from dataclasses import replace

import pytest
from formulas import Formula
from verdicts import duel, said

from tuning import Study
from tuning.study.planning import plan_of

EARLY = {"stop_early": True, "replicates": 20}


def with_gain(gain):
    def solve(params, instance, seed):
        return 100 - gain * params["x"] + random.Random(f"{seed} {params}").gauss(0, 1)

    return solve


@pytest.mark.parametrize(("gain", "verdict"), [(10, "better"), (-10, "worse")])
def test_a_clear_confirmation_stops_after_a_quarter(tmp_path, gain, verdict):
    result = duel(tmp_path, with_gain(gain), confirmation=EARLY)
    assert (result.confirmation["verdict"], result.confirmation["blocks"]) == (verdict, 10)
    assert (result.runs["stage"] == "confirm").sum() == 20
    assert "stopped once it was clear" in said(result)


def test_an_unclear_one_gets_all_its_runs_and_a_wider_interval(tmp_path):
    looked = duel(tmp_path / "looked", with_gain(0), confirmation=EARLY).confirmation
    plain = duel(tmp_path / "plain", with_gain(0), confirmation={"replicates": 20}).confirmation
    assert (looked["blocks"], looked["improvement"]) == (40, plain["improvement"])
    assert looked["interval"][0] < plain["interval"][0] < plain["interval"][1]
    assert plain["interval"][1] < looked["interval"][1]


def test_a_failed_run_keeps_it_going(tmp_path):
    def solve(params, instance, seed):
        return with_gain(10)(params, instance, seed) / (not params["x"] or seed % 3 > 0)

    priced = {"value": {"kind": "mean", "failure": 91}}
    assert duel(tmp_path, solve, confirmation=EARLY, objectives=priced).confirmation["blocks"] == 40


@pytest.mark.slow
def test_the_looks_keep_the_rate_of_false_verdicts():
    study = Study(
        name="s",
        solver={"external": "formula"},
        instances=["a", "b"],
        parameters={"x": {"levels": [1, 2], "default": 0}},
        strategy={"kind": "grid", "replicates": 1},
        confirmation=EARLY,
    )
    plan = plan_of(study)
    verdicts = []
    for seed in range(1000):
        formula = Formula(lambda params, seed: with_gain(0)(params, "", seed), seed)
        verdicts.append(formula.conclude(replace(plan)).confirmation.verdict)
    assert verdicts.count("better") <= 25 and verdicts.count("worse") <= 25
