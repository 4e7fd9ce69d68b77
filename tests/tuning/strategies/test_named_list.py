"""`kind = "list"`: named configurations meet the defaults, with intervals that hold together."""

import json
import random

import numpy as np
import pytest
from commands import swarmtune
from models import write_toy
from stores import tracked
from studies import run_quickly

import tuning
from tuning import InputError, Study
from tuning.judge.confirmation import compare
from tuning.judge.intervals import TAIL
from tuning.objectives.outcomes import Outcomes
from tuning.study.planning import plan_of

NAMED = {"worse": {"x": 9}, "=good <b>": {"x": 3}, "same": {}, "cheat": {"x": 0}}
OF_TOY = """
solver = "toy_profile.py:Toy"
instances = ["a"]
limits.cutoff = 9
strategy = { kind = "list", configurations = { last_year = "old.opt" } }
"""


def solve(params, instance, seed):
    noise = random.Random(f"{seed}{params}").random()
    figures = {"value": 10 + params["x"] + noise, "size": 20 - params["x"]}
    return figures | {"correct": params["x"] != 0 or instance != "a"}


def listing(configurations=NAMED, **changes):
    keys = {
        "solver": solve,
        "instances": {"train": ["a", "b"], "test": ["c"]},
        "parameters": {"x": {"low": 1, "high": 8, "default": 5}, "fixed": 1},
        "objectives": {"value": {"kind": "mean"}},
        "strategy": {"kind": "list", "configurations": configurations, "replicates": 4},
    }
    return Study(name="s", **keys | changes)


def verdicts(result):
    entries = result.export()["configurations"]
    return [(entry["name"], entry["confirmation"]["verdict"]) for entry in entries]


def test_each_gets_its_verdict_and_the_best_sound_one_is_recommended(tmp_path, blank_store):
    run_quickly(listing(), tmp_path, stop_after=20)
    assert "has not finished" in tuning.Result(tmp_path / "s").report().read_text()
    result = run_quickly(listing(), tmp_path)
    assert verdicts(result) == [
        ("=good <b>", "better"),
        ("same", "same"),
        ("worse", "worse"),
        ("cheat", "undecided"),
    ]
    export = result.export()
    assert result.params["x"] == 3 and [
        entry["params"]["x"] for entry in export["alternatives"]
    ] == [5, 9]
    assert export["configurations"][0]["confirmation"].items() <= result.confirmation.items()
    assert len(result.runs) == 4 * (2 + 2 * 4 + 4) <= plan_of(listing()).planned_runs()
    page = result.report().read_text()
    assert "undecided (wrong answer" in page and "=good &lt;b&gt;" in page and "Bonferroni" in page

    blank_store(tmp_path)
    swarmtune("sync", result.folder)
    _, _, children = tracked(tmp_path / "mlflow.db", "s")
    (first,) = [child for child in children if child.data.metrics.get("rank") == 1]
    assert first.info.run_name.startswith("[recommended] =good <b>")
    for words in (["status"], ["compare"], ["export", "--by", "instance"]):
        swarmtune(*words, result.folder)
    tuning.ablate(result.folder, study=listing(), local=True, tracking=False, progress=False)
    assert verdicts(tuning.Result(result.folder)) == verdicts(result)


@pytest.mark.parametrize(
    ("size", "members"), [({"kind": "mean", "at_most": 16.5}, [4]), ({"kind": "mean"}, [3, 4])]
)
def test_it_keeps_a_bound_and_gives_a_front(tmp_path, size, members):
    objectives = {"value": {"kind": "mean"}, "size": size}
    named = {"three": {"x": 3}, "four": {"x": 4}}
    result = run_quickly(listing(named, objectives=objectives), tmp_path)
    export = result.export()
    assert result.params["x"] == members[0] and len(export["front"]) == len(members)
    assert result.confirmation["verdict"] == "better"
    assert "Each configuration against the defaults" in result.report().read_text()


def test_of_ten_that_are_no_better_hardly_any_is_called_so():
    objective = plan_of(listing()).objectives.lead
    rng = np.random.default_rng(0)

    def runs():
        return Outcomes.of(np.zeros(10, int), {"value": rng.normal(size=10)})

    def share_with_a_winner(contenders):
        studies = []
        for _ in range(300):
            baseline = runs()
            each = [
                compare(objective, runs(), baseline, False, False, TAIL / contenders)
                for _ in range(10)
            ]
            studies.append(any(comparison.verdict == "better" for comparison in each))
        return np.mean(studies)

    assert share_with_a_winner(10) <= 0.025 < share_with_a_winner(1)


@pytest.mark.parametrize(
    ("configurations", "message"),
    [
        ({}, "a list needs 1 to 100 configurations"),
        ({"a": {"y": 1}}, "strategy.configurations.a: unknown parameter 'y'"),
        ({"a": {"x": "big"}}, "x must be a whole number"),
        ({"a": 3}, "expected a table or a file's path"),
        ({"a": "old.opt"}, "only a profile reads an options file"),
        ({"a": "gone.json"}, "cannot read it"),
        ({"defaults": {"x": 1}}, "cannot be its name"),
        ({"a": {"x": 2}}, "it is forbidden"),
    ],
)
def test_a_mistake_is_refused(configurations, message):
    with pytest.raises(InputError, match=message):
        plan_of(listing(configurations, forbidden=["x == 2"]))


def test_a_built_in_solver_takes_an_export_and_needs_no_parameters(tmp_path):
    (tmp_path / "best.json").write_text(json.dumps({"solver": "bfoa", "params": {"N": 7}}))
    strategy = {"kind": "list", "configurations": {"old": "best.json"}, "replicates": 2}
    keys = {"instances": ["mkp-3x20-0.5-1"], "strategy": strategy, "folder": tmp_path}
    result = run_quickly(Study(name="s", solver="bfoa", **keys), tmp_path)
    assert result.params == result.confirmation["baseline"] | {"N": 7}


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ("# tuned\ncuts = 1\nseed = 5\nslack = 0\n", 0, "seed is left out of the list"),
        ("cuts = 3", 3, "The verdict is `worse`, and --require asks for `better`."),
        ("cuts = 0\nguess = true", 3, "The verdict is `worse`"),
        ("cuts = 0\nslack = 0.5", 2, "it has slack = 0.5, and the defaults have 0"),
        ("cuts 0", 2, "old.opt is no options file of toy: line 1 is not NAME = VALUE"),
        ("", 2, "old.opt is empty"),
        ("cuts = 2", 2, "the list has only the defaults"),
    ],
)
def test_ci_learns_whether_last_years_file_is_still_better(
    tmp_path, record_only, options, status, said
):
    write_toy(tmp_path, a=1)
    (tmp_path / "old.opt").write_text(options)
    (tmp_path / "s.toml").write_text(OF_TOY)
    done = swarmtune("run", "s.toml", "--local", "--require", "better", cwd=tmp_path, status=status)
    assert said in done.stderr and (status == 2 or "last_year" in done.stdout)
