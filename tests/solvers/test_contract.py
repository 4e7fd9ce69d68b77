"""What every solver promises."""

import math
import os
import re
import signal
import threading

import pytest
from generated import ALL_WIDTHS, coverings, knapsacks, optimum, parameters
from hypothesis import given, settings
from hypothesis import strategies as st

import instances
import solvers
from instances import Covering, InputError, Knapsack
from instances.instance import TITLES
from solvers import registry
from solvers.solver import Limits

pytestmark = pytest.mark.parametrize("name", registry.NAMES)

SEEDS = st.integers(0, 2**31 - 1)
# Either side of a word and of a vector. Most widths of narrow table are left to the tests of the
# repairs and of released runs.
SIZES = [1, 2, 3, 63, 64, 65, 511, 512, 513, 1030]
CONSTRAINTS = [1, 2, 4, 5, 8, 65, 80] if ALL_WIDTHS else [1, 2, 4, 5, 8]
ROWS = SIZES if ALL_WIDTHS else [1, 2, 3, 63, 64, 65, 256]
AWKWARD = {
    "mkp": knapsacks(n=st.sampled_from(SIZES), m=st.sampled_from(CONSTRAINTS)),
    "scp": coverings(n=st.sampled_from(SIZES), m=st.sampled_from(ROWS)),
}
TINY = {"mkp": knapsacks(n=st.integers(1, 8)), "scp": coverings(m=st.integers(1, 12))}
# Crossover alone cannot bring back what a small swarm has lost.
EXPLORING = {"mhpso": {"S": 2000}}
ENDLESS = {"bafsa": {"iterations": 10**9}}


def problem(name):
    return registry.get(name).problem


def ordinary(name):
    return instances.load({"mkp": "mkp-5x100-0.25-1", "scp": "scp-200x1000-0.02-1"}[problem(name)])


def sign(name):
    return 1 if problem(name) == "mkp" else -1


def outcome(run):
    return run.selected, run.value, run.evaluations


def evaluations_without_a_limit(name, params, n):
    """Only bafsa ends by itself: after its start, its iterations and its restarts."""
    if name != "bafsa":
        return math.inf
    N = n if params["N"] == "n" else params["N"]
    each_iteration = N
    if params["local_search"]:
        N_loc, N_ref = (math.ceil(round(params["tau3"] * size, 9)) for size in (N, n))
        each_iteration += N_loc * params["L"] + N_ref
    restarts = params["iterations"] // params["R"]
    return N + params["iterations"] * each_iteration + restarts * (N // 2)


@settings(max_examples=120)
@given(data=st.data(), seed=SEEDS, limit=st.sampled_from([1, 2, 7, 300, 2000]))
def test_any_run_is_feasible_rightly_valued_repeatable_and_within_its_limit(
    name, data, seed, limit
):
    instance = data.draw(AWKWARD[problem(name)])
    params = data.draw(parameters(registry.get(name)))
    run, again = (solvers.solve(name, instance, params, seed=seed, evaluations=limit) for _ in "12")
    assert instance.is_feasible(run.selected)
    assert run.value == instance.value(run.selected)
    assert run.evaluations == min(limit, evaluations_without_a_limit(name, run.params, instance.n))
    assert outcome(run) == outcome(again)


@given(data=st.data(), seed=SEEDS)
def test_tiny_instances_are_solved_to_optimality(name, data, seed):
    instance = data.draw(TINY[problem(name)])
    run = solvers.solve(name, instance, EXPLORING.get(name), seed=seed, evaluations=20_000)
    assert run.value == optimum(instance)


def test_the_other_problem_is_refused_by_name(name):
    other = ordinary("bffsa" if problem(name) == "mkp" else "bfoa")
    ours = TITLES[problem(name)]
    theirs = TITLES[other.problem]
    message = f"{name} solves {ours} problems, and {other.name} is a {theirs} problem"
    with pytest.raises(InputError, match=message):
        solvers.solve(name, other)


def test_seeds_give_different_runs(name):
    runs = [solvers.solve(name, ordinary(name), seed=seed, evaluations=3) for seed in range(5)]
    assert len({tuple(run.selected) for run in runs}) == 5


def test_more_evaluations_never_give_a_worse_value(name):
    runs = [solvers.solve(name, ordinary(name), evaluations=3**k) for k in range(10)]
    values = [sign(name) * run.value for run in runs]
    assert values == sorted(values) and values[0] < values[-1]


def test_a_run_stops_at_the_evaluation_that_reaches_its_target(name):
    instance = ordinary(name)
    target = solvers.solve(name, instance, evaluations=5000).value
    run = solvers.solve(name, instance, target=target - sign(name) / 2)
    assert run.value == target and 1 < run.evaluations <= 5000
    assert outcome(run) == outcome(solvers.solve(name, instance, evaluations=run.evaluations))
    just_before = solvers.solve(name, instance, evaluations=run.evaluations - 1)
    assert sign(name) * just_before.value < sign(name) * target
    assert (
        solvers.solve(name, instance, target=sign(name) * 1e300, evaluations=50).evaluations == 50
    )
    assert solvers.solve(name, instance, target=-sign(name) * 1e300).evaluations == 1
    instance.best_known = target
    assert outcome(solvers.solve(name, instance, target="best_known")) == outcome(run)


def test_a_time_limit_ends_a_run_that_has_no_other(name):
    assert registry.get(name).with_default(Limits(seconds=0.05)) == Limits(seconds=0.05)
    instance = ordinary(name)
    params = ENDLESS.get(name)
    timed = solvers.solve(name, instance, params, seconds=0.05)
    # Wherever the clock stopped it, it is the run of that many evaluations.
    counted = solvers.solve(name, instance, params, evaluations=timed.evaluations)
    assert outcome(timed) == outcome(counted)


def test_ctrl_c_ends_a_run(name):
    instance = ordinary(name)
    solvers.solve(name, instance, evaluations=1)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    ctrl_c = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            ctrl_c.start()
            solvers.solve(name, instance, ENDLESS.get(name), seconds=1e6)
    finally:
        ctrl_c.cancel()  # or else, after a failure, it would end the whole test run
        signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.parametrize("bits", [15, 31, 63])
@pytest.mark.parametrize("offset", [-1, 0])
def test_numbers_at_the_edge_of_a_width_are_exact(name, bits, offset):
    top = 2**bits + offset
    if problem(name) == "scp":
        triangle = Covering([top - 2, top - 1, top], [[0, 1], [1, 2], [0, 2]])
        assert solvers.solve(name, triangle, evaluations=2000).value == 2 * top - 3
        return
    knapsack = Knapsack([5, 4, 4, 7], [[top - 2, 1, 1, 3]], [top])
    assert solvers.solve(name, knapsack, evaluations=2000).selected == [1, 2, 3]
    knapsack = Knapsack([9, 4, 4, 3], [[top - 2, 1, 1, 3]], [top])
    assert solvers.solve(name, knapsack, evaluations=2000).selected == [0, 1, 2]


@pytest.mark.slow
def test_the_widest_numbers_are_exact(name):
    huge = 10**59
    tiny = "1e-60"
    if problem(name) == "scp":
        square = Covering([huge, huge, 0, tiny], [[0, 1], [1, 2], [2, 3], [3, 0]])
        assert solvers.solve(name, square, evaluations=2000).selected == [0, 2]
        return
    knapsack = Knapsack([huge, huge + 1, tiny], [[huge, huge, tiny]], [huge])
    run = solvers.solve(name, knapsack, evaluations=2000)
    assert (run.selected, run.value) == ([1], huge + 1)


def test_a_wrong_solution_from_the_kernel_is_caught(name, monkeypatch):
    monkeypatch.setattr("solvers.kernel.running.members", lambda bits: [0, 1, 2])
    with pytest.raises(RuntimeError, match="infeasible or wrongly valued"):
        solvers.solve(name, ordinary(name), evaluations=10)


@pytest.mark.parametrize(
    "limits",
    [
        {"evaluations": 0},
        {"evaluations": 1.5},
        {"evaluations": 10**30},
        {"seconds": 0},
        {"seconds": float("nan")},
        {"target": float("inf")},
        {"seed": -1},
    ],
)
def test_bad_limits_are_refused(name, limits):
    [(key, value)] = limits.items()
    message = rf"{key} must be .*; found {re.escape(str(value))}\.$"
    with pytest.raises(InputError, match=message):
        solvers.solve(name, ordinary(name), **limits)


def test_declarations_agree_with_themselves(name):
    for parameter in registry.get(name).parameters:
        assert parameter.check(parameter.default) == parameter.default
        assert all(parameter.check(bound) == bound for bound in getattr(parameter, "search", ()))
