"""The report's "To repeat the study" is a study file that makes the same runs."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from commands import swarmtune, timeless
from studies import RECORDS, run_quickly

import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.report.repeating import repeating
from tuning.storage.folder import reading

SOLVER = "def solve(p, instance, seed):\n    return 1 + (p['x'] or 0) + seed % 7 / 9\n"
STUDY = """
solver.function = "mine.py:solve"
instances = ["a1", "a2", "b"]
parameters.x = { levels = [1, 2, 3, { none = true }], default = 2 }
confirmation.replicates = 2
"""


def how_to_repeat(folder):
    with reading(folder) as record:
        return repeating(Snapshot(folder), record)


def assert_repeats(folder, home, text):
    (home / "repeat.toml").write_text(text)
    again = run_quickly(home / "repeat.toml", home / "again")
    pd.testing.assert_frame_equal(timeless(again.runs), timeless(tuning.Result(folder).runs))


@pytest.mark.usefixtures("record_only")
@pytest.mark.parametrize(
    ("strategy", "options"),
    [
        ('{ kind = "grid", replicates = 9 }', ["--replicates", 1, "--seed", 5, "--only", "a*"]),
        pytest.param("{ runs = 99, batch = 4 }", ["--runs", 20], marks=pytest.mark.slow),
    ],
)
def test_it_holds_the_options_of_the_command_line(tmp_path, strategy, options):
    (tmp_path / "mine.py").write_text(SOLVER)
    (tmp_path / "s.toml").write_text(f"{STUDY}strategy = {strategy}\n")
    swarmtune("run", "s.toml", "--local", *options, cwd=tmp_path)
    [folder] = (tmp_path / "results").iterdir()
    assert_repeats(folder, tmp_path, how_to_repeat(folder).study_file)


def solve(params, instance, seed):
    return 1 + (params["x"] or 0) + seed % 7 / 9


@pytest.mark.parametrize("is_named", [True, False])
def test_a_study_in_python_says_what_is_to_be_filled_in(tmp_path, is_named):
    study = tuning.Study(
        name="s",
        solver=solve if is_named else lambda *run: solve(*run),
        instances=["a"],
        parameters={"x": {"levels": [np.int64(1), None], "default": None}},
        strategy={"kind": "grid", "replicates": 1},
        confirmation={"replicates": 2},
        folder=tmp_path,
    )
    folder = run_quickly(study, tmp_path).folder
    sentences, text = how_to_repeat(folder)

    assert ("replace each FILL-IN in solver" in " ".join(sentences)) != is_named
    (tmp_path / "mine.py").write_text(SOLVER)
    assert_repeats(folder, tmp_path, text.replace("FILL-IN: <lambda>", "mine.py:solve"))


def test_an_older_record_gives_its_file_with_the_seed_that_was_used(tmp_path):
    shutil.copytree(RECORDS / "format-2", tmp_path / "old")
    text = how_to_repeat(tmp_path / "old").study_file
    assert tomllib.loads(text)["seed"] == Snapshot(tmp_path / "old").study.seed
    (tmp_path / "repeat.toml").write_text(text)
    assert "is a valid study" in swarmtune("check", tmp_path / "repeat.toml").stdout
