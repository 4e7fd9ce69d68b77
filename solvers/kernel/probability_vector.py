"""The fruit flies' group generating probability vector, kept sparse.

A new bit depends on the guide's bit G, on the difference d = F1 - F2 of two flies, and for some
discretizations on one other fly's bit. Where no two flies differ, d is 0: such a bit takes its
likely value, and its rare flips are found by skipping. Only the disputed bits are drawn one by one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel.bitsets import Bitsets, has, is_empty, lowest, spread, toggle
from solvers.kernel.chance import Rng, failures, skip_trials, successes, threshold, uniform
from solvers.kernel.compiling import step
from solvers.kernel.tables import aligned, borrow, give_back, load, store, vectors_in
from solvers.kernel.vectors import either, without

# Rows of `sets`. Rows 0 and 1 hold the draw for either value of the other fly's bit.
DRAWN = 0
DISPUTED = 2

# Above this chance of a flip, drawing every bit is cheaper than skipping.
_RARE = 0.03


class ProbabilityVector(NamedTuple):
    likely: NDArray[np.bool_]  # [other bit, G]: the likelier new bit for d = 0
    unlikely: NDArray[np.float64]  # [other bit, G, d + 1]: the chance of the opposite bit
    unlikely_thresholds: NDArray[np.uint32]  # the same, for `successes`
    cases: int  # 2 if the other fly's bit matters, else 1
    rare: float  # the largest chance of a flip for d = 0, or 0 where nothing is skipped
    hazard: float
    dense: bool  # every bit counts as disputed
    sets: Bitsets
    disputed: NDArray[np.int64]  # the disputed bits
    thresholds: NDArray[np.uint32]  # [other bit]: their chances of being unlikely
    counts: NDArray[np.int16]
    state: NDArray[np.int64]  # how many bits are disputed; the bits to pass before the next flip


def probability_vector(chances: NDArray[np.float64], everything: Bitsets) -> ProbabilityVector:
    """`chances[other bit, G, d + 1]` is the chance that the new bit is 1."""
    likely = chances[:, :, 1] > 0.5
    unlikely = np.where(likely[:, :, None], 1 - chances, chances)
    largest = float(unlikely[:, :, 1].max())
    rare = largest if largest <= _RARE else 0.0
    words = everything.shape[1]
    return ProbabilityVector(
        likely,
        unlikely,
        np.vectorize(threshold, [np.uint32])(unlikely),
        cases=1 if np.array_equal(chances[0], chances[1]) else 2,
        rare=rare,
        hazard=-math.log1p(-rare),
        dense=largest > _RARE,
        sets=aligned((3, words), np.int64),
        disputed=aligned((64 * words,), np.int64),
        thresholds=aligned((2, 64 * words), np.uint32),
        counts=aligned((1, 64), np.int16),
        state=np.array([0, -1], np.int64),
    )


@step
def from_population(
    p: ProbabilityVector, everything: Bitsets, flies: Bitsets, guide: int, start: int, N: int
) -> None:
    """F1 and F2 are drawn for each bit, so only the count of ones in a place matters."""
    for k in range(vectors_in(flies)):
        leader = load(flies, start, k)
        differing = load(everything, 0, k) if p.dense else leader ^ leader
        for fly in range(start + 1, start + N):
            differing |= leader ^ load(flies, fly, k)
        store(p.sets, DISPUTED, k, differing)
    size = 0
    per_pair = 1 / (N * (N - 1))
    for w in range(flies.shape[1]):
        word = p.sets[DISPUTED, w]
        if word:
            _count_ones(p, flies, start, N, w)
        while word:
            place = lowest(word)
            word &= word - 1
            ones = np.int64(p.counts[0, np.uint64(place)])
            unequal = ones * (N - ones) * per_pair
            _dispute(p, size, 64 * w + place, flies[guide, w] >> place & 1, unequal)
            size += 1
    p.state[0] = size


@step
def from_pair(
    p: ProbabilityVector, everything: Bitsets, flies: Bitsets, guide: int, F1: int, F2: int
) -> None:
    """F1 and F2 are the same for all bits, so each bit's d is known and its threshold is looked up.

    `_dispute` would compute the same threshold, and make a run with a small b up to 20% slower.
    """
    size = 0
    for w in range(flies.shape[1]):
        up = flies[F1, w] & ~flies[F2, w]
        down = flies[F2, w] & ~flies[F1, w]
        ones = flies[guide, w]
        word = everything[0, w] if p.dense else up | down
        p.sets[DISPUTED, w] = word
        while word:
            place = lowest(word)
            word &= word - 1
            G = ones >> place & 1
            d = (up >> place & 1) - (down >> place & 1)
            p.disputed[np.uint64(size)] = 64 * w + place
            for other in range(p.cases):
                at = other, np.uint64(G), np.uint64(d + 1)
                p.thresholds[other, np.uint64(size)] = p.unlikely_thresholds[at]
            size += 1
    p.state[0] = size


@step
def _count_ones(p: ProbabilityVector, flies: Bitsets, start: int, N: int, w: int) -> None:
    low = spread(0)
    high = spread(0)
    for fly in range(start, start + N):
        word = flies[np.uint64(fly), np.uint64(w)]
        low += spread(word)
        high += spread(word >> 32)
    store(p.counts, 0, 0, low)
    store(p.counts, 0, 1, high)


@step
def _dispute(p: ProbabilityVector, slot: int, j: int, G: int, unequal: float) -> None:
    """Lists bit `j`, where d is -1 with the chance `unequal`, and +1 with the same."""
    p.disputed[np.uint64(slot)] = j
    for other in range(p.cases):
        g = np.uint64(G)
        chance = (
            unequal * p.unlikely[other, g, 0]
            + (1 - unequal - unequal) * p.unlikely[other, g, 1]
            + unequal * p.unlikely[other, g, 2]
        )
        p.thresholds[other, np.uint64(slot)] = threshold(chance)


@step
def draw(
    p: ProbabilityVector,
    rng: Rng,
    n: int,
    everything: Bitsets,
    flies: Bitsets,
    guide: int,
    other: int,
) -> None:
    """Puts a new fly's bits into the row DRAWN."""
    for case in range(p.cases):
        for k in range(vectors_in(flies)):
            ones = load(flies, guide, k)
            zeros = without(load(everything, 0, k), ones)
            none = ones ^ ones
            likely = either(p.likely[case, 1], ones, none) | either(p.likely[case, 0], zeros, none)
            store(p.sets, case, k, likely)
        _flip_disputed(p, rng, case)
        _flip_rare(p, rng, n, flies, guide, case)
    if p.cases == 2:
        for k in range(vectors_in(flies)):
            bits = load(flies, other, k)
            store(p.sets, DRAWN, k, without(load(p.sets, 0, k), bits) | load(p.sets, 1, k) & bits)


@step
def _flip_disputed(p: ProbabilityVector, rng: Rng, case: int) -> None:
    size = p.state[0]
    state = borrow(rng, 0)
    for group in range(size + 63 >> 6):
        flips = 0
        left = size - 64 * group
        for k in range(4):
            thresholds = load(p.thresholds, case, 4 * group + k)
            if 16 * k < left and not is_empty(thresholds):
                flips |= successes(state, thresholds) << 16 * k
            else:
                skip_trials(state, 16)
        if left < 64:
            flips &= (1 << left) - 1
        if p.dense:  # then the disputed bits are all bits, in their order
            p.sets[np.uint64(case), np.uint64(group)] ^= flips
            continue
        while flips:
            toggle(p.sets, case, p.disputed[np.uint64(64 * group + lowest(flips))])
            flips &= flips - 1
    give_back(state, rng, 0)


@step
def _flip_rare(
    p: ProbabilityVector, rng: Rng, n: int, flies: Bitsets, guide: int, case: int
) -> None:
    """Skips at the largest rate, and keeps each landing in proportion to that bit's own."""
    j = p.state[1] if p.state[1] >= 0 else failures(rng, p.hazard)
    while j < n:
        chance = p.unlikely[case, has(flies, guide, j), 1]
        if not has(p.sets, DISPUTED, j) and uniform(rng) * p.rare < chance:
            toggle(p.sets, case, j)
        j += 1 + failures(rng, p.hazard)
    p.state[1] = j - n
