"""`tuning.Tuner`: a whole study whose runs the user makes."""

import dataclasses
import gc
import json
import pickle
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from commands import timeless
from stores import tracked

import solvers
import tuning
from tuning import InputError, Study, Tuner

QUICK = {"tracking": False, "report": False}
LEVELS = {"x": [1, 2, 3], "y": [0, 1, 2]}
RANGES = {"x": {"low": 0.0, "high": 4.0, "default": 1.0}, "y": [0, 1, 2]}


def solve(params, instance, seed):
    noise = random.Random(seed).random()
    if params["y"] == 2 and noise < 0.3:
        raise ValueError("too hot")
    value = 10 + len(instance) + (params["x"] - 3) ** 2 + params["y"] + noise
    return {"value": value, "watts": 5 * params["x"] + noise}


def steady(params, instance, seed):
    return 10 + len(instance) + (params["x"] - 3) ** 2 + params["y"]


def search_steps(params, instance, seed, cutoff):
    steps = round(solve(params | {"y": 0}, instance, seed)["value"] ** (1 + params["y"] / 2))
    return {"steps": min(steps, cutoff), "solved": steps < cutoff}


def study(**changes):
    usual = {
        "name": "s",
        "solver": solve,
        "instances": ["a", "bb"],
        "parameters": LEVELS,
        "strategy": {"kind": "grid", "replicates": 2},
    }
    return Study(**usual | changes)


SEARCH = {"parameters": RANGES, "strategy": {"runs": 40}}
FRONT = {"value": {"kind": "mean"}, "watts": {"kind": "mean"}}
BOUND = {"value": {"kind": "mean"}, "watts": {"kind": "mean", "at_most": 12}}
STUDIES = {
    "grid": study(),
    "array with test instances": study(
        instances={"train": ["a", "bb"], "test": ["ccc"]},
        strategy={"kind": "taguchi", "replicates": 2},
    ),
    "array within a bound": study(strategy={"kind": "taguchi", "replicates": 2}, objectives=BOUND),
    "search": study(**SEARCH),
    "front": study(**SEARCH, objectives=FRONT),
    "deterministic": study(**SEARCH, solver={"function": steady, "deterministic": True}),
    "capped time": study(
        solver=search_steps,
        parameters=RANGES,
        objectives={"steps": {"kind": "time"}},
        limits={"cutoff": 200},
        strategy={"time": 1500},
    ),
}


def outcome_of(study, run):
    function = study.solver if callable(study.solver) else study.solver["function"]
    try:
        return function(run.params, run.instance, run.seed, **run.limits)
    except ValueError as error:
        return error


def finish(tuner, study, count=8):
    while runs := tuner.ask(count):
        for run in runs:
            tuner.tell(run, outcome_of(study, run))
    return tuner.result()


@pytest.fixture(scope="module")
def as_run(tmp_path_factory):
    made = {}

    def result(name):
        if name not in made:
            out = tmp_path_factory.mktemp("run")
            made[name] = tuning.run(STUDIES[name], out=out, local=True, progress=False, **QUICK)
        return made[name]

    return result


def assert_same(result, expected):
    pd.testing.assert_frame_equal(timeless(result.runs), timeless(expected.runs))
    assert result.export() == expected.export()


@pytest.mark.parametrize("name", STUDIES)
def test_it_makes_the_runs_that_run_makes(name, tmp_path, as_run):
    tuner = Tuner(STUDIES[name], out=tmp_path, **QUICK)
    assert not tuner.finished
    result = finish(tuner, STUDIES[name])
    assert tuner.finished and tuner.ask(8) == []
    assert_same(result, as_run(name))
    assert ("capped" in set(result.runs["status"])) == (name == "capped time")


@pytest.mark.parametrize("name", STUDIES)
def test_runs_may_be_told_in_any_order_and_after_restarts(name, tmp_path, as_run):
    chance = random.Random(name)
    tuner = Tuner(STUDIES[name], out=tmp_path, **QUICK)
    held = {}
    while not tuner.finished:
        held |= {run.id: pickle.dumps(run) for run in tuner.ask(chance.randint(1, 12))}
        if chance.random() < 0.2:
            tuner = Tuner(STUDIES[name], out=tmp_path, **QUICK)
        for run_id in chance.sample(sorted(held), chance.randint(0, len(held))):
            run = pickle.loads(held.pop(run_id))
            tuner.tell(chance.choice([run, run_id]), outcome_of(STUDIES[name], run))
    assert not held
    assert_same(tuner.result(), as_run(name))


def test_a_restart_offers_the_untold_runs_again(tmp_path):
    with Tuner(study(), out=tmp_path, **QUICK) as tuner:
        first, second, third = tuner.ask(3)
        tuner.tell(second, 1)
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    tuner.tell(third.id, 1)
    again, new = tuner.ask(2)
    assert vars(again) == vars(first) and len({first, second, third, again, new}) == 4


def test_a_cache_that_the_runs_have_filled_is_no_change_of_the_solver(tmp_path):
    loaded = {}

    def caching(params, instance, seed):
        return params["x"] + loaded.setdefault(instance, len(instance))

    cached = study(solver=caching)
    tuner = Tuner(cached, out=tmp_path, **QUICK)
    first, second = tuner.ask(2)
    tuner.tell(first, outcome_of(cached, first))
    assert Tuner(cached, out=tmp_path, **QUICK).ask() == [second]
    loaded["a"] = 99
    with pytest.raises(InputError, match="holds a different study"):
        Tuner(cached, out=tmp_path, **QUICK)


def test_it_gives_no_run_while_it_needs_those_that_are_held(tmp_path):
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    assert len(tuner.ask(1000)) == 9 * 2 * 2
    assert tuner.ask() == [] and not tuner.finished and not tuner.result().finished


def test_a_process_that_is_killed_loses_no_told_run(tmp_path):
    (tmp_path / "s.toml").write_text(
        'solver.external = "oven"\ninstances = ["a"]\nparameters.x = [1, 2]\n'
        'strategy = { kind = "grid", replicates = 2 }'
    )
    script = (
        "import os, tuning; tuner = tuning.Tuner('s.toml', tracking=False); runs = tuner.ask(2); "
        "tuner.tell(runs[0], 7); print(runs[1].id, flush=True); os._exit(0)"
    )
    untold = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    tuner = Tuner(tmp_path / "s.toml", out=tmp_path / "results", **QUICK)
    tuner.tell(untold.strip(), 8)
    assert tuner.result().runs["value"].tolist() == [7, 8]


def test_run_and_a_tuner_finish_each_other_s_studies(tmp_path, as_run):
    tuner = Tuner(STUDIES["search"], out=tmp_path, **QUICK)
    told, untold = tuner.ask(2)
    tuner.tell(told, outcome_of(STUDIES["search"], told))

    def interrupt(progress):
        if progress.runs == 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tuning.run(STUDIES["search"], out=tmp_path, local=True, callback=interrupt, **QUICK)
    with pytest.raises(InputError, match="another has taken over"):
        tuner.ask()
    tuner = Tuner(STUDIES["search"], out=tmp_path, **QUICK)
    with pytest.raises(InputError, match="has been told already"):
        tuner.tell(untold, 1)
    assert_same(finish(tuner, STUDIES["search"]), as_run("search"))


def test_a_run_that_is_told_twice_is_refused(tmp_path):
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    [run] = tuner.ask()
    tuner.tell(run, 1)
    with pytest.raises(InputError, match="has been told already"):
        tuner.tell(run, 2)
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    with pytest.raises(InputError, match="has been told already"):
        tuner.tell(run.id, 2)
    assert finish(tuner, study()).runs["value"][0] == 1
    with pytest.raises(InputError, match="has been told already"):
        tuner.tell(run, 2)


def test_a_run_that_was_never_asked_for_is_refused(tmp_path):
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    [run] = tuner.ask()
    [of_another_seed] = Tuner(study(seed=2), out=tmp_path / "other", **QUICK).ask()
    _, not_yet = Tuner(study(), out=tmp_path / "twin", **QUICK).ask(2)
    changed = [
        dataclasses.replace(run, **change)
        for change in ({"params": {"x": 9}}, {"seed": 0}, {"instance": "c"})
    ]
    for wrong in (of_another_seed, not_yet, *changed, "tune-0-0", "", f"tune-{10**30}-0-0", "*"):
        with pytest.raises(InputError, match="never asked for"):
            tuner.tell(wrong, 1)
    with pytest.raises(InputError, match="expected a run that ask"):
        tuner.tell(None, 1)
    assert tuner.result().runs.empty
    tuner.tell(run, 1)


def test_params_that_the_solver_has_changed_are_no_reason_to_refuse(tmp_path):
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    [run] = tuner.ask()
    run.params.pop("x")
    tuner.tell(run, 1)
    assert tuner.result().runs["params.x"].tolist() == [1]


@pytest.mark.parametrize("count", [0, -1, 1.5, "8", None])
def test_a_bad_count_is_refused(tmp_path, count):
    with pytest.raises(InputError, match="count"):
        Tuner(study(), out=tmp_path, **QUICK).ask(count)


@pytest.mark.parametrize(
    ("outcome", "status", "message"),
    [
        (3, "ok", None),
        ({"value": 3, "seconds": 2}, "ok", None),
        (OSError("no licence"), "failed", "OSError: no licence"),
        (float("nan"), "failed", "the function gave nan, which cannot be compared"),
        ("3", "failed", "the function gave '3', which is no number"),
        (None, "failed", "the function gave None, which is no number"),
        ({"watts": 3}, "failed", "it gave no number for `value`, only watts"),
        (
            {"value": 3, "correct": False},
            "wrong",
            "it gave correct = false, so its answer is wrong",
        ),
    ],
)
def test_an_outcome_is_read_as_a_function_s_is(tmp_path, outcome, status, message):
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    tuner.tell(tuner.ask()[0], outcome)
    [row] = tuner.result().runs.to_dict("records")
    assert (row["status"], row.get("message")) == (status, message)


@pytest.mark.parametrize(
    "needs",
    [
        {"objectives": {"seconds": {"kind": "time"}}, "limits": {"cutoff": 10}},
        {"strategy": {"time": 100}},
    ],
)
def test_seconds_that_the_study_needs_are_never_guessed(tmp_path, needs):
    external = study(solver={"external": "oven"}, **SEARCH | needs)
    tuner = Tuner(external, out=tmp_path, **QUICK)
    [run] = tuner.ask()
    with pytest.raises(InputError, match="needs the seconds of each run"):
        tuner.tell(run, 3)
    tuner.tell(run, {"value": 3, "seconds": 2})
    assert tuner.result().runs["seconds"].tolist() == [2]


def test_a_budget_in_seconds_ends_a_search_that_follows_the_workers(tmp_path):
    external = study(solver={"external": "oven"}, parameters=RANGES, strategy={"time": 100})
    tuner = Tuner(external, out=tmp_path, **QUICK)
    while runs := tuner.ask(16):
        for run in reversed(runs):
            tuner.tell(run, {"value": steady(run.params, run.instance, 0), "seconds": 2})
        tuner = Tuner(external, out=tmp_path, **QUICK)
    result = tuner.result()
    assert result.runs.query("stage == 'tune'")["seconds"].sum() == 100
    assert result.confirmation["verdict"] == "better"


def test_a_run_is_left_out_if_the_wall_time_ran_out_before_a_restart(tmp_path, monkeypatch, caplog):
    walled = study(solver={"external": "oven"}, parameters=RANGES, strategy={"wall": 1000})
    tuner = Tuner(walled, out=tmp_path, **QUICK)
    first, second, late = tuner.ask(3)
    tuner.tell(first, 3)
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 990)
    tuner.tell(second, 2)
    tuner = Tuner(walled, out=tmp_path, **QUICK)
    tuner.tell(late, 1)
    assert "the study went on without it" in caplog.text
    while runs := tuner.ask(8):
        for run in runs:
            assert run.stage == "confirm"
            tuner.tell(run, 3)
    assert tuner.result().runs.query("stage == 'tune'")["value"].sum() == 5


def test_a_study_whose_runs_all_fail_says_so_and_can_start_again(tmp_path, as_run):
    tuner = Tuner(study(), out=tmp_path, **QUICK)
    with pytest.raises(RuntimeError, match=r"all 36 runs failed.*ValueError: no"):
        for run in tuner.ask(36):
            tuner.tell(run, ValueError("no"))
    mended = finish(Tuner(study(), out=tmp_path, **QUICK), study())
    assert_same(mended, as_run("grid"))


def test_runs_may_be_told_from_other_threads(tmp_path, as_run):
    tuner = Tuner(STUDIES["search"], out=tmp_path, **QUICK)
    with ThreadPoolExecutor(4) as pool:
        while runs := tuner.ask(8):
            list(pool.map(lambda run: tuner.tell(run, outcome_of(STUDIES["search"], run)), runs))
    assert_same(tuner.result(), as_run("search"))
    assert Tuner(STUDIES["search"], out=tmp_path, **QUICK).finished


def test_a_tuner_that_is_dropped_frees_its_folder(tmp_path):
    gc.disable()
    try:
        Tuner(study(), out=tmp_path, **QUICK).ask()
        assert sorted(file.name for file in (tmp_path / "s").glob("record*")) == ["record.db"]
    finally:
        gc.enable()


def test_a_built_in_solver_s_runs_can_be_made_with_solve(tmp_path):
    built_in = study(
        solver="bfoa",
        instances=["mkp-3x20-0.5-1"],
        parameters={"N": [10, 20]},
        limits={"evaluations": 200},
    )
    tuner = Tuner(built_in, out=tmp_path, **QUICK)
    while runs := tuner.ask(8):
        for run in runs:
            made = solvers.solve("bfoa", run.instance, run.params, seed=run.seed, **run.limits)
            tuner.tell(run, {"value": made.value, "evaluations": made.evaluations})
    assert_same(tuner.result(), tuning.run(built_in, out=tmp_path / "run", local=True, **QUICK))


def test_an_external_solver_cannot_be_run(tmp_path):
    with pytest.raises(InputError, match=r"oven is external.*tuning\.Tuner"):
        tuning.run(study(solver={"external": "oven"}), out=tmp_path, local=True)
    assert not list(tmp_path.iterdir())


def test_it_ends_with_mlflow_and_the_report(tmp_path, blank_store):
    blank_store(tmp_path)
    external = study(solver={"external": "oven"}, parameters={"x": [1, 3]})
    tuner = Tuner(external, out=tmp_path)
    while runs := tuner.ask(8):
        for run in runs:
            tuner.tell(run, steady(run.params | {"y": 0}, run.instance, 0) + run.seed % 3)

    client, parent, children = tracked(tmp_path / "mlflow.db", "s")
    assert parent.info.status == "FINISHED" and parent.data.tags["verdict"] == "better"
    assert sorted(child.data.params["x"] for child in children) == ["1", "3"]
    export = client.download_artifacts(parent.info.run_id, "export.json", tmp_path)
    assert json.loads((tmp_path / export).read_text())["params"] == {"x": 3}
    assert "Better than the defaults" in (tmp_path / "s/report.html").read_text()
