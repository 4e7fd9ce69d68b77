from types import SimpleNamespace

import psutil
import pytest
from commands import swarmtune

import instances
from instances.knapsack_layouts import orlib_text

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
    """A small study: `write` puts it into a folder, and `folder` holds its undisturbed record."""

    def write(folder, more=""):
        (folder / "own.txt").write_text(orlib_text(instances.generate_knapsack(100, 5, seed=1)))
        (folder / "study.toml").write_text(STUDY + more)
        return folder / "results/study"

    home = tmp_path_factory.mktemp("grid")
    folder = write(home)
    swarmtune("run", "study.toml", "--workers", 1, cwd=home)
    return SimpleNamespace(write=write, folder=folder)


@pytest.fixture
def only_loopback(needs):
    """A node that others can join listens on every interface."""
    up = {name for name, interface in psutil.net_if_stats().items() if interface.isup}
    needs(up == {"lo"}, "a network namespace with only loopback")
