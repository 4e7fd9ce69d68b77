import itertools

import numba
import numpy as np
import pytest
from generated import knapsacks
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import plan, run_quickly

import instances
import solvers
import tuning
from solvers import registry
from solvers.conditions import Condition
from solvers.kernel import ceiling, segments
from solvers.kernel.bitsets import members, pack
from solvers.kernel.preparing import by_density
from solvers.kernel.tables import decode

swap_segments = numba.njit(_nrt=False)(segments.swap_segments)
may_reach = numba.njit(_nrt=False)(ceiling.may_reach)


@pytest.mark.parametrize(
    ("name", "params", "evaluations"),
    [
        # The start, 2,000 iterations of 100 + 10 x 30 + 10, and 20 restarts of half the fish.
        ("mkp-5x100-0.25-1", {}, 100 + 2000 * 410 + 20 * 50),
        ("mkp-5x100-0.25-1", {"local_search": False}, 100 + 2000 * 100 + 20 * 50),
        ("mkp-5x30-0.25-1", {"iterations": 1, "R": 1}, 30 + 15 + 30 + 3 * 30 + 3),
    ],
)
def test_bafsa_ends_after_its_iterations(name, params, evaluations):
    assert solvers.solve("bafsa", name, params).evaluations == evaluations


@given(st.integers(1, 300), st.data())
def test_segments_are_swapped_bit_for_bit(n, data):
    length = data.draw(st.integers(0, n))
    a, b = (data.draw(st.integers(0, n - length)) for _ in "ab")
    bits = np.random.default_rng(n).random((2, n)) < 0.5
    swap_segments(sets := pack(bits), 0, a, 1, b, length)
    bits[0, a : a + length], bits[1, b : b + length] = (
        bits[1, b : b + length],
        bits[0, a : a + length].copy(),
    )
    assert [members(row).tolist() for row in sets] == [np.flatnonzero(row).tolist() for row in bits]


@pytest.mark.parametrize(
    ("text", "holds"), [("step == 'random'", True), ("step > 3", False), ("step * 2 == 4", False)]
)
def test_a_word_for_a_number_in_conditions(text, holds):
    mhpso = registry.get("mhpso")
    assert Condition(text, mhpso.declared).holds(mhpso.complete({})) is holds


@settings(max_examples=150)
@given(knapsacks(n=st.integers(1, 7)))
def test_no_feasible_selection_is_above_its_ceiling(knapsack):
    """Fewer items only raise the ceiling, so it holds for whatever is added to them."""
    prepared = by_density(knapsack)
    items = prepared.problem
    bound = ceiling.new_ceiling(knapsack, prepared)
    for truths in itertools.product([False, True], repeat=items.n):
        chosen = np.flatnonzero(truths)
        if knapsack.is_feasible(prepared.labels[chosen].tolist()):
            fitness = sum(decode(items.values, j) for j in chosen) >> items.value_shift
            assert may_reach(bound, pack(np.array([truths], bool)), 0, items.n, float(fitness))


def test_the_ceiling_is_near_the_lp_bound_and_falls_with_bad_items():
    knapsack = instances.load("mkp-5x100-0.25-1")
    bound = ceiling.new_ceiling(knapsack, by_density(knapsack))
    assert knapsack.lp_bound <= bound.top < 1.002 * knapsack.lp_bound
    best = np.arange(100)[None] < 5
    worst = np.arange(100)[None] >= 95
    assert may_reach(bound, pack(best), 0, 100, 0.99 * knapsack.lp_bound)
    assert not may_reach(bound, pack(worst), 0, 100, 0.99 * knapsack.lp_bound)


@pytest.mark.parametrize("name", ["bafsa", "mhpso"])
def test_the_ranking_is_the_papers_unless_it_is_given(name):
    plain, density, duals = (
        solvers.solve(name, "mkp-5x250-0.25-1", params, evaluations=20_000)
        for params in ({}, {"ranking": "density"}, {"ranking": "duals"})
    )
    assert "ranking" not in plain.params and duals.params == plain.params | {"ranking": "duals"}
    assert plain.selected == density.selected and plain.value < duals.value


@pytest.mark.parametrize(
    ("parameters", "rankings"),
    [(None, {None}), ({"S": [9, 10]}, {None}), ({"ranking": ["duals"], "S": [9, 10]}, {"duals"})],
)
def test_a_study_has_the_ranking_only_if_it_lists_it(parameters, rankings, tmp_path):
    study = tuning.Study(
        name="ranked",
        solver="mhpso",
        instances=["mkp-5x100-0.25-1"],
        parameters=parameters,
        limits={"evaluations": 100},
        strategy={"kind": "search", "runs": 30},
    )
    result = run_quickly(study, tmp_path)
    assert {result.params.get("ranking")} == rankings
    assert ("params.ranking" in result.runs) == (rankings != {None})


def test_a_rule_that_names_the_ranking_sees_its_default():
    rules = {"parameters": {"S": [9, 10]}, "forbidden": ["ranking == 'density' and S == 9"]}
    space = plan(solver="mhpso", strategy={"kind": "grid"}, **rules).target.space
    assert [params["S"] for params in space.combinations() if not space.forbids(params)] == [10]
