"""`start_from`, for solvers whose optimum is known."""

import random
import shutil
from dataclasses import replace

import pytest
from commands import record_only, swarmtune, timeless
from studies import RECORDS, run_quickly

import tuning
from tuning.report.methods import methods
from tuning.report.verdict import verdict

NAMES = "uvwxyz"
UNIT = {"low": 0.0, "high": 1.0}


def solve(params, instance, seed):
    centre = 0.15 if instance.startswith("other") else 0.85
    miss = sum((params[name] - centre) ** 2 for name in NAMES if name in params)
    noise = random.Random(f"{seed} {params}").lognormvariate(0, 0.1)
    return {"value": (0.1 + miss) * noise, "work": 1 + params["u"] + miss}


def miss(params, centre=0.85):
    return sum((params[name] - centre) ** 2 for name in NAMES if name in params)


def study(name, runs, *start_from, **changes):
    keys = {"solver": solve, "instances": ["a", "b"], "objectives": {"value": {"kind": "mean"}}}
    keys |= {"parameters": dict.fromkeys(NAMES, UNIT)}
    keys |= {"strategy": {"runs": runs, "start_from": list(start_from)}}
    return tuning.Study(name=name, **keys | changes)


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    chosen = study("old", 120, instances=["c", "d"])
    return run_quickly(chosen, tmp_path_factory.mktemp("old")).folder


def test_a_related_study_informs_and_is_no_evidence(old, tmp_path):
    chosen = study("warm", 24, old, instances={"train": ["a", "b"], "test": ["c", "e"]})
    warm = run_quickly(chosen, tmp_path)
    cold = run_quickly(study("cold", 24), tmp_path)
    assert miss(warm.params) < 0.05 < miss(cold.params)
    assert (warm.runs["stage"] == "tune").sum() == 24 and "d" not in set(warm.runs["instance"])
    assert "120 runs of an earlier study" in methods(warm._snapshot)
    assert "trained on 1 of the test instances" in " ".join(verdict(warm._snapshot))


def test_a_misleading_study_is_overruled(old, tmp_path):
    result = run_quickly(study("s", 100, old, instances=["other 1", "other 2"]), tmp_path)
    assert miss(result.params, 0.15) < 0.1


def test_a_changed_space(old, tmp_path):
    parameters = {"u": {"low": 0.5, "high": 3.0, "log": True}, "v": [0.1, 0.5, 0.85, 2.0]}
    parameters |= {"w": [0.85], "x": UNIT, "new": ["p", "q"]}
    parameters |= {"y": UNIT | {"when": "new == 'p'"}}
    chosen = study("s", 24, old, parameters=parameters, forbidden=["x > 0.8"])
    result = run_quickly(chosen, tmp_path)
    assert miss(result.params) < 0.06 and result.runs["params.x"].max() <= 0.8


def test_an_array_seeds_a_search(tmp_path):
    levels = {key: [0.1, 0.5, 0.9] for key in NAMES}
    strategy = {"kind": "taguchi", "replicates": 1}
    array = study("array", 0, parameters=levels, strategy=strategy)
    result = run_quickly(study("s", 24, run_quickly(array, tmp_path).folder), tmp_path)
    assert miss(result.params) < 0.2


@pytest.mark.parametrize(
    "objectives",
    [{"work": {"kind": "time"}}, {"work": {"kind": "mean"}, "value": {"kind": "mean"}}],
)
def test_a_time_and_a_front_start_from_their_like(objectives, tmp_path):
    like = {"objectives": objectives, "limits": {} if "value" in objectives else {"cutoff": 4}}
    first = run_quickly(study("first", 80, **like), tmp_path)
    second = run_quickly(study("second", 24, first.folder, seed=2, **like), tmp_path)
    assert second.confirmation["verdict"] == "better"
    assert solve(second.params, "a", 0)["work"] < 1.15 * solve(first.params, "a", 0)["work"]


def test_it_resumes_without_the_earlier_folder(old, tmp_path):
    copy = shutil.copytree(old, tmp_path / "copy")
    chosen = study("s", 32, copy)
    whole = run_quickly(chosen, tmp_path / "whole")
    run_quickly(chosen, tmp_path, stop_after=10)
    shutil.rmtree(copy)
    with record_only():
        resumed = tuning.run(chosen, out=tmp_path, local=True, progress=False)
        with pytest.raises(tuning.InputError, match="start_from is gone"):
            tuning.run(replace(chosen, strategy={"runs": 32}), out=tmp_path, local=True)
    assert timeless(resumed.runs).equals(timeless(whole.runs))


def test_mistakes_leave_nothing_behind(old, tmp_path):
    for chosen, said in [
        (study("s", 24, tmp_path / "none"), "start_from: .* is not a study's folder"),
        (study("s", 24, old, parameters={"other": UNIT}), "tuned none of"),
        (study("s", 24, old, objectives={"work": {"kind": "mean"}}), "no successful run with work"),
        (study("s", 24, RECORDS / "format-1"), "is a study of bfoa"),
        (study("s", 24, strategy={"start_from": str(old), "sampler": "tpe"}), "is for sampler"),
        (study("s", 24, strategy={"start_from": str(old), "kind": "grid"}), "is not for kind"),
    ]:
        with pytest.raises(tuning.InputError, match=said):
            tuning.run(chosen, out=tmp_path, local=True)
    assert not list(tmp_path.iterdir())


def test_check_names_a_stored_study_of_the_first_format(tmp_path):
    shutil.copytree(RECORDS / "format-1", tmp_path / "old")
    (tmp_path / "s.toml").write_text(
        'solver = "bfoa"\ninstances = ["mkp-3x20-0.5-1"]\nstrategy.start_from = ["old"]'
    )
    assert "starts     from" in swarmtune("check", tmp_path / "s.toml").stdout
