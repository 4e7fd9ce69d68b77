"""Searches that spend little: on a small budget, and with a tolerance."""

import random
from statistics import fmean

import learning
import pytest
from commands import timeless
from studies import run_quickly
from verdicts import said, study_of

import tuning
from experiments.tuners import ours
from experiments.tuners.tasks import task
from tuning.study.planning import plan_of

WIDE = {f"x{k}": {"low": 0.0, "high": 1.0, "default": 0.5} for k in range(200)}


def wide(params, instance, seed):
    cost = sum((params[f"x{k}"] - 0.3 - 0.4 * (k % 2)) ** 2 for k in range(0, 200, 5))
    return 1 + cost + random.Random(seed).gauss(0, 0.002)


def search_of(out, solve, runs, parameters=WIDE, **tables):
    strategy = {"runs": runs} | tables.pop("strategy", {})
    return study_of(out, solve, parameters=parameters, strategy=strategy, **tables)


def test_fifteen_runs_for_two_hundred_parameters(tmp_path):
    result = search_of(tmp_path, wide, 15)
    runs = result.runs
    tuned = runs.query("stage == 'tune'")
    changes = (tuned.filter(like="params.") != 0.5).sum(axis=1)
    assert len(tuned) == 15 and len(runs) <= 15 + 12
    assert (changes == 0).sum() <= 3 and changes.max() <= 40
    assert wide(result.params, "a", 0) < wide(dict.fromkeys(WIDE, 0.5), "a", 0)
    assert "With only 15 runs for 200 parameters, little can be known." in said(result)
    assert result.export()["small_budget"] is True


@pytest.mark.parametrize("runs", [1, 2, 3, 5, 19])
@pytest.mark.parametrize("instances", [["a"], {"train": list("abcdefg"), "test": list("hijklmn")}])
def test_any_budget_gives_a_whole_study(tmp_path, runs, instances):
    def solve(params, instance, seed):
        return learning.loss(params, 81, seed)

    result = search_of(tmp_path, solve, runs, learning.PARAMETERS, instances=instances)
    assert (result.runs["stage"] == "tune").sum() == runs
    assert len(result.runs) <= 2 * runs + 8 and result.finished
    if runs <= 2:
        assert "little can be known" in result.report().read_text()


def test_a_small_budget_can_be_raised(tmp_path):
    first = search_of(tmp_path, wide, 8).runs.query("stage == 'tune'")
    raised = search_of(tmp_path, wide, 620)
    assert set(first["seed"]) <= set(raised.runs["seed"])
    assert 620 <= (raised.runs["stage"] == "tune").sum() <= 622
    assert "little can be known" not in said(raised)
    assert search_of(tmp_path, wide, 620).params == raised.params


def generous(tolerance, **changes):
    strategy = {"runs": 600, "tolerance": tolerance}
    return learning.study(limits={"fidelity": 81}, strategy=strategy, **changes)


def test_a_tolerance_ends_a_search_within_what_it_says_and_says_so(tmp_path):
    result = run_quickly(generous(0.02), tmp_path)
    runs = (result.runs["stage"] == "tune").sum()

    def true_loss(params):
        return fmean(learning.loss(params, 81, seed) for seed in range(300))

    best = min(true_loss({"N": size, "rate": 0.3}) for size in range(30, 100, 5))
    gain = true_loss({"N": 5, "rate": 0.9}) - best
    assert runs < 400 and true_loss(result.params) - best <= 0.02 * gain
    assert f"The search ended early, after {runs} runs." in said(result)
    assert result.export()["settled"]["expected"] <= 0.02
    assert result.confirmation["blocks"] < 600 // 8


def test_a_settled_search_resumes_alike_and_goes_on_without_its_tolerance(tmp_path):
    whole = run_quickly(generous(0.02), tmp_path / "whole").runs
    run_quickly(generous(0.02), tmp_path, stop_after=(whole["stage"] == "tune").sum() - 1)
    assert timeless(run_quickly(generous(0.02), tmp_path).runs).equals(timeless(whole))
    further = run_quickly(generous(None), tmp_path)
    assert (further.runs["stage"] == "tune").sum() >= 600 and "settled" not in further.export()
    with pytest.raises(tuning.InputError, match=r"strategy\.tolerance is new"):
        run_quickly(generous(0.02), tmp_path)


def test_a_search_settles_where_nothing_matters(tmp_path):
    def luck(params, instance, seed):
        return 10 + random.Random(seed).gauss(0, 1)

    result = search_of(tmp_path, luck, 600, learning.PARAMETERS, strategy={"tolerance": 0.05})
    assert (result.runs["stage"] == "tune").sum() < 400


def test_a_front_takes_no_tolerance():
    objectives = {"value": {"kind": "mean"}, "size": {"kind": "mean"}}
    with pytest.raises(tuning.InputError, match="a front has several"):
        plan_of(generous(0.02, objectives=objectives))


def test_a_level_that_wins_only_with_its_own_parameters_is_found():
    rules = [ours.search(task("branches"), 250, seed)["rule"] for seed in range(1, 13)]
    assert rules.count("hidden") >= 11
