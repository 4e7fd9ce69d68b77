"""All that we use of MLflow's insides. tests/tuning/test_internals.py fails when those change.

It has no public way to move or delete a run's files, to save a view of the run table, or to choose
the page that the UI opens on.
"""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from tuning.tracking.store import ARTIFACTS, LOCAL_URI, RECORD

LANDING = "SWARMTUNE_LANDING"  # tells the server of the UI which page to open on
RANKING = "ranking"  # the view that a study opens on
RANKING_ROUTE = "swarmtune.ranking"  # a tag of the parent run
VIEW_TAG = "mlflow.sharedViewState."
KIND = {"mlflow.experimentKind": "custom_model_development"}
LONGEST_VIEW = 5000

# What the UI keeps in the browser.
ASSISTANT_SEEN = "mlflow.assistant.fab.autoOpenedOnFirstLoad"
WORKFLOW = "mlflow.workflowType"
LAST_VIEW = 'MLflowLocalStorage-1.1-ExperimentPage-["{}"]-ReactComponentState'

_NAME_COLUMN = "attributes.`Run Name`"
_NAME_WIDTH = 340  # in pixels, as is the next
_NARROW = 90
_WIDTH_OF_A_LETTER = 8


class StudyPages(NamedTuple):
    """The routes of a study's pages in the UI, each of which follows the server's address."""

    ranking: str
    files: str
    parent: str


class Column(NamedTuple):
    """A column of the run table.

    Attributes:
        kind: `metrics`, `params` or `tags`.
    """

    kind: str
    key: str

    def __str__(self) -> str:
        return f"{self.kind}.`{self.key}`"


class View(NamedTuple):
    """A way to show the run table. The UI's own folds the children away, and shows no metric.

    Attributes:
        columns: the rows are sorted by the first.
        filter: which runs it shows, in MLflow's syntax.
        axes: the columns that its charts plot against the metric `plotted`.
    """

    columns: Sequence[Column]
    filter: str = ""
    axes: Sequence[Column] = ()
    plotted: str = ""

    def narrowed(self, condition: str) -> "View":
        """Gives the view of those of its runs that also meet a condition."""
        return self._replace(filter=" AND ".join(filter(None, [self.filter, condition])))


def saved_view(title: str, view: View) -> str:
    """Gives the value of a view's tag. Where that has no room for all, the last parts are left out.

    Args:
        title: its name in the menu of views.
        view: what it shows.
    """
    saved = {"name": title, "createdAt": int(time.time() * 1000), "state": _compact(_state(view))}
    if len(_compact(saved)) <= LONGEST_VIEW:
        return _compact(saved)
    if len(view.axes) > len(view.columns) // 4:
        return saved_view(title, view._replace(axes=view.axes[:-1]))
    return saved_view(title, view._replace(columns=view.columns[:-1]))


def is_listed_view(value: str) -> bool:
    """Says whether a tag's value is a view that the menu lists. Earlier releases' were not."""
    return '"createdAt"' in value


def routes(experiment: str, parent: str, view: str = RANKING) -> StudyPages:
    """Gives a study's pages.

    Args:
        experiment: the id of the study's experiment.
        parent: the id of the MLflow run that stands for the whole study.
        view: the key of its ranking.
    """
    runs = f"#/experiments/{experiment}/runs"
    workflow = "?workflowType=machine_learning"  # else its menus are those for language models
    return StudyPages(
        ranking=f"{runs}{workflow}&viewStateShareKey={view}",
        files=f"{runs}/{parent}/artifacts{workflow}",
        parent=f"{runs}/{parent}{workflow}",
    )


def create_app() -> Any:
    """Gives MLflow's own app, changed so that every way to a study leads to its ranking.

    The entry point `mlflow.app` leads here. Importing MLflow's server makes the app, so only the
    server's process may call this.
    """
    flask_app = import_module("mlflow.server").app
    page = Path(flask_app.static_folder, "index.html").read_text(encoding="utf-8")

    def serve() -> str:
        return page.replace("<head>", f"<head><script>{_first_script()}</script>", 1)

    flask_app.view_functions["serve"] = serve
    return import_module("mlflow.server.fastapi_app").app


def delete_artifacts(client: Any, run: str, paths: Iterable[str]) -> None:
    """Deletes some of a run's files.

    Args:
        client: an `MlflowClient`.
        run: the run's id.
        paths: those of files that the run has.
    """
    for path in paths:
        client._tracking_client._get_artifact_repo(run).delete_artifacts(path)


def _first_script() -> str:
    """Gives what the page runs before MLflow's own scripts. It sets what a browser remembers.

    Each default is set once, and a user's later choice stays.
    """
    defaults = {
        f"{ASSISTANT_SEEN}_v1": "true",  # MLflow's chat panel would cover the parameters' columns
        f"{WORKFLOW}_v1": '"machine_learning"',
    }
    client = import_module("mlflow").MlflowClient(LOCAL_URI)
    for experiment in client.search_experiments(filter_string=f"tags.`{RECORD}` LIKE '%'"):
        view = experiment.tags.get(VIEW_TAG + RANKING, "")
        if is_listed_view(view):
            view = json.loads(view)["state"]
        if view:
            defaults[LAST_VIEW.format(experiment.experiment_id)] = view
    settings = _compact({"defaults": defaults, "landing": os.environ.get(LANDING, "")})
    as_text = settings.replace("<", "\\u003c")
    return f"""{{
        const {{defaults, landing}} = {as_text};
        for (const [key, value] of Object.entries(defaults)) {{
            if (localStorage['swarmtune ' + key] != value) {{
                localStorage[key] = localStorage['swarmtune ' + key] = value;
            }}
        }}
        if (landing && !location.hash) history.replaceState(0, '', landing);
    }}"""


def _state(view: View) -> dict[str, Any]:
    columns = [str(column) for column in view.columns]
    widths = {_NAME_COLUMN: _NAME_WIDTH}
    for column in view.columns:
        if column.kind == "metrics":
            widths[str(column)] = max(_NARROW, _WIDTH_OF_A_LETTER * (len(column.key) + 4))
    state: dict[str, Any] = {
        "selectedColumns": columns,
        "columnOrder": [_NAME_COLUMN, *columns],
        "columnWidths": widths,
        "orderByKey": columns[0],
        "orderByAsc": True,
        "searchFilter": view.filter,
    }
    if view.axes:
        state["compareRunCharts"] = _charts(view)
        state["compareRunSections"] = [{"uuid": "p", "name": "Parameters", "display": True}]
        state["isAccordionReordered"] = True  # so that this section stays the first
        state["runsHiddenMode"] = "SHOW_ALL"
    return state


def _charts(view: View) -> list[dict[str, Any]]:
    """Gives parallel coordinates, and a scatter plot for each axis."""
    metrics = [axis.key for axis in view.axes if axis.kind == "metrics"]
    params = [axis.key for axis in view.axes if axis.kind == "params"]
    charts: list[dict[str, Any]] = [
        {"type": "PARALLEL", "selectedParams": params, "selectedMetrics": [*metrics, view.plotted]}
    ]
    for axis in view.axes:
        along = {"key": axis.key, "type": "METRIC" if axis.kind == "metrics" else "PARAM"}
        upwards = {"key": view.plotted, "type": "METRIC"}
        charts.append({"type": "SCATTER", "xaxis": along, "yaxis": upwards})
    return [
        {"uuid": str(number), "metricSectionId": "p", **chart}
        for number, chart in enumerate(charts)
    ]


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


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
