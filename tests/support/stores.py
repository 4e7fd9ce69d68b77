"""Looks into a study's record and its MLflow store."""

import atexit
import math
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from mlflow import MlflowClient

from tuning import InputError, Result
from tuning.storage.folder import reading


def local_uri(file):
    """Gives a store's URI, through a link if some version of SQLAlchemy would misread its path."""
    if set(str(file)) & set(" %?#"):
        link = Path(tempfile.mkdtemp(), "folder")
        link.symlink_to(file.parent)
        atexit.register(shutil.rmtree, link.parent)
        file = link / file.name
    return f"sqlite:///{file}"


def tracked(store, name):
    """Gives a client, a study's parent run and its children. `store` is a URI or a file."""
    if isinstance(store, Path):
        store = local_uri(store)
    client = MlflowClient(store)
    runs = client.search_runs([client.get_experiment_by_name(name).experiment_id])
    [parent] = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    return client, parent, [run for run in runs if run is not parent]


def assert_tracked_whole(store, folder):
    """Asserts that MLflow has every configuration of a finished study, with its figures."""
    client, parent, children = tracked(store, folder.name)
    result = Result(folder)
    assert {run.info.status for run in [parent, *children]} == {"FINISHED"}
    assert len(children) == len(result.configurations)
    for child in children:
        number = int(child.data.tags["swarmtune.configuration"])
        metrics = child.data.metrics
        row = result.configurations.loc[number]
        runs = result.runs.query("configuration == @number and stage == @row.stage")
        history = sorted(
            client.get_metric_history(child.info.run_id, "value"), key=lambda m: m.step
        )
        assert [metric.value for metric in history] == runs["value"].tolist()
        assert metrics["runs"] == len(runs) and metrics["value_best"] == runs["value"].max()
        assert metrics["gap_mean"] == pytest.approx(runs["gap"].mean())
        assert metrics.get("value_std", math.nan) == pytest.approx(runs["value"].std(), nan_ok=True)
        assert metrics["estimate"] == pytest.approx(row["estimate"])
        assert child.data.params["N"] == str(row["params.N"])
        assert ("recommended" in child.data.tags) == row["recommended"]
        assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id


def recorded(folder):
    """Gives how many runs a study has so far, which is 0 before it has begun."""
    with suppress(InputError), reading(folder) as running:
        return running.run_count()
    return 0
