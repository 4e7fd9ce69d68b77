"""All that we use of MLflow's insides. tests/tuning/test_internals.py fails when those change.

It has no public way to move an experiment's files, to save a view of the run table, or to choose
the page that the UI opens on.
"""

import json
import os
import sqlite3
from contextlib import closing
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from tuning.tracking.store import ARTIFACTS

LANDING = "SWARMTUNE_LANDING"  # tells the server of the UI which page to open on
VIEW_TAG = "mlflow.sharedViewState."
KIND_TAG = "mlflow.experimentKind"
ASSISTANT_SEEN = "mlflow.assistant.fab.autoOpenedOnFirstLoad"


class StudyPages(NamedTuple):
    """The routes of a study's pages in the UI, each of which follows the server's address."""

    ranking: str
    files: str


def experiment_tags(columns: list[str]) -> dict[str, str]:
    """Gives the tags that make the UI show an experiment as a ranking.

    The UI's own view opens on traces, folds the children away, and shows no metric.

    Args:
        columns: the columns of the run table. The rows are sorted by the first.
    """
    view = {"selectedColumns": columns, "orderByKey": columns[0], "orderByAsc": True}
    return {KIND_TAG: "custom_model_development", f"{VIEW_TAG}ranking": json.dumps(view)}


def routes(experiment: str, parent: str) -> StudyPages:
    """Gives the pages of a study's ranking and of its files.

    Args:
        experiment: the id of the study's experiment.
        parent: the id of the MLflow run that stands for the whole study.
    """
    runs = f"#/experiments/{experiment}/runs"
    workflow = "?workflowType=machine_learning"  # else its menus are those for language models
    return StudyPages(
        ranking=f"{runs}{workflow}&viewStateShareKey=ranking",
        files=f"{runs}/{parent}/artifacts{workflow}",
    )


def create_app() -> Any:
    """Gives MLflow's own app, changed so that its bare address opens a study's ranking.

    The entry point `mlflow.app` leads here. Importing MLflow's server makes the app, so only the
    server's process may call this.
    """
    flask_app = import_module("mlflow.server").app
    page = Path(flask_app.static_folder, "index.html").read_text(encoding="utf-8")
    route = os.environ.get(LANDING)
    if route:
        # On a first visit, MLflow's chat panel would cover the parameters' columns.
        script = f"localStorage['{ASSISTANT_SEEN}_v1'] = true; "
        script += f"location.hash || history.replaceState(0, '', {json.dumps(route)})"
        page = page.replace("<head>", f"<head><script>{script}</script>", 1)
        flask_app.view_functions["serve"] = lambda: page
    return import_module("mlflow.server.fastapi_app").app


def follow_move(store: Path, artifacts: Path) -> bool:
    """Mends the paths of artifacts in a results folder that was moved. MLflow keeps full paths.

    It touches only our own experiments, and only those whose files are here.

    Args:
        store: the SQLite file of an MLflow store.
        artifacts: the folder that now holds the experiments' files.

    Returns:
        Whether the file holds a store.
    """
    with closing(sqlite3.connect(store, timeout=60)) as connection, connection:
        if not connection.execute("PRAGMA table_info(experiments)").fetchone():
            return False
        rows = connection.execute("SELECT experiment_id, artifact_location FROM experiments")
        for experiment, old_uri in rows.fetchall():
            old_parent, _, name = (old_uri or "").rpartition("/")
            is_ours = old_parent.endswith(f"/{ARTIFACTS}")
            folder = artifacts.absolute() / name
            if is_ours and folder.as_uri() != old_uri and folder.is_dir():
                _move_artifacts(connection, experiment, old_uri, folder.as_uri())
    return True


def _move_artifacts(
    connection: sqlite3.Connection, experiment: int, old_uri: str, new_uri: str
) -> None:
    connection.execute(
        "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1) "
        "WHERE experiment_id = :experiment AND substr(artifact_uri, 1, length(:old)) = :old",
        {"new": new_uri, "old": old_uri, "experiment": experiment},
    )
    connection.execute(
        "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
        [new_uri, experiment],
    )
