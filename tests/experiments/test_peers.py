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


@pytest.mark.parametrize("method", [highs, cp_sat])
def test_an_exact_peer_solves_the_same_problems(method):
    with ProcessPoolExecutor(1, get_context("spawn")) as apart:  # the two clash in one process
        for instance in map(instances.load, ["mkp-3x12-0.5-1", "scp-10x12-0.3-1"]):
            selected = apart.submit(method, instance, 60.0, 1).result()
            assert instance.is_feasible(selected) and instance.value(selected) == optimum(instance)


def test_no_timed_preset_was_tuned_on_an_instance_of_the_comparison():
    for name in registry.NAMES:
        for size in ("small", "large"):
            entries = Study.load(f"{name}-timed-{size}").instances["train"]
            assert not [n for entry in entries for n in fnmatch.filter(peers.INSTANCES, entry)]
