"""Whole studies of solvers that crash, tie, return 0 or 1e9, or have no noise."""

import io
import random
import sqlite3
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from commands import swarmtune
from studies import run_quickly

import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.report.methods import methods
from tuning.report.verdict import verdict
from tuning.runs.blocks import Stage, seed_of

MODES = {"mode": {"levels": ["old", "new"], "default": "old"}}
MEAN = {"value": {"kind": "mean"}}


def run(solver, out, instances=("a", "b"), stop_after=None, **changes):
    keys = {"parameters": MODES, "strategy": {"kind": "grid", "replicates": 3}}
    if not isinstance(instances, dict):
        instances = list(instances)
    study = tuning.Study(name="s", solver=solver, instances=instances, **keys | changes)
    return run_quickly(study, out, stop_after=stop_after)


def said(result):
    return " ".join(verdict(Snapshot(result.folder)))


def noise(*key):
    return random.Random(repr(key)).gauss(0, 1)


def gaining(gains, spread=0.01):
    """Gives a solver whose mode `new` is better by the instance's gain, or else by 1."""

    def solve(params, instance, seed):
        gain = gains.get(instance, 1) * (params["mode"] == "new")
        return 100 - gain + spread * noise(params, seed)

    return solve


def held_out(gains):
    return {"train": ["t"], "test": list(gains)}


def test_a_gain_on_these_instances_is_no_gain_on_new_ones(tmp_path):
    gains = {f"i{k}": 0.3 + 2 * (-1) ** k for k in range(12)}
    result = run(gaining(gains), tmp_path, held_out(gains), objectives=MEAN)
    confirmation = result.confirmation
    assert (confirmation["scope"], confirmation["verdict"]) == ("new instances", "undecided")
    assert confirmation["interval"] == confirmation["interval_new_instances"]
    assert confirmation["interval_these_instances"] == pytest.approx([0.3, 0.3], abs=0.03)
    assert confirmation["interval"][0] < -1 and confirmation["train"]["scope"] == "these instances"
    for text in (said(result), methods(Snapshot(result.folder)), result.export_as("latex")):
        assert "new instances of this kind" in text
    assert pd.read_csv(io.StringIO(result.export_as("csv")))["scope"][0] == "new instances"


@pytest.mark.parametrize(
    ("count", "scope", "sample"), [(5, "these instances", 10), (6, "new instances", 6)]
)
def test_a_steady_gain_is_for_new_instances_if_there_are_enough(tmp_path, count, scope, sample):
    gains = {f"i{k}": 2 + k / 10 for k in range(count)}
    result = run(gaining(gains), tmp_path, held_out(gains))
    assert (result.confirmation["scope"], result.confirmation["verdict"]) == (scope, "better")
    assert said(result).startswith(f"Better than the defaults on {scope}")
    share = result.confirmation["undetected_share"]
    assert (1 - share) ** sample == pytest.approx(0.05)
    assert f"up to {share:.0%} of" in said(result)


@pytest.mark.parametrize("is_declared", [False, True])
def test_without_noise_the_instances_give_the_uncertainty(tmp_path, is_declared):
    gains = dict(zip("abcde", [1, -1, 1, -1, 0.01], strict=True))
    solver = {"function": gaining(gains, spread=0), "deterministic": is_declared}
    result = run(solver, tmp_path, list(gains), objectives=MEAN)
    assert result.params == {"mode": "new"} and result.confirmation["verdict"] == "undecided"
    assert result.confirmation["interval"] == [-1, 1]
    assert ("set deterministic = true" in said(result)) != is_declared


def bowl(params, instance, seed):
    return 10 + len(instance) * (params["x"] - 3) ** 2 + abs(params["y"] - 1)


@pytest.mark.parametrize("kind", ["grid", "taguchi", "search"])
def test_a_deterministic_solver_repeats_no_run(tmp_path, kind):
    parameters = {"x": [0, 2, 3, 7], "y": {"levels": [0, 1, 2], "default": 2}}
    instances = {"train": ["a", "bb", "ccc"], "test": ["dddd"]}
    given = {"parameters": parameters, "strategy": {"kind": kind}}
    solver = {"function": bowl, "deterministic": True}
    run(solver, tmp_path, instances, stop_after=7, **given)
    result = run(solver, tmp_path, instances, **given)
    assert not result.runs.duplicated(["configuration", "instance"]).any()
    assert result.params == {"x": 3, "y": 1} and result.confirmation["verdict"] == "better"
    assert result.confirmation["blocks"] == 1 and "undetected_share" not in result.confirmation
    assert len(tuning.compare(result.folder).gaps) == 4
    whole = run(solver, tmp_path / "again", instances, **given)
    assert whole.export() == result.export()


def test_a_deterministic_search_spends_its_budget_on_new_runs_also_when_it_is_raised(tmp_path):
    parameters = {"x": {"low": 0.0, "high": 9.0}, "y": {"low": 0.0, "high": 9.0}}
    solver = {"function": bowl, "deterministic": True}
    result = run(solver, tmp_path, ["a"], parameters=parameters, strategy={"runs": 30})
    assert len(result.runs) == 30
    assert bowl(result.params, "a", 0) == result.runs["value"].min()
    for runs in (20, 40):
        result = run(solver, tmp_path / "b", "abc", parameters=parameters, strategy={"runs": runs})
    assert not result.runs.duplicated(["configuration", "instance"]).any()


def risky(params, instance, seed):
    if params["mode"] == "new" and instance == "hard":
        raise ValueError("too hard")
    return 10 if params["mode"] == "new" else 12


@pytest.mark.parametrize("kind", ["grid", "taguchi", "search"])
def test_what_crashes_on_one_instance_is_not_recommended(tmp_path, kind):
    result = run(risky, tmp_path, ["easy", "hard"], strategy={"kind": kind})
    assert result.params == {"mode": "old"}
    failed = int((result.runs["status"] != "ok").sum())
    assert result.configurations["failed"].tolist() == [0, failed]
    assert [alternative["failed"] for alternative in result.export()["alternatives"]] == [failed]
    assert pd.read_csv(io.StringIO(result.export_as("csv", top=2)))["failed"][1] == failed
    assert f"failed runs & 0 of {len(result.runs.query('configuration == 0'))} & {failed} of" in (
        result.export_as("latex", top=2)
    )
    assert f"{failed} of" in swarmtune("status", result.folder).stdout
    arguments = swarmtune("export", result.folder, "--format", "args", "--top", 2)
    assert f"set 2 failed in {failed} of" in arguments.stderr
    assert result.optuna_study().trials[1].user_attrs["failed"] == failed


def test_what_fails_where_the_defaults_do_not_is_never_better(tmp_path):
    def solve(params, instance, seed):
        working = "old" if instance == "i0" else "new"
        if params["mode"] != working:
            return np.nan
        return 1

    result = run(solve, tmp_path, [f"i{k}" for k in range(20)])
    confirmation = result.confirmation
    assert result.params == {"mode": "new"} and confirmation["interval"][0] > 0
    assert (confirmation["verdict"], confirmation["failed_alone"]) == ("undecided", 1 + 3)
    assert "because it fails where they do not" in said(result)


@pytest.mark.parametrize(("failure", "mode", "gain"), [(13, "new", 0.5), (15, "old", 0)])
@pytest.mark.parametrize("kind", ["grid", "search"])
def test_a_failure_has_the_price_that_the_study_gives(tmp_path, kind, failure, mode, gain):
    objectives = {"value": {"kind": "mean", "failure": failure}}
    solver = {"function": risky, "deterministic": True}
    result = run(solver, tmp_path, ["easy", "hard"], objectives=objectives, strategy={"kind": kind})
    assert (result.params["mode"], result.confirmation["improvement"]) == (mode, gain)
    assert f"A failed run counts as {failure}." in methods(Snapshot(result.folder))
    with pytest.raises(tuning.InputError, match="failure is gone"):
        run(solver, tmp_path, ["easy", "hard"], objectives=MEAN, strategy={"kind": kind})


BEST = {"a": 0.1, "b": 0.4, "c": 0.2}
RANGES = {name: {"low": 0.0, "high": 0.6, "default": 0.0} for name in BEST}


def true_cost(params):
    return 100 + 200 * sum((params[name] - best) ** 2 for name, best in BEST.items())


def test_a_penalty_for_invalid_settings_steers_the_search_as_a_failure_does(tmp_path):
    results = []
    for k, penalty in enumerate([np.nan, 1e9, 99999, 1.7e308]):

        def solve(params, instance, seed, penalty=penalty):
            if sum(params.values()) > 0.8:
                return penalty
            return true_cost(params) + noise(seed) / 3

        results.append(run(solve, tmp_path / str(k), "u", parameters=RANGES, strategy={"runs": 60}))
    assert true_cost(results[0].params) < 104
    for result in results:
        assert result.confirmation == results[0].confirmation
        assert result.confirmation["improvement"] > 30


def test_a_search_keeps_away_from_settings_that_sometimes_fail(tmp_path):
    def solve(params, instance, seed):
        if params["b"] > 0.3 and random.Random(seed).random() < 0.4:
            return np.nan
        return true_cost(params)

    result = run(solve, tmp_path, parameters=RANGES, strategy={"runs": 120})
    assert result.params["b"] <= 0.3 and result.confirmation["verdict"] == "better"
    snapshot = Snapshot(result.folder)
    stored = dict(snapshot.findings.estimates)
    remade = snapshot.surrogate.estimates
    assert remade.to_dict() == pytest.approx({k: stored[k] for k in remade.index}, rel=1e-9)
    assert remade.index[0] == snapshot.conclusion.recommended


def test_a_penalty_of_the_defaults_does_not_hide_a_steady_gain(tmp_path):
    unlucky = seed_of(1, Stage.CONFIRM, 4)

    def solve(params, instance, seed):
        is_old = params["mode"] == "old"
        if is_old and seed == unlucky:
            return 1e9
        return 100 + 5 * is_old + noise(params, seed)

    result = run(solve, tmp_path, confirmation={"replicates": 10})
    assert (result.runs.query("stage == 'confirm'")["value"] == 1e9).sum() == 1
    assert result.confirmation["verdict"] == "better" and result.confirmation["interval"][0] > 3


@pytest.mark.parametrize("reference", [None, 0, 1e-6])
def test_an_instance_whose_reference_is_0_does_not_drown_the_rest(tmp_path, reference):
    def solve(params, instance, seed):
        is_new = params["mode"] == "new"
        if instance == "zero":
            return 3 * is_new
        return 1000 + 30 * (not is_new)

    names = ["zero", "a", "b", "c"]
    given = None
    if reference is not None:
        given = dict.fromkeys(names, 1000) | {"zero": reference}
    result = run(solve, tmp_path, {"train": names, "references": given})
    assert result.params == {"mode": "new"}
    assert result.runs.groupby("instance")["gap"].max().tolist() == pytest.approx([3] * 4, rel=1e-3)
    assert "percentage of another number: zero (100)" in said(result)


@pytest.mark.parametrize("where", ["solver", "objective"])
def test_a_mean_is_in_the_solvers_own_unit(tmp_path, where):
    def solve(params, instance, seed):
        return {"old": 1e-5, "new": 2e-5}[params["mode"]] * len(instance) + 1e-8 * noise(seed)

    tables = {"solver": {"function": solve}, "objective": {"kind": "mean"}}
    tables[where]["direction"] = "maximize"
    result = run(
        tables["solver"], tmp_path, ["a", "bbb"], objectives={"value": tables["objective"]}
    )
    assert result.confirmation["improvement"] == pytest.approx(2e-5)
    assert result.confirmation["verdict"] == "better"
    assert "a gain of +2e-05, 95%" in said(result) and "%," not in said(result)
    assert "The mean value is 4e-05 against" in said(result).replace("4.001e", "4e")


def test_a_search_for_the_mean_follows_the_instances_that_move_it(tmp_path):
    def solve(params, instance, seed):
        if instance == "large":
            return 1000 * (1 + (params["x"] - 0.8) ** 2)
        return 1 + (params["x"] - 0.2) ** 2

    given = {"parameters": {"x": {"low": 0.0, "high": 1.0}}, "strategy": {"runs": 80}}
    result = run(solve, tmp_path, ["large", "s1", "s2", "s3"], objectives=MEAN, **given)
    assert result.params["x"] == pytest.approx(0.8, abs=0.08)


def test_the_time_stands_beside_the_gain(tmp_path):
    result = run(gaining({}), tmp_path)
    with sqlite3.connect(result.folder / "record.db") as record:
        record.execute("UPDATE runs SET seconds = 0.5 + 0.35 * configuration")
    assert "1.7 times as long as with the defaults: 0.85 s against 0.5 s" in said(result)


def test_the_confirmation_stays_in_proportion_and_takes_instances_before_seeds(tmp_path):
    names = {"train": [f"t{k}" for k in range(1000)], "test": [f"u{k}" for k in range(1000)]}
    result = run(gaining({}), tmp_path, names, strategy={"runs": 200})
    assert Counter(result.runs["stage"]) == {"tune": 200, "confirm": 50, "test": 100}
    assert result.runs.query("stage == 'test'")["instance"].nunique() == 50
    assert "1 fresh seed on each of 50 of the 1,000 test instances" in said(result)
    assert len(tuning.compare(result.folder).gaps) == 75


def test_a_gain_on_every_instance_is_better_however_much_its_size_varies(tmp_path):
    gains = {f"i{k}": gain for k, gain in enumerate([20, 25, 30, 35, 60, 90, 1500, 9000])}
    confirmation = run(gaining(gains), tmp_path, held_out(gains), objectives=MEAN).confirmation
    assert (confirmation["scope"], confirmation["verdict"]) == ("new instances", "better")
