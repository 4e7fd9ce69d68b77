import fnmatch
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from generated import optimum

import instances
from experiments.peers import __main__ as peers
from experiments.peers.exact import cp_sat, highs
from solvers import registry
from tuning import Study


@pytest.mark.parametrize("name", ["mkp-3x12-0.5-1", "scp-10x12-0.3-1"])
def test_the_exact_peers_solve_the_same_problem(name):
    instance = instances.load(name)
    with ProcessPoolExecutor(1, get_context("spawn")) as apart:
        found = [apart.submit(cp_sat, instance, 60, 1).result(), highs(instance, 60.0, 1)]
    assert all(map(instance.is_feasible, found))
    assert list(map(instance.value, found)) == [optimum(instance)] * 2


def test_no_timed_preset_was_tuned_on_an_instance_of_the_comparison():
    for name in registry.NAMES:
        for size in ("small", "large"):
            entries = Study.load(f"{name}-timed-{size}").instances["train"]
            assert not [n for entry in entries for n in fnmatch.filter(peers.INSTANCES, entry)]
