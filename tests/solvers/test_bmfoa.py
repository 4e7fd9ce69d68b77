"""The item frequency tree and its operators, against a plain tree with pointers."""

from collections import Counter, defaultdict

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from instances import Knapsack
from solvers import bmfoa
from solvers.kernel import frequency_tree, sorting
from solvers.kernel.bitsets import pack
from solvers.kernel.lists import new_list
from solvers.kernel.swarm import new_swarm

# The paper's table 1, with items counted from 0.
PROFITS = np.array([2, 6, 13, 8, 5])
DB = np.array(
    [np.isin(range(1, 6), t) for t in ([3, 1, 4], [2, 1], [2, 3, 5], [2, 3, 1], [2, 3], [2, 4])]
)

build, weight, candidates, rank, add_operator, drop_operator = (
    numba.njit(_nrt=False, no_cfunc_wrapper=True)(step)
    for step in (
        *(frequency_tree.build, frequency_tree.weight, frequency_tree.candidates),
        *(sorting.rank, bmfoa.add_operator, bmfoa.drop_operator),
    )
)


def fast_tree(transactions, values):
    bits = pack(transactions)
    n = transactions.shape[1]
    tree = frequency_tree.new_tree(n, bits.shape[1], len(bits))
    tree.transactions[: len(bits)] = bits
    tree.values[:] = values
    build(tree, new_list(n))
    return tree


def plain_search(transactions, values, rare):
    """Follows algorithms 1 and 2. A node is its path from the root."""
    header = np.argsort(-transactions.sum(axis=0), kind="stable")
    count = Counter()
    virtual = Counter()
    for transaction, value in zip(transactions, values, strict=True):
        path = tuple(header[transaction[header]])
        for depth in range(1, len(path) + 1):
            count[path[:depth]] += 1
            virtual[path[:depth]] += value
    weights = defaultdict(float)
    total_count = count.total()
    total_value = virtual.total()
    for node in [node for node in count if node[-1] == rare]:
        while node := node[:-1]:
            weights[node[-1]] += count[node] / total_count + virtual[node] / total_value
    return weights


def test_the_papers_tables_1_and_2():
    tree = fast_tree(DB, DB @ PROFITS)
    assert tree.values.tolist() == [23, 8, 24, 21, 19, 14]
    assert tree.counts.tolist() == [3, 5, 4, 2, 1] and (tree.header + 1).tolist() == [2, 3, 1, 4, 5]
    assert tree.lengths.tolist() == [3, 1, 2, 2, 1]  # nodes of each item
    # An item's nodes together hold its count and its virtual value in the database.
    held = [weight(tree, i, i) * frequency_tree.UNIT for i in range(5)]
    virtual = (np.array(held) - tree.counts / 15) * (52 + 86 + 87 + 37 + 24)
    assert virtual == pytest.approx([52, 86, 87, 37, 24], abs=1e-4)


@given(
    st.sampled_from([3, 20, 70, 520]),
    st.sampled_from([1, 5, 17]),
    st.integers(0, 999),
    st.booleans(),
)
def test_the_down_to_top_search(n, size, seed, inside):
    rng = np.random.default_rng(seed)
    transactions = (rng.random(n) < 0.5) ^ (rng.random((size, n)) < 2 / n)
    values = rng.integers(1, 99, size)
    location = rng.random(n) < 0.5
    rare = rng.integers(n)
    tree = fast_tree(transactions, values)
    pool = new_list(n)
    listed = pool[: candidates(tree, rare, pack(location[None]), 0, inside, pool)].tolist()
    weights = {i: weight(tree, rare, i) * frequency_tree.UNIT for i in listed}
    expected = plain_search(transactions, values.tolist(), rare)
    assert weights == pytest.approx(
        {i: w for i, w in expected.items() if location[i] == inside}, abs=1e-7
    )


def test_the_add_and_drop_operators_draw_with_the_papers_probabilities():
    setup = bmfoa.set_up(Knapsack(PROFITS, [[1] * 5], [3]), bmfoa.SOLVER.complete({}))
    swarm = new_swarm(setup.prepared.problem, setup.rows, 1, 1, None)
    settings = setup.arguments[0]
    tree = fast_tree(DB, DB @ PROFITS)
    expected = plain_search(DB, (DB @ PROFITS).tolist(), 3)
    swarm.pool[:3] = [0, 1, 2]
    shares = np.array([expected[i] for i in range(3)]) / sum(expected.values())
    added = [add_operator(swarm, settings, tree, 3, 3) for _ in range(5000)]
    dropped = [drop_operator(swarm, tree, 3, 3) for _ in range(5000)]
    assert np.bincount(added) / 5000 == pytest.approx(shares, abs=0.025)
    assert np.bincount(dropped) / 5000 == pytest.approx((1 - shares) / 2, abs=0.025)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=40), st.data())
def test_rank_is_a_stable_sort(keys, data):
    keys, count = np.array(keys, float), data.draw(st.integers(0, len(keys)))
    rank(keys, order := np.zeros(len(keys), np.int64), count)
    assert order[:count].tolist() == np.argsort(-keys, kind="stable")[:count].tolist()


def test_phi_has_two_spellings():
    assert solvers.solve("bmfoa", "mkp-2x9-0.5-1", {"φ": 30}, evaluations=1).params["phi"] == 30
