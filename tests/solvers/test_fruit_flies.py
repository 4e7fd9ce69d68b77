"""New flies, and whole runs, against plain versions written from the paper."""

import functools
import itertools
import math
import operator
from typing import NamedTuple

import numba
import numpy as np
import pytest
from scipy import stats

import instances
import solvers
from solvers.binarization import DISCRETIZATIONS, TRANSFERS, chances
from solvers.kernel import probability_vector as vector
from solvers.kernel.bitsets import pack
from solvers.kernel.chance import generator
from solvers.kernel.preparing import by_pseudo_utility


def test_transfer_functions_at_one():
    expected = [0.8808, 0.7311, 0.6225, 0.5826, 0.7899, 0.7616, 0.7071, 0.6391]
    assert [T(1) for T in TRANSFERS.values()] == pytest.approx(expected, abs=1e-4)
    assert [T(-1) for T in TRANSFERS.values()] == pytest.approx(
        [1 - x for x in expected[:4]] + expected[4:], abs=1e-4
    )
    assert [round(T(-1000), 2) for T in TRANSFERS.values()] == [0] * 4 + [1] * 4


@functools.cache
def transferred(transfer, b):
    """T(b (G + (F1 - F2) / 2 - 1 / 2)), looked up by the three bits."""
    T = np.vectorize(TRANSFERS[transfer])
    G, F1, F2 = np.indices((2, 2, 2))
    return T(b * (G + (F1 - F2) / 2 - 1 / 2))


def plain_chance(params, G, F1, F2, old, drawn):
    """For each bit, the chance that it is 1 in the new fly."""
    T = transferred(params["transfer"], params["b"])[G, F1, F2]
    alpha = params.get("alpha", 1 / 3)
    return {
        "standard": lambda: T,
        "complement": lambda: T * (1 - old),
        "static": lambda: np.where(T <= alpha, 0, np.where(T <= (1 + alpha) / 2, old, 1)),
        "elitist": lambda: T * G,
        "roulette": lambda: T * drawn,
    }[params["discretization"]]()


@numba.njit(_nrt=False, no_cfunc_wrapper=True)
def draw_many(p, rng, n, everything, flies, N, per_bit, drawn):
    if per_bit:
        vector.from_population(p, everything, flies, N, 0, N)
    else:
        vector.from_pair(p, everything, flies, N, 1, 2)
    for k in range(len(drawn)):
        vector.draw(p, rng, n, everything, flies, N, 3)
        for w in range(drawn.shape[1]):
            drawn[k, w] = p.sets[vector.DRAWN, w]


@pytest.mark.parametrize("per_bit", [True, False])
@pytest.mark.parametrize("discretization", DISCRETIZATIONS)
@pytest.mark.parametrize(
    ("transfer", "b"), [("s2", 9), ("s4", 5), ("s1", 30), ("v2", 5), ("v4", 1)]
)
def test_each_bit_of_a_new_fly_has_the_papers_chance(transfer, b, discretization, per_bit):
    n = 530
    N = 5
    draws = 20_000
    rng = np.random.default_rng(1)
    flies = (rng.random(n) < 0.5) ^ (rng.random((N + 1, n)) < 0.1)  # the last is the guide
    params = {"transfer": transfer, "b": b, "discretization": discretization}
    x = flies.astype(int)
    pairs = list(itertools.permutations(range(N), 2)) if per_bit else [(1, 2)]
    expected = np.mean(
        [plain_chance(params, x[N], x[a], x[c], x[3], x[3]) for a, c in pairs], axis=0
    )

    everything = pack(np.ones((1, n), bool))
    p = vector.probability_vector(chances(b, transfer, discretization, 1 / 3), everything)
    drawn = np.zeros((draws, everything.shape[1]), np.int64)
    draw_many(p, generator(1), n, everything, pack(flies), N, per_bit, drawn)
    bits = np.unpackbits(drawn.view(np.uint8), axis=1, bitorder="little")

    assert not bits[:, n:].any()
    low, high = stats.binom.interval(1 - 1e-8, draws, expected.clip(0, 1))
    ones = bits[:, :n].sum(axis=0)
    assert ((low <= ones) & (ones <= high)).all()
    # Independent bits make the variance of their sum the sum of their variances.
    spread = (expected * (1 - expected)).sum()
    assert bits.sum(axis=1).var() == pytest.approx(spread, rel=0.08, abs=0.002)


class Fly(NamedTuple):
    bits: np.ndarray
    value: int


def plain_bfoa(knapsack, params, evaluations, rng):
    order = by_pseudo_utility(knapsack).labels
    profits = knapsack.profits[order]
    weights = knapsack.weights[:, order].T.copy()
    capacities = knapsack.capacities
    n = len(order)
    N = params["N"]
    places = np.arange(n)
    pairs = np.array(list(itertools.permutations(range(N), 2)))
    evaluated = []
    by_value = operator.attrgetter("value")

    def evaluate(bits):
        x = plain_ro1(bits.astype(int), weights, capacities.copy())
        evaluated.append(Fly(x, int(profits.dot(x))))
        return evaluated[-1]

    old = G = None
    while len(evaluated) < evaluations:
        if old is not None:
            # F1 and F2 for each fly and bit. One pair serves all along an axis of length 1.
            size = {"bit": (N, n), "fly": (N, 1), "generation": (1, 1)}[params["pair"]]
            F = pairs[rng.integers(len(pairs), size=size)]
            F1 = old[F[..., 0], places]
            F2 = old[F[..., 1], places]
            drawn = old[rng.choice(N, N, p=old @ profits / (old @ profits).sum())]
            chance = plain_chance(params, G, F1, F2, old, drawn)
        else:
            chance = 1 if params["start"] == "greedy" else 0.5
        new = []
        for bits in rng.random((N, n)) < chance:
            fly = evaluate(bits)
            flips = [rng.permutation(n) < params["L"] for _ in range(params["S"])]
            neighbour = max((evaluate(fly.bits ^ flip) for flip in flips), key=by_value)
            moves = params["move"] == "always" or neighbour.value > fly.value
            new.append(neighbour if moves else fly)
        old = np.array([fly.bits for fly in new])
        G = max(evaluated if params["guide"] == "ever" else new, key=by_value).bits
    return max(fly.value for fly in evaluated[:evaluations])


@numba.njit
def plain_ro1(x, weights, slack):
    """Loops, because Numba compiles and runs them faster than expressions on small arrays."""
    n, m = weights.shape
    for j in range(n):
        for i in range(m):
            slack[i] -= x[j] * weights[j, i]
    for j in range(n - 1, -1, -1):
        if x[j] and min(slack) < 0:
            x[j] = 0
            for i in range(m):
                slack[i] += weights[j, i]
    for j in range(n):
        fits = not x[j]
        for i in range(m):
            fits &= weights[j, i] <= slack[i]
        if fits:
            x[j] = 1
            for i in range(m):
                slack[i] -= weights[j, i]
    return x


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"move": "better"},
        {"guide": "ever", "L": 6, "S": 1},
        {"pair": "fly"},
        {"pair": "generation", "move": "better"},
        {"start": "greedy"},
        {"b": 6},
        {"discretization": "roulette"},
        {"discretization": "static", "alpha": 0.4},
        {"discretization": "complement", "transfer": "v3"},
        {"discretization": "elitist", "transfer": "s4"},
    ],
    ids=str,
)
def test_whole_runs_are_distributed_like_a_plain_version(changes):
    knapsack = instances.load("mkp-5x80-0.5-1")
    rng = np.random.default_rng(1)
    params = {"N": 6, "S": 2} | changes
    runs = [solvers.solve("bfoa", knapsack, params, seed=k, evaluations=150) for k in range(600)]
    fast = [run.value for run in runs]
    plain = [plain_bfoa(knapsack, runs[0].params, 150, rng) for _ in range(150)]
    error = np.std(fast) * math.sqrt(1 / len(fast) + 1 / len(plain))
    assert abs(np.mean(fast) - np.mean(plain)) < 3.5 * error
