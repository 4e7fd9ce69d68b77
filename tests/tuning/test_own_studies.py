"""Whole studies of a user's own solver."""

import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from clusters import cluster
from commands import background, swarmtune, wait_until
from faults import assert_same_study
from nearby import run_nearby
from stores import recorded

from tuning import InputError, Result, Study

EXAMPLES = Path(__file__).parents[2] / "experiments/own"
LEVELS = {"x": [0, 1, 2], "y": [0, 1, 2]}


def bowl(params, instance, seed):
    """Least at x = 1 and y = 2. The instance is its scale."""
    noise = random.Random(seed).random() / 10
    return float(instance) * (10 + (params["x"] - 1) ** 2 + (params["y"] - 2) ** 2 + noise)


def study(solver=bowl, **changes):
    usual = {"instances": [1, 1000], "parameters": LEVELS, "confirmation": {"replicates": 3}}
    usual["strategy"] = {"kind": "grid", "replicates": 2}
    return Study(**{"name": "own", "solver": solver, **usual, **changes})


@pytest.mark.parametrize(
    "strategy",
    [
        {"kind": "grid", "replicates": 2},
        {"kind": "taguchi", "replicates": 2},
        {"kind": "taguchi", "replicates": 2, "statistic": "sn"},
        {"kind": "search", "runs": 60},
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_strategy_finds_the_best_in_either_direction(tmp_path, strategy, sign):
    solver = {"function": lambda *run: sign * bowl(*run)}
    solver["direction"] = "minimize" if sign > 0 else "maximize"
    result = run_nearby(study(solver, strategy=strategy), tmp_path)
    assert result.params == {"x": 1, "y": 2} and result.confirmation["verdict"] == "better"
    assert result.confirmation["improvement"] == pytest.approx(50, abs=1)
    assert result.confirmation["assumed"] == ["x", "y"]


@pytest.mark.parametrize("strategy", [{"kind": "grid", "replicates": 1}, {"runs": 60}])
@pytest.mark.parametrize("best", [0, 1e-9, 5, -5])
def test_instances_count_alike_whatever_their_scale(tmp_path, strategy, best):
    def solve(params, instance, seed):  # three small instances outvote a large one
        scale, wanted = (1e6, "b") if instance == "large" else (1, "a")
        return scale * (best + (params["x"] != wanted) + random.Random(seed).random() / 100)

    instances, parameters = ["large", "p", "q", "r"], {"x": ["c", "b", "a"]}
    own = study(solve, instances=instances, parameters=parameters, strategy=strategy)
    assert run_nearby(own, tmp_path).params == {"x": "a"}


@pytest.mark.parametrize("references", [{"1": 8, "1000": 8000.5}, "best.csv"])
def test_gaps_are_to_the_users_references(tmp_path, references):
    (tmp_path / "best.csv").write_text("instance;optimum\r\n1;8\r\n1000;8000,5\r\n", "utf-16")
    instances = {"train": [1, 1000], "references": references}
    runs = run_nearby(study(instances=instances, folder=tmp_path), tmp_path).runs
    known = runs["instance"].map({"1": 8, "1000": 8000.5})
    assert runs["gap"].tolist() == pytest.approx((100 * (runs["value"] / known - 1)).tolist())


@pytest.mark.parametrize("first", ["1,n/a", "1,", "1,7,8", "1000,9"])
def test_a_bad_first_reference_is_not_taken_for_a_heading(tmp_path, first):
    (tmp_path / "best.csv").write_text(f"instance,optimum\n{first}\n1000,8000,proved\n")
    instances = {"train": [1, 1000], "references": "best.csv"}
    with pytest.raises(InputError, match=f"line {3 if first == '1000,9' else 2}: expected a new"):
        run_nearby(study(instances=instances, folder=tmp_path), tmp_path)


@pytest.mark.parametrize("sampler", ["swarmtune", "tpe"])
def test_bounds_follow_other_parameters_and_digits_round(tmp_path, sampler):
    parameters = {
        "x": {"low": 2, "high": 50},
        "y": {"low": 1, "high": "x / 2", "digits": 0},
        "z": {"low": "y", "high": "y + 1", "digits": 2},
    }
    own = study(parameters=parameters, strategy={"runs": 40, "sampler": sampler})
    runs = run_nearby(own, tmp_path).runs
    x, y, z = (runs[f"params.{name}"] for name in "xyz")
    assert ((y >= 1) & (y <= (x / 2).round()) & (y <= z) & (z <= y + 1)).all()
    assert z.map(lambda value: round(value, 2) == value).all() and z.nunique() > 10


def test_failing_configurations_lose(tmp_path):
    result = run_nearby(study(lambda params, *run: bowl(params, *run) / params["x"]), tmp_path)
    assert result.params["x"] == 2 and result.confirmation["baseline_failed"] == 6


def test_it_resumes_to_the_same_study_and_names_changed_code(tmp_path):
    home = shutil.copytree(EXAMPLES, tmp_path / "own")
    own = Study.load(home / "function.toml")
    own = Study(**{**vars(own), "strategy": {"runs": 30}, "confirmation": {"replicates": 2}})
    whole = run_nearby(own, tmp_path / "whole", ships=True)
    assert not run_nearby(own, tmp_path, stop_after=13).finished
    for name, message in (("anneal.py", "anneal.py has"), ("cities/train1.txt", "train1.txt ha")):
        before = (home / name).read_text()
        (home / name).write_text(before + "\n")
        with pytest.raises(InputError, match=message):
            run_nearby(own, tmp_path)
        (home / name).write_text(before)
    assert_same_study(run_nearby(own, tmp_path).folder, whole.folder)


def test_a_callable_is_known_by_its_code_and_what_it_uses(tmp_path):
    def with_shift(shift):
        return study(lambda *run: bowl(*run) + shift)

    run_nearby(with_shift(1), tmp_path, stop_after=2)
    with pytest.raises(InputError, match="different study"):
        run_nearby(with_shift(2), tmp_path)
    assert run_nearby(with_shift(1), tmp_path).finished


def test_the_notebook_example_runs_from_code_that_has_no_file(tmp_path):
    code = (EXAMPLES / "notebook.py").read_text()
    printed = subprocess.check_output([sys.executable, "-"], input=code, cwd=tmp_path, text=True)
    assert printed.endswith("} better\n")


def test_code_and_instances_reach_a_node_that_shares_no_file(tmp_path, only_loopback):
    home = shutil.copytree(EXAMPLES, tmp_path / "own")
    (home / "anneal.py").rename(home / "solvers.py")
    (home / "anneal.py").write_text(
        "import runpy\nfrom solvers import solve\n"
        "if __name__ == '__main__':\n    runpy.run_module('solvers', run_name='__main__')\n"
    )
    files = [home / "function.toml", home / "command.toml"]
    for file in files:
        file.write_text(file.read_text().replace("runs = 200", "runs = 20"))
    expected = run_nearby(files[0], tmp_path / "nearby").runs["value"].tolist()
    with cluster() as ray:
        words = ["--address", ray.address, "--workers", 1]
        with (
            background("run", files[0], *words, cwd=tmp_path, env=ray.env) as first,
            background("run", files[1], *words, cwd=tmp_path, env=ray.env) as second,
        ):
            for driver in (first, second):
                assert any("Waiting for a free CPU" in line for line in driver.stderr)
            shutil.rmtree(home)
            ray.join(2)
            assert (first.wait(), second.wait()) == (0, 0), first.stderr.read()
    for name in ("function", "command"):
        assert Result(tmp_path / "results" / name).runs["value"].tolist() == expected


def test_a_killed_driver_takes_the_users_programs_with_it(tmp_path):
    (tmp_path / "s.toml").write_text(
        'instances = ["a"]\nparameters.x = [1, 2]\nstrategy.kind = "grid"\n'
        """solver.command = ["sh", "-c", "setsid sleep 900 & touch begun; wait", "{x}"]"""
    )
    with background("run", "s.toml", "--workers", 1, cwd=tmp_path) as driver:
        wait_until((tmp_path / "begun").exists, "a run")
        assert "sleep" in [member.name() for member in driver.family()]
        driver.kill()
        wait_until(lambda: not driver.family(), "its processes to end")
    assert not recorded(tmp_path / "results/s")


def test_a_solver_that_cannot_be_loaded_stops_the_study_at_once(tmp_path):
    (tmp_path / "mine.py").write_text("import absent\ndef solve(a, b, c): ...")
    text = 'instances = ["a"]\nparameters.x = [1, 2]\nsolver.function = "mine.py:solve"'
    (tmp_path / "s.toml").write_text(f"strategy.runs = 20\n{text}")
    said = swarmtune("run", "s.toml", "--workers", 1, cwd=tmp_path, status=2).stderr
    assert "No module named 'absent' (in mine.py, line 1)" in said
