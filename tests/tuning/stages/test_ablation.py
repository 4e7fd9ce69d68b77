"""Which changes mattered, for solvers whose truth is known."""

import json
import shutil
from dataclasses import replace

import pytest
from commands import record_only, swarmtune
from studies import RECORDS, run_quickly

import tuning

GAINS = {"p0": 40, "p1": 20, "p2": 10} | {f"p{k}": 0.1 for k in range(3, 16)}


def wide(params, instance, seed):
    """a and b gain 20 together and nothing alone, and depth gains 10 once it is switched on."""
    gain = sum(size * params[name] for name, size in GAINS.items())
    gain += 20 * params["a"] * params["b"] + 10 * params.get("depth", 0)
    return 200 - gain


def study(solve, parameters, best, **changes):
    """Gives a short search that is told the best configuration."""
    strategy = {"runs": 6 + 3 * max(len(parameters), 6), "initial": [best], "sampler": "random"}
    keys = {"solver": solve, "instances": ["a", "b"], "objectives": {"value": {"kind": "mean"}}}
    return tuning.Study(name="s", parameters=parameters, strategy=strategy, **keys | changes)


def ablated(chosen, folder, **options):
    result = run_quickly(chosen, folder)
    with record_only():
        return result, tuning.ablate(
            result.folder, study=chosen, local=True, progress=False, **options
        )


def test_twenty_changes_with_a_condition_and_an_interaction(tmp_path):
    parameters = {name: [0, 1] for name in [*reversed(GAINS), "a", "b", "on"]}
    parameters["depth"] = {"levels": [0, 1], "when": "on == 1"}
    chosen = study(
        wide,
        parameters,
        dict.fromkeys(parameters, 1),
        solver={"function": wide, "deterministic": True},
        instances=["a"],
    )
    result, ablation = ablated(chosen, tmp_path)
    assert result.params == dict.fromkeys(parameters, 1)
    shares = {step["parameter"]: step["share"] for step in ablation["path"]}
    order = list(shares)
    assert len(order) == 20 and order[0] == "p0" and order.index("on") < order.index("depth")
    assert sum(shares.values()) == pytest.approx(1)
    expected = {"p0": 0.395, "p1": 0.197, "p2": 0.099, "depth": 0.099}
    assert {name: shares[name] for name in expected} == pytest.approx(expected, abs=0.015)
    assert shares["a"] + shares["b"] == pytest.approx(0.197, abs=0.015)
    assert set(ablation["fewest"]["changes"]) == {"p0", "p1", "p2", "a", "b", "on", "depth"}
    assert (
        ablation["runs"] <= 20 * 21 / 2 * ablation["blocks"] / 3
    )  # of trying every step each time


def small(params, instance, seed):
    if params["x"] and not params["y"] and params["z"]:
        raise ValueError("no such mode")
    return 10 - 6 * params["x"] - 3 * params["y"] - 0.1 * params["z"] + seed % 7 / 100


def grid(**changes):
    chosen = study(small, {name: [0, 1] for name in "zyx"}, {}, **changes)
    return replace(chosen, strategy={"kind": "grid", "replicates": 2})


def test_it_changes_nothing_that_the_study_found_and_resumes_without_a_run_twice(tmp_path):
    chosen = grid(instances={"train": ["a", "b"], "test": ["c"]})
    result, ablation = ablated(chosen, tmp_path, replicates=2)
    assert [step["parameter"] for step in ablation["path"]] == ["x", "y", "z"]
    assert ablation["fewest"]["changes"] == {"x": 1, "y": 1} and ablation["fewest"]["on"] == "test"
    after = tuning.Result(result.folder)
    assert after.export() == result.export() and after.configurations.equals(result.configurations)
    added = after.runs.query("phase == 'ablate'")
    assert len(added) == ablation["runs"] and not set(added["seed"]) & set(result.runs["seed"])
    assert set(added.query("stage == 'fewest'")["instance"]) == {"c"}

    more = ablated(chosen, tmp_path, replicates=4)[1]
    again = tuning.Result(result.folder).runs.query("phase == 'ablate'")
    assert more["blocks"] == 8 and len(again) == more["runs"] == 2 * ablation["runs"]


def test_changes_that_are_forbidden_alone_are_one_step(tmp_path):
    _, ablation = ablated(grid(forbidden=["x != y"]), tmp_path)
    steps = [{step["parameter"], *step["also"]} for step in ablation["path"]]
    assert steps == [{"z"}, {"x", "y"}] and set(ablation["fewest"]["changes"]) == {"x", "y"}


STUDY = """
solver.command = ["sh", "solve.sh", "{x}", "{y}", "{seed}"]
instances = ["a"]
parameters = { x = [0, 1], y = [0, 1] }
strategy = { kind = "grid", replicates = 2 }
confirmation.replicates = 2
"""


def test_the_command_finds_its_study_from_anywhere_and_the_fewest_can_be_exported(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (home / "s.toml").write_text(STUDY)
    (home / "solve.sh").write_text("echo $((1000 - 500 * $1 - 10 * $2 + $3 % 3))")
    with record_only():
        swarmtune("run", "s.toml", "--local", "--seed", 5, cwd=home)
    folder = home.rename(tmp_path / "moved") / "results/s"
    assert "has not been made" in swarmtune("export", folder, "--fewest", status=2).stderr
    shown = swarmtune("ablate", folder, "--local", "--replicates", 3).stdout
    assert "95% of it: x=1." in shown and (folder / "plots/ablation.png").is_file()
    ablation = json.loads(swarmtune("ablate", folder, "--json").stdout)
    assert [(step["parameter"], step["value"]) for step in ablation["path"]] == [("x", 1), ("y", 1)]
    assert ablation["path"][0]["share"] == pytest.approx(500 / 510)
    exported = json.loads(swarmtune("export", folder, "--fewest").stdout)
    assert exported["params"] == {"x": 1, "y": 0} and exported["changes"] == {"x": 1}
    for form in ("toml", "args", "csv", "latex"):
        fewest, recommended = (
            swarmtune("export", folder, "--format", form, *more) for more in (["--fewest"], [])
        )
        assert fewest.stdout != recommended.stdout

    (folder.parents[1] / "solve.sh").write_text("echo 1")
    refusal = swarmtune("ablate", folder, "--local", "--replicates", 4, status=2).stderr
    assert "solve.sh has changed" in refusal and "--study" in refusal


def test_a_record_of_an_earlier_release_is_ablated_from_its_studys_folder(tmp_path):
    folder = shutil.copytree(RECORDS / "format-2-own", tmp_path / "own")
    words = ["ablate", ".", "--local", "--replicates", 2, "--json"]
    before = tuning.Result(folder).export()
    assert json.loads(swarmtune(*words, cwd=folder).stdout)["path"]
    assert tuning.Result(folder).export() == before


def test_what_cannot_be_ablated_says_why(tmp_path):
    folder = run_quickly(grid(), tmp_path, stop_after=3).folder
    assert "has not finished" in swarmtune("ablate", folder, status=2).stderr
    run_quickly(grid(), tmp_path)
    assert "tuning.ablate(" in swarmtune("ablate", folder, status=2).stderr
    flat = run_quickly(replace(grid(), name="flat", solver=lambda *_: 1), tmp_path).folder
    assert "recommends the defaults" in swarmtune("ablate", flat, status=2).stderr
