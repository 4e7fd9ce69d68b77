"""The fast repairs against plain versions written from the papers."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from generated import coverings, knapsacks, optimum
from hypothesis import given, settings
from hypothesis import strategies as st

import instances
from instances import Covering, Knapsack
from instances.covering import exact_entries
from instances.knapsack import exact_numbers
from solvers.kernel.bitsets import members, pack
from solvers.kernel.compiling import Kernel
from solvers.kernel.knapsack import AddUntilMisfit, DropAtRandom
from solvers.kernel.preparing import by_constraint, by_density, by_pseudo_utility, repaired_by
from solvers.kernel.reducing import column_domination, reduced
from solvers.kernel.swarm import EMPTY, FREE, become, new_swarm, repair

ITEMS = st.sampled_from([1, 5, 30, 64, 65, 513])
INSTANCES = knapsacks(n=ITEMS, m=st.sampled_from([1, 3, 65]))
OF_EVERY_WIDTH = knapsacks(n=ITEMS, m=st.sampled_from([1, 8, 9, 16, 17, 32, 33, 64, 65]))


@Kernel
def repair_bits(problem, swarm, bits):
    become(problem, swarm, FREE, EMPTY, bits, 0)
    repair(problem, swarm, FREE)


def fast(prepared, chosen, seed=0):
    swarm = new_swarm(prepared.problem, FREE + 1, seed, 1, None)
    arguments = prepared.problem, swarm, pack(np.isin(prepared.labels, list(chosen))[None])
    repair_bits.compiled_for(*arguments)(*arguments)
    return set(prepared.labels[members(swarm.bits[FREE])].tolist())


class Plain:
    def __init__(self, knapsack, chosen):
        rows = exact_numbers(knapsack)[1].units.astype(object)
        self.weights = rows[:, :-1]
        self.chosen = set(chosen)
        self.slack = rows[:, -1] - self.weights[:, sorted(chosen)].sum(axis=1)

    def drop(self, order, constraints):
        for j in reversed(order):
            if j in self.chosen and (self.slack[constraints] < 0).any():
                self.chosen.remove(j)
                self.slack += self.weights[:, j]

    def add(self, order):
        for j in order:
            if j not in self.chosen and (self.weights[:, j] <= self.slack).all():
                self.chosen.add(j)
                self.slack -= self.weights[:, j]


def some_of(labels, density, seed):
    return labels[np.random.default_rng(seed).random(len(labels)) < density].tolist()


@settings(max_examples=150)
@given(OF_EVERY_WIDTH, st.sampled_from([0, 0.2, 0.5, 1]), st.integers(0, 99))
def test_ro1(knapsack, density, seed):
    prepared = by_pseudo_utility(knapsack)
    chosen = some_of(prepared.labels, density, seed)
    order = prepared.labels.tolist()
    plain = Plain(knapsack, chosen)
    plain.drop(order, slice(None))
    plain.add(order)
    assert fast(prepared, chosen) == plain.chosen


@settings(max_examples=150)
@given(INSTANCES, st.sampled_from([0, 0.2, 0.5, 1]), st.integers(0, 99))
def test_ro2(knapsack, density, seed):
    prepared = by_constraint(knapsack)
    chosen = some_of(prepared.labels, density, seed)
    plain = Plain(knapsack, chosen)
    profits = exact_numbers(knapsack)[0].units.tolist()
    lists = prepared.labels[prepared.problem.by_ratio].tolist()
    for row, order in zip(plain.weights, lists, strict=True):
        ratios = [
            Fraction(profits[j], row[j]) if row[j] else np.inf if profits[j] else 0 for j in order
        ]
        assert (np.diff(np.arctan(np.array(ratios, float))) <= 1e-12).all()
    for i, order in enumerate(lists):
        plain.drop(order, [i])
    for i in np.argsort(plain.slack, kind="stable"):  # the paper goes through all, tightest first
        plain.add(lists[i])
    assert fast(prepared, chosen) == plain.chosen


def test_ro1_ranks_by_pseudo_utility_and_leaves_out_what_never_fits():
    # Only the first constraint binds. Items 1 and 4 tie, and item 3 is too heavy for the second.
    knapsack = Knapsack([10, 6, 9, 99, 12], [[10, 3, 3, 1, 6], [1, 1, 1, 500, 1]], [11, 100])
    assert by_pseudo_utility(knapsack).labels.tolist() == [2, 4, 1, 0]


def test_an_instance_is_prepared_once():
    knapsack = Knapsack([1, 2], [[1, 1]], [1])
    assert by_pseudo_utility(knapsack) is by_pseudo_utility(knapsack)


def test_density_is_the_least_profit_times_capacity_over_weight():
    knapsack = Knapsack([6, 6, 5, 1], [[1, 3, 0, 0], [30, 10, 10, 0]], [4, 40])
    assert by_density(knapsack).labels.tolist() == [3, 2, 0, 1]  # none, 20, 8 and 8


@given(INSTANCES, st.sampled_from([0, 0.2, 1]), st.integers(0, 99))
def test_cro_as_printed_stops_at_the_first_misfit(knapsack, density, seed):
    prepared = repaired_by(AddUntilMisfit, by_density(knapsack))
    chosen = some_of(prepared.labels, density, seed)
    order = prepared.labels.tolist()
    plain = Plain(knapsack, chosen)
    plain.drop(order, slice(None))
    for j in order:
        plain.add([j])
        if j not in plain.chosen:
            break
    assert fast(prepared, chosen) == plain.chosen


def test_the_random_drop_takes_items_in_any_order_and_no_more_than_it_must():
    prepared = repaired_by(DropAtRandom, by_density(Knapsack([1, 2, 3], [[1, 1, 2]], [2])))
    left = Counter(tuple(sorted(fast(prepared, [0, 1, 2], seed))) for seed in range(3000))
    shares = {(0, 1): 1 / 3, (2,): 1 / 3, (0,): 1 / 6, (1,): 1 / 6}
    assert {key: count / 3000 for key, count in left.items()} == pytest.approx(shares, abs=0.03)


@settings(max_examples=100)
@given(
    coverings(n=st.sampled_from([5, 64, 200, 520]), m=st.sampled_from([4, 65, 300, 520, 1100])),
    st.sampled_from([0, 0.05, 0.5, 1]),
    st.integers(0, 99),
)
def test_the_covering_repair(covering, density, seed):
    prepared = reduced(covering)
    chosen = some_of(prepared.labels, density, seed)
    order = prepared.labels.tolist()
    costs = exact_entries(covering)[0].units.astype(float)
    covers = np.zeros((covering.n, covering.m), bool)
    for i, row in enumerate(covering.rows):
        covers[row, i] = True
    plain = set(chosen)
    counts = covers[[*chosen, *prepared.fixed]].sum(axis=0)
    for i in range(covering.m):
        if counts[i] == 0:
            options = [j for j in order if covers[j, i]]
            best = min(
                options, key=lambda j: Fraction(costs[j]) / (covers[j] & (counts == 0)).sum().item()
            )
            plain.add(best)
            counts += covers[best]
    for j in reversed(order):
        if j in plain and (counts[covers[j]] > 1).all():
            plain.remove(j)
            counts -= covers[j]
    assert fast(prepared, chosen) == plain


@given(coverings(m=st.integers(1, 12)))
def test_the_reduction_keeps_the_optimum(covering):
    prepared = reduced(covering)
    kept = sorted([*prepared.fixed, *prepared.labels.tolist()])
    exact = exact_entries(covering)[0]
    costs = [exact.text(int(units)) for units in exact.units[kept]]
    rows = [[kept.index(j) for j in row if j in kept] for row in covering.rows]
    assert optimum(Covering(costs, rows)) == optimum(covering)


def test_inclusion_and_domination_feed_each_other():
    # Column 0 alone covers row 0. Without row 1, column 1 is dearer than column 2, then alone.
    prepared = reduced(Covering([5, 3, 2], [[0], [0, 1], [1, 2]]))
    assert (prepared.fixed, prepared.problem.n) == ((0, 2), 0)


def test_domination_keeps_170_columns_of_scp41(data):
    costs, rows, columns = exact_entries(instances.load("scp41"))  # its file is sorted by cost
    assert (~column_domination(costs.units, rows, columns)).sum() == 170
