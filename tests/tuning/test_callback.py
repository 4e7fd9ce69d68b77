"""The `callback` of `run` sees the progress, and may end the choosing."""

import random

import pytest

import tuning
from tuning import InputError, Study

STRATEGIES = {
    "search": {"runs": 200},
    "search that follows the workers": {"runs": 200, "batch": "auto"},
    "grid": {"kind": "grid", "replicates": 2},
    "taguchi": {"kind": "taguchi", "replicates": 2},
}
OBJECTIVES = {
    "one": {},
    "front": {"objectives": {"value": {"kind": "mean"}, "watts": {"kind": "mean"}}},
    "bound": {"objectives": {"value": {}, "watts": {"kind": "mean", "at_most": 12}}},
    "time": {"objectives": {"value": {"kind": "time"}}, "limits": {"cutoff": 100}},
}


def solve(params, instance, seed):
    noise = random.Random(seed).random()
    return {"value": 10 + (params["x"] - 3) ** 2 + params["y"] + noise, "watts": 5 * params["x"]}


def run(out, callback, *, strategy=STRATEGIES["grid"], deterministic=False, **tables):
    study = Study(
        name="s",
        solver={"function": tables.pop("function", solve), "deterministic": deterministic},
        instances=["a", "b"],
        parameters={"x": [1, 2, 3], "y": [0, 1, 2]},
        strategy=strategy,
        **tables,
    )
    quick = {"progress": False, "tracking": False, "report": False}
    return tuning.run(study, out=out, local=True, callback=callback, **quick)


def tuning_runs(result):
    return result.runs.query("stage == 'tune'")


def test_it_sees_every_run_once(tmp_path):
    seen = []
    result = run(tmp_path, seen.append)
    assert [progress.runs for progress in seen] == list(range(1, len(result.runs) + 1))
    assert [progress.stage for progress in seen] == ["tune"] * 36 + ["confirm"] * 20
    assert {(progress.planned, progress.failed) for progress in seen} == {(56, 0)}
    assert seen[0].folder == result.folder and seen[0].seconds <= seen[-1].seconds
    for progress in seen:
        [latest] = progress.latest
        assert solve(latest["params"], "", latest["seed"]).items() <= latest.items()
        assert latest["status"] == "ok" and latest["instance"] in ("a", "b")


def test_it_can_read_the_leaders_so_far(tmp_path):
    leaders = []

    def look(progress):
        if progress.runs == 36:
            leaders.append(tuning.Result(progress.folder).export()["params"])

    assert [run(tmp_path, look).params] == leaders


@pytest.mark.parametrize("deterministic", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("objectives", OBJECTIVES)
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("after", [1, 13])
def test_it_ends_the_choosing_and_the_best_so_far_is_confirmed(
    tmp_path, strategy, objectives, deterministic, after
):
    def function(params, instance, seed):
        return solve(params, instance, 0 if deterministic else seed)

    tables = {"strategy": STRATEGIES[strategy], "function": function, **OBJECTIVES[objectives]}
    tables["deterministic"] = deterministic
    result = run(tmp_path, lambda progress: progress.runs >= after, **tables)

    # A design goes on until one of its rows is whole. The first run is of a random row.
    row = 2 if deterministic else 4
    assert after <= len(tuning_runs(result)) <= max(after, row + 1)
    chosen = result.configurations.query("recommended").iloc[0]
    assert chosen["runs"] == row or "search" in strategy
    assert result.confirmation["verdict"] in ("better", "undecided", "worse", "same")
    assert result.export()["params"] == result.params
    assert len(run(tmp_path, None, **tables).runs) == len(result.runs)


def test_the_choosing_goes_on_until_a_run_has_succeeded(tmp_path):
    calls = []

    def late(params, instance, seed):
        calls.append(seed)
        return solve(params, instance, seed) if len(calls) > 3 else None

    result = run(tmp_path, lambda progress: True, strategy={"runs": 200}, function=late)
    assert sorted(tuning_runs(result)["status"]) == ["failed"] * 3 + ["ok"]


def test_the_confirmation_cannot_be_ended(tmp_path):
    assert len(run(tmp_path, lambda progress: progress.stage == "confirm").runs) == 56


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_an_end_outlasts_an_interruption(tmp_path, strategy):
    def end_and_interrupt(progress):
        if progress.stage == "confirm":
            raise KeyboardInterrupt
        return progress.runs >= 13

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, end_and_interrupt, strategy=STRATEGIES[strategy])
    result = run(tmp_path, None, strategy=STRATEGIES[strategy])
    assert len(tuning_runs(result)) == 13


def test_a_search_that_was_ended_goes_on_with_more_runs(tmp_path):
    run(tmp_path, lambda progress: progress.runs >= 13, strategy={"runs": 40})
    assert len(tuning_runs(run(tmp_path, None, strategy={"runs": 50}))) == 50


def test_a_callback_that_is_no_function_is_refused(tmp_path):
    with pytest.raises(InputError, match="callback should be a function; found True"):
        run(tmp_path, True)


def test_on_ray_the_runs_under_way_still_count(tmp_path, shared_ray):
    study = Study(
        name="s",
        solver=solve,
        instances=["a", "b"],
        parameters={"x": [1, 2, 3], "y": [0, 1, 2]},
        strategy={"runs": 2000},
    )
    seen = []

    def end_early(progress):
        seen.extend(progress.latest)
        return progress.runs >= 30

    result = tuning.run(study, out=tmp_path, tracking=False, report=False, callback=end_early)
    assert 30 <= len(tuning_runs(result)) < 100 and result.finished
    assert sorted(latest["value"] for latest in seen) == sorted(result.runs["value"])


def test_a_row_that_has_only_some_of_its_runs_is_never_ranked(tmp_path):
    def easy_first(params, instance, seed):
        return {"a": 1, "b": 100}[instance] + params["y"] + 3 - params["x"]

    mean = {"value": {"kind": "mean"}}
    result = run(
        tmp_path, lambda progress: progress.runs >= 10, function=easy_first, objectives=mean
    )
    table = result.configurations
    assert (table["runs"] < 4).any()
    assert table["estimate"].isna().equals(table["runs"] < 4)
    assert table["recommended"].iloc[0] and result.optuna_study().best_params == result.params


def test_an_array_whose_rows_are_alike_knows_that_it_was_ended(tmp_path):
    study = Study(
        name="s",
        solver=lambda params, instance, seed: params["x"] + params.get("y", 0),
        instances=["a"],
        parameters={"x": [1, 2, 3], "y": {"levels": [1, 2, 3], "when": "x == 2"}},
        strategy={"kind": "taguchi", "replicates": 1},
    )
    quick = {"local": True, "tracking": False, "report": False}
    result = tuning.run(study, out=tmp_path, callback=lambda progress: progress.runs >= 3, **quick)
    assert result.response is None
    assert "The choosing was ended early" in result.report().read_text()
