import os
import shutil
from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import commands
import psutil
import pytest
from faults import before_each_run
from mlflow import MlflowClient
from stores import local_uri
from studies import run_quickly

import instances
from instances.knapsack_layouts import orlib_text
from tuning.execution.ray.cluster import connected

STUDY = """
solver = "bfoa"
instances = ["own.txt", "mkp-5x100-0.25-2"]
limits.evaluations = 2_000
parameters = { N = [10, 20, 30, 40], L = [1, 3] }
strategy = { kind = "grid", replicates = 20 }
confirmation.replicates = 2
"""


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    """Gives a small study. `write` puts it into a folder, and `folder` has its clean record."""

    def write(folder, more=""):
        (folder / "own.txt").write_text(orlib_text(instances.generate_knapsack(100, 5, seed=1)))
        (folder / "study.toml").write_text(STUDY + more)
        return folder / "results/study"

    home = tmp_path_factory.mktemp("grid")
    write(home)
    return SimpleNamespace(write=write, folder=run_quickly(home / "study.toml", home).folder)


@pytest.fixture(scope="session")
def blank_store(tmp_path_factory):
    """Puts an empty MLflow store into a folder. To make one takes seconds."""
    store = tmp_path_factory.mktemp("blank") / "mlflow.db"
    MlflowClient(local_uri(store)).search_experiments()

    def put(folder):
        folder.mkdir(exist_ok=True)
        shutil.copy(store, folder)

    return put


@pytest.fixture
def record_only():
    with commands.record_only():
        yield


@pytest.fixture(scope="module")
def shared_ray(tmp_path_factory):
    """Connects this process to a real Ray with two CPUs.

    Gives a function that sets the code which comes before each run of a built-in solver.
    """
    home = tmp_path_factory.mktemp("ray")
    with ExitStack() as stack:
        with patch.dict(os.environ, before_each_run(home, "pass")):
            stack.enter_context(connected(None, 2))
        yield partial(before_each_run, home)


@pytest.fixture
def only_loopback(needs):
    """A node that others can join listens on every interface."""
    up = {name for name, interface in psutil.net_if_stats().items() if interface.isup}
    needs(up == {"lo"}, "a network namespace with only loopback")
