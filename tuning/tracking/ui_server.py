"""The process of the MLflow UI. It runs in the store's folder, and ends when its parent does."""

import json
import os
import signal
import sys
import threading
from importlib.metadata import entry_points
from pathlib import Path

from mlflow import MlflowClient
from mlflow.cli import cli

from tuning.tracking import internals
from tuning.tracking.store import LOCAL_URI, PARENT_RUN, RECORD

MAX_STUDIES = 20


def main() -> None:
    """Serves the store in the current folder.

    The command line holds a file to which the studies' pages are written, the name of the study
    to open on, and the options of `mlflow ui`.
    """
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _, pages_file, wanted_study, *options = sys.argv
    pages = _pages_by_study(MlflowClient(LOCAL_URI))
    Path(pages_file).write_text(json.dumps(pages))
    if pages:
        landing_study = _study_to_open(list(pages), wanted_study)
        os.environ[internals.LANDING] = pages[landing_study].ranking
    is_app_installed = entry_points(group="mlflow.app", name="swarmtune", module=internals.__name__)
    if is_app_installed:
        options += ["--app-name", "swarmtune"]
    cli(["ui", "--backend-store-uri", LOCAL_URI, "--workers", "1", *options])


def _pages_by_study(client: MlflowClient) -> dict[str, internals.StudyPages]:
    """Gives the pages of each study, the newest study first."""
    experiments = {found.experiment_id: found for found in client.search_experiments()}
    if not experiments:
        return {}
    is_parent = f"tags.`{RECORD}` LIKE '%' AND tags.`{PARENT_RUN}` IS NULL"
    pages: dict[str, internals.StudyPages] = {}
    for parent in client.search_runs(list(experiments), is_parent, max_results=MAX_STUDIES):
        experiment = experiments[parent.info.experiment_id]
        name = experiment.name
        if experiment.tags.get(RECORD) != parent.data.tags[RECORD]:  # it may hold other studies
            name = f"{parent.info.run_name} ({name})"
        routes = internals.routes(experiment.experiment_id, parent.info.run_id)
        ranking = parent.data.tags.get(internals.RANKING_ROUTE, routes.ranking)
        pages.setdefault(name, routes._replace(ranking=ranking))
    return pages


def _study_to_open(newest_first: list[str], wanted: str) -> str:
    """Picks the study whose folder the user has named, or else the newest."""
    for name in newest_first:
        without_suffix, _, _ = name.rpartition(" (")
        if wanted in (name, without_suffix):
            return name
    return newest_first[0]


def _end_with_parent() -> None:
    sys.stdin.read()
    os.killpg(0, signal.SIGKILL)
