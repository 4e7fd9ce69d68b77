"""Studies whose choosing was ended early, or whose runs nobody has timed."""

import html
import json
import re

import pytest
from commands import swarmtune
from mlflow import MlflowClient
from stores import local_uri

import tuning
from tuning.tracking.mirror import Mirror

# The first row is the best, but every other row looks better on the instance "a".
SOLVER = """
def solve(params, instance, seed):
    total = sum(params.values())
    value = 10 + total
    if total > 3:
        value += {"a": -8, "b": 30}[instance]
    return {"value": value, "work": 10 - total}
"""
STUDY = """
solver = { function = "partial_solver.py:solve" }
instances = ["a", "b"]
parameters = { x = [1, 2, 3], y = [1, 2, 3], z = [1, 2, 3] }
confirmation.replicates = 2
"""
ONE = 'objectives.value.kind = "mean"\n'
TWO = 'objectives = { value.kind = "mean", work.kind = "mean" }\n'
FIRST_ROW = {"x": 1, "y": 1, "z": 1}


def write_study(folder, more):
    (folder / "partial_solver.py").write_text(SOLVER)
    (folder / "study.toml").write_text(STUDY + more)


def ended_early(folder, more, runs):
    write_study(folder, more)
    return tuning.run(
        folder / "study.toml",
        out=folder,
        local=True,
        tracking=False,
        report=False,
        progress=False,
        callback=lambda progress: progress.runs >= runs,
    )


@pytest.fixture(scope="module", params=["grid", "taguchi"])
def table(request, tmp_path_factory):
    """Its first row has both its runs, and another row only the lucky one."""
    strategy = f'strategy = {{ kind = "{request.param}", replicates = 1 }}'
    result = ended_early(tmp_path_factory.mktemp("table"), ONE + strategy, runs=3)
    assert result.runs.query("stage == 'tune'")["instance"].tolist() == ["a", "b", "a"]
    return result


def last_screen(result):
    home = result.folder.parent
    return swarmtune("run", home / "study.toml", "--out", home, "--local").stdout


def report_text(result):
    text = re.sub(r"<[^>]*>", " ", result.report().read_text())
    assert not re.search(r"\b(nan|None|inf)\b", text)
    return html.unescape(text)


def mirrored(result, blank_store, folder):
    """Gives the MLflow runs' data in the order of the ranking."""
    blank_store(folder)
    client = MlflowClient(local_uri(folder / "mlflow.db"))
    mirror = Mirror(client, result.folder, str(folder), lambda: None)
    mirror.update(lambda: True, is_last=True)
    assert mirror.refusal == ""
    experiment = client.get_experiment_by_name(result.folder.name).experiment_id
    return [run.data for run in client.search_runs([experiment], order_by=["metrics.estimate"])]


def test_the_last_screen_ranks_only_rows_with_all_their_runs(table, record_only):
    screen = last_screen(table)
    title, _, *rows = screen.split("\n\n")[1].splitlines()
    assert title == "The best 1 of 1 configuration with all runs made"
    assert [row.split() for row in rows] == [["1", "1", "1", "1", "13.00"]]
    assert screen.count("The choosing was ended early, after 3 runs") == 1


def test_no_export_offers_a_row_that_lacks_runs(table):
    exported = table.export(by="instance")
    assert exported["params"] == FIRST_ROW
    assert exported["alternatives"] == []
    assert [group["params"] for group in exported["groups"]] == [FIRST_ROW, FIRST_ROW]
    assert table.export_as("args", top=3) == "--x 1 --y 1 --z 1\n"
    status = json.loads(swarmtune("status", table.folder, "--json").stdout)
    assert [leader["params"] for leader in status["leaders"]] == [FIRST_ROW]


def test_the_report_has_no_effects_from_a_part_of_a_table(table):
    text = report_text(table)
    assert "The choosing was ended early, after 3 runs" in text
    assert "The best 1 of 1 configuration with all runs made" in text
    for absent in ("response table", "effects predict", "alternative 1"):
        assert absent not in text


def test_mlflow_ranks_no_row_that_lacks_runs(table, blank_store, tmp_path):
    best, partly_run, _ = mirrored(table, blank_store, tmp_path)
    assert best.tags["recommended"] == "true"
    assert partly_run.metrics["runs"] == 1
    assert partly_run.metrics["cost_mean"] < best.metrics["cost_mean"]
    assert not {"estimate", "rank"} & set(partly_run.metrics)


def test_a_front_is_of_the_rows_with_all_their_runs(tmp_path, record_only):
    result = ended_early(tmp_path, TWO + 'strategy = { kind = "grid", replicates = 1 }', runs=7)
    screen = last_screen(result)
    assert "The front of 3 configurations" in screen
    assert "The choosing was ended early, after 7 runs" in screen


def test_a_search_that_was_ended_early_says_so(tmp_path, record_only):
    result = ended_early(tmp_path, ONE + "strategy.runs = 100", runs=7)
    for text in (last_screen(result), report_text(result)):
        assert "The choosing was ended early, after 7 runs" in text


def test_nothing_is_said_of_seconds_that_are_unknown(tmp_path, blank_store, record_only):
    write_study(tmp_path, ONE + 'strategy = { kind = "taguchi", replicates = 1 }')
    tuner = tuning.Tuner(tmp_path / "study.toml", out=tmp_path, tracking=False, report=False)
    while runs := tuner.ask(8):
        for run in runs:
            tuner.tell(run, 300 - 10 * sum(run.params.values()) + run.seed % 2)
    result = tuner.result()
    assert result.runs["seconds"].isna().all()
    for text in (last_screen(result), report_text(result)):
        assert "Better than the defaults" in text
        assert "A run takes" not in text
        assert "ended early" not in text
    assert mirrored(result, blank_store, tmp_path)[0].params == {"x": "3", "y": "3", "z": "3"}
