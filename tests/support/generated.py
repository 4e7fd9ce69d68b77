"""Hypothesis strategies for instances and parameters."""

import itertools
import os
import random
from decimal import Decimal

from hypothesis import strategies as st

from instances import Covering, Knapsack
from solvers.parameters import Choice, Whole

# Each width of table is compiled apart, so only `make test-slow` tries them all.
ALL_WIDTHS = bool(os.environ.get("SWARMTUNE_TEST_WIDTHS"))
# The largest weight and profit, and the decimal places: one for each width that kernels have.
SCALES = [(20, 100, 0), (10**6, 10**6, 3), (10**15, 10**15, 0), (10**30, 10**30, 10)]
if not ALL_WIDTHS or os.environ.get("NUMBA_BOUNDSCHECK"):  # all scales index alike
    del SCALES[1:]
SEEDS = st.integers(0, 2**64)  # Hypothesis's own generators are ten times as slow
FEW_ITEMS = st.integers(1, 10)
FEW_CONSTRAINTS = st.integers(1, 4)


@st.composite
def knapsacks(draw, n=FEW_ITEMS, m=FEW_CONSTRAINTS):
    """Draws knapsacks, also with zero weights, profits and capacities, and items that never fit."""
    n = draw(n)
    m = draw(m)
    heaviest, dearest, places = draw(st.sampled_from(SCALES))
    rng = random.Random(draw(SEEDS))
    zeros = draw(st.sampled_from([0, 0, 0.3]))

    def numbers(top):
        low = top // 8
        choices = top - low + 1  # `randint` takes three times as long
        return [
            0 if rng.random() < zeros else low + rng.getrandbits(128) % choices for _ in range(n)
        ]

    def decimals(units):
        if not places:
            return units
        return [Decimal(f"{unit}e-{places}") for unit in units]

    weights = [numbers(heaviest) for _ in range(m)]
    shares = [30, 50, 50, 80] * m + [0, 5, 110]
    capacities = [sum(row) * rng.choice(shares) // 100 for row in weights]
    weights[0][0] += draw(st.sampled_from([0, heaviest]))
    return Knapsack(decimals(numbers(dearest)), list(map(decimals, weights)), decimals(capacities))


@st.composite
def coverings(draw, n=FEW_ITEMS, m=FEW_CONSTRAINTS):
    """Draws coverings, also with free or empty columns and rows that only one column covers."""
    n = draw(n)
    m = draw(m)
    _, dearest, places = draw(st.sampled_from(SCALES))
    rng = random.Random(draw(SEEDS))
    cheapest = draw(st.sampled_from([0, dearest // 2, dearest]))
    widest = draw(st.sampled_from([3, 8, 70]))
    costs = [
        Decimal(f"{rng.randint(cheapest, dearest) * (rng.random() > 0.02)}e-{places}")
        for _ in range(n)
    ]
    return Covering(costs, [rng.choices(range(n), k=rng.randint(2, widest)) for _ in range(m)])


def parameters(solver):
    """Draws parameters from their valid ranges, whose ends and small values are likely."""

    def values(declared):
        if isinstance(declared, Choice):
            return st.sampled_from(declared.choices)
        numbers = st.integers if isinstance(declared, Whole) else st.floats
        return (
            st.just(declared.default)
            | numbers(*declared.search)
            | st.sampled_from(declared.valid)
            | numbers(*declared.valid)
        )

    return st.fixed_dictionaries({}, optional={p.name: values(p) for p in solver.parameters})


def optimum(instance):
    subsets = (
        subset
        for k in range(instance.n + 1)
        for subset in itertools.combinations(range(instance.n), k)
    )
    best = max if instance.direction == "maximize" else min
    return best(instance.value(subset) for subset in subsets if instance.is_feasible(subset))
