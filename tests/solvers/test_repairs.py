"""The fast repairs against plain versions written from the paper."""

from fractions import Fraction

import numba
import numpy as np
from generated import knapsacks
from hypothesis import given, settings
from hypothesis import strategies as st

from instances import Knapsack
from instances.knapsack import exact_numbers
from solvers.kernel.bitsets import members, pack
from solvers.kernel.preparing import by_constraint, by_pseudo_utility
from solvers.kernel.swarm import EMPTY, FREE, become, new_swarm, repair

INSTANCES = knapsacks(n=st.sampled_from([1, 5, 30, 64, 65, 513]), m=st.sampled_from([1, 3, 17, 33]))


@numba.njit(_nrt=False)
def repair_bits(problem, swarm, bits):
    become(problem, swarm, FREE, EMPTY, bits, 0)
    repair(problem, swarm, FREE)


def fast(prepared, chosen):
    swarm = new_swarm(prepared.problem, FREE + 1, 0, 1, None)
    repair_bits(prepared.problem, swarm, pack(np.isin(prepared.labels, list(chosen))[None]))
    return set(prepared.labels[members(swarm.bits[FREE])].tolist())


class Plain:
    def __init__(self, knapsack, chosen):
        rows = exact_numbers(knapsack)[1].units.astype(object)
        self.weights, self.chosen = rows[:, :-1], set(chosen)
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
@given(INSTANCES, st.sampled_from([0, 0.2, 0.5, 1]), st.integers(0, 99))
def test_ro1(knapsack, density, seed):
    prepared = by_pseudo_utility(knapsack)
    chosen, order = some_of(prepared.labels, density, seed), prepared.labels.tolist()
    plain = Plain(knapsack, chosen)
    plain.drop(order, slice(None))
    plain.add(order)
    assert fast(prepared, chosen) == plain.chosen


@settings(max_examples=150)
@given(INSTANCES, st.sampled_from([0, 0.2, 0.5, 1]), st.integers(0, 99))
def test_ro2(knapsack, density, seed):
    prepared = by_constraint(knapsack)
    chosen = some_of(prepared.labels, density, seed)
    plain, profits = Plain(knapsack, chosen), exact_numbers(knapsack)[0].units.tolist()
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
