"""Whole studies of a user's own solver."""

import random
import shutil

import pytest
from faults import assert_same_study
from studies import ROOT, run_quickly

from tuning import InputError, Study

EXAMPLES = ROOT / "experiments/own"
LEVELS = {"x": [0, 1, 2], "y": [0, 1, 2]}


def bowl(params, instance, seed):
    """Gives a value that is least at x = 1 and y = 2. The instance is its scale."""
    noise = random.Random(seed).random() / 10
    return float(instance) * (10 + (params["x"] - 1) ** 2 + (params["y"] - 2) ** 2 + noise)


def study(solver=bowl, **changes):
    keys = {"instances": [1, 1000], "parameters": LEVELS, "confirmation": {"replicates": 3}}
    keys["strategy"] = {"kind": "grid", "replicates": 2}
    return Study(**{"name": "own", "solver": solver, **keys, **changes})


@pytest.mark.parametrize(
    "strategy",
    [
        {"kind": "grid", "replicates": 2},
        {"kind": "taguchi", "replicates": 2},
        {"kind": "taguchi", "replicates": 2, "statistic": "sn"},
        {"kind": "search", "runs": 60},
    ],
)
@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_each_strategy_finds_the_best_in_either_direction(tmp_path, strategy, direction, sign):
    solver = {"function": lambda *run: sign * bowl(*run), "direction": direction}
    result = run_quickly(study(solver, strategy=strategy), tmp_path)
    assert result.params == {"x": 1, "y": 2} and result.confirmation["verdict"] == "better"
    assert result.confirmation["improvement"] == pytest.approx(50, abs=1)
    assert result.confirmation["assumed"] == ["x", "y"]


@pytest.mark.parametrize("strategy", [{"kind": "grid", "replicates": 1}, {"runs": 60}])
@pytest.mark.parametrize("best", [0, 1e-9, 5, -5])
def test_instances_count_alike_whatever_their_scale(tmp_path, strategy, best):
    def solve(params, instance, seed):  # three small instances outvote a large one
        scale, wanted = (1e6, "b") if instance == "large" else (1, "a")
        return scale * (best + (params["x"] != wanted) + random.Random(seed).random() / 100)

    instances = ["large", "p", "q", "r"]
    parameters = {"x": ["c", "b", "a"]}
    chosen = study(solve, instances=instances, parameters=parameters, strategy=strategy)
    assert run_quickly(chosen, tmp_path).params == {"x": "a"}


@pytest.mark.parametrize("references", [{"1": 8, "1000": 8000.5}, "best.csv"])
def test_gaps_are_to_the_users_references(tmp_path, references):
    (tmp_path / "best.csv").write_text("instance;optimum\r\n1;8\r\n1000;8000,5\r\n", "utf-16")
    instances = {"train": [1, 1000], "references": references}
    runs = run_quickly(study(instances=instances, folder=tmp_path), tmp_path).runs
    known = runs["instance"].map({"1": 8, "1000": 8000.5})
    assert runs["gap"].tolist() == pytest.approx((100 * (runs["value"] / known - 1)).tolist())


@pytest.mark.parametrize(("first", "line"), [("1,n/a", 2), ("1,", 2), ("1,7,8", 2), ("1000,9", 3)])
def test_a_bad_first_reference_is_not_taken_for_a_heading(tmp_path, first, line):
    (tmp_path / "best.csv").write_text(f"instance,optimum\n{first}\n1000,8000,proved\n")
    instances = {"train": [1, 1000], "references": "best.csv"}
    with pytest.raises(InputError, match=f"line {line}: expected a new"):
        run_quickly(study(instances=instances, folder=tmp_path), tmp_path)


@pytest.mark.parametrize("sampler", ["swarmtune", "tpe"])
def test_bounds_follow_other_parameters_and_digits_round(tmp_path, sampler):
    parameters = {
        "x": {"low": 2, "high": 50},
        "y": {"low": 1, "high": "x / 2", "digits": 0},
        "z": {"low": "y", "high": "y + 1", "digits": 2},
    }
    chosen = study(parameters=parameters, strategy={"runs": 40, "sampler": sampler})
    runs = run_quickly(chosen, tmp_path).runs
    x, y, z = (runs[f"params.{name}"] for name in "xyz")
    assert ((y >= 1) & (y <= (x / 2).round()) & (y <= z) & (z <= y + 1)).all()
    assert z.map(lambda value: round(value, 2) == value).all() and z.nunique() > 10


def test_failing_configurations_lose(tmp_path):
    result = run_quickly(study(lambda params, *run: bowl(params, *run) / params["x"]), tmp_path)
    assert result.params["x"] == 2 and result.confirmation["baseline_failed"] == 6


def test_it_resumes_to_the_same_study_and_names_changed_code(tmp_path):
    home = shutil.copytree(EXAMPLES, tmp_path / "own")
    chosen = Study.load(home / "function.toml")
    chosen = Study(**{**vars(chosen), "strategy": {"runs": 30}, "confirmation": {"replicates": 2}})
    whole = run_quickly(chosen, tmp_path / "whole")
    assert not run_quickly(chosen, tmp_path, stop_after=13).finished
    for name, message in (("anneal.py", "anneal.py has"), ("cities/train1.txt", "train1.txt ha")):
        before = (home / name).read_text()
        (home / name).write_text(before + "\n")
        with pytest.raises(InputError, match=message):
            run_quickly(chosen, tmp_path)
        (home / name).write_text(before)
    assert_same_study(run_quickly(chosen, tmp_path).folder, whole.folder)


def test_a_callable_is_known_by_its_code_and_what_it_uses(tmp_path):
    def with_shift(shift):
        return study(lambda *run: bowl(*run) + shift)

    run_quickly(with_shift(1), tmp_path, stop_after=2)
    with pytest.raises(InputError, match="different study"):
        run_quickly(with_shift(2), tmp_path)
    assert run_quickly(with_shift(1), tmp_path).finished
