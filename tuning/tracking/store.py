"""Where a study is tracked, and how MLflow is kept from reaching beyond that."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from swarmtune.errors import InputError, excerpt

RECORD = "swarmtune.record"  # the tag that ties an experiment and its runs to a record
PARENT_RUN = "mlflow.parentRunId"
FILE = "mlflow.db"
ARTIFACTS = "mlartifacts"
# Relative, because no way of writing a space or a ? in it suits every version of SQLAlchemy.
LOCAL_URI = f"sqlite:///{FILE}"
LONGEST_EXPERIMENT = 256

QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "PYTHONSAFEPATH": "1",  # the user's folder stays off the path, in MLflow's children too
}


class Store(NamedTuple):
    """An MLflow store.

    Attributes:
        uri: its tracking URI.
        artifacts: the folder for its files, or "" if a server keeps them.
        folder: the folder that the URI is relative to, for the store beside a study's results.
        experiment: the name of the study's experiment, if the user has given one.
    """

    uri: str
    artifacts: str
    folder: Path | None = None
    experiment: str = ""


def choose_store(uri: str | None, out: Path, experiment: str | None = None) -> Store:
    """Gives the store that the user has named, or else the one beside the results.

    Args:
        uri: a tracking URI. Without one, `MLFLOW_TRACKING_URI` is read.
        out: the folder that holds the studies' folders.
        experiment: the name of the study's experiment, if the user gives one.

    Raises:
        InputError: if the URI names a folder, or the experiment's name cannot be one.
    """
    if experiment is None:
        return _store_at(uri, out)
    is_text = isinstance(experiment, str) and experiment.isprintable()
    if not (is_text and 0 < len(experiment.strip()) and len(experiment) <= LONGEST_EXPERIMENT):
        raise InputError(
            f"{excerpt(experiment)} cannot be the name of an experiment. Give a line of text with "
            f"at most {LONGEST_EXPERIMENT} characters."
        )
    return _store_at(uri, out)._replace(experiment=experiment)


def local_store(out: Path) -> Store:
    """Gives the store beside the results. `out` is the folder that holds the studies' folders."""
    return Store(LOCAL_URI, str(out.absolute() / ARTIFACTS), out.absolute())


def _store_at(uri: str | None, out: Path) -> Store:
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        return local_store(out)
    scheme, _, _ = urlsplit(uri).scheme.partition("+")  # as in postgresql+psycopg
    if scheme in ("", "file") and uri != "databricks":
        raise InputError(
            f"the tracking URI {uri!r} is a folder, and MLflow no longer keeps runs in plain "
            "files. Use sqlite:///FILE.db or http://HOST:PORT, or leave it unset."
        )
    if scheme in ("sqlite", "postgresql", "mysql", "mssql"):
        return Store(uri, artifacts=str(out.absolute() / ARTIFACTS))
    return Store(uri, artifacts="")


def spawn(
    module: str, arguments: list[str], variables: dict[str, str], **streams: Any
) -> "subprocess.Popen[str]":
    """Runs `main()` of one of our modules with MLflow's outside contacts off.

    It gets a session of its own, so that Ctrl-C reaches only us, and a pipe for its input, which
    closes when we end for whatever reason. That tells it to end too.

    Args:
        module: the module's full name.
        arguments: the words of its command line.
        variables: what to add to its environment.
        streams: further arguments of `subprocess.Popen`, such as `stdout`.
    """
    code = "from swarmtune.garbage import collect_seldom; collect_seldom(); "
    code += f"from {module} import main; main()"
    return subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        env={**os.environ, **variables, **QUIET},
        stdin=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **streams,
    )
