"""Random numbers from SplitMix64 (Steele, Lea and Flood 2014), with its state as an argument."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from solvers.kernel.compiling import Narrow, intrinsic, step
from solvers.kernel.tables import borrow, give_back
from solvers.kernel.vectors import I32, I64, as_mask, sixteen, splat

Rng = NDArray[np.int64]  # a table of one element, so that a loop can `borrow` it

NEVER = 2**62

_GAMMA = 0x9E3779B97F4A7C15
_SIGNED_GAMMA = _GAMMA - 2**64


def generator(seed: int) -> Rng:
    """Makes a random state. Seeds are hashed, so that neighbouring ones give unrelated streams."""
    state = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return state.view(np.int64)[None].view(Narrow)


def _draw(context: Any, builder: Any, kind: Any, rng: Any, lanes: int) -> Any:
    """Draws `lanes` outputs. Each is a hash of a counter, so they can be made side by side."""
    vector = ir.VectorType(I64, lanes)
    pointer = context.make_array(kind)(context, builder, rng).data
    state = builder.load(pointer)
    builder.store(builder.add(state, I64(_GAMMA * lanes % 2**64)), pointer)
    steps = vector([_GAMMA * (k + 1) % 2**64 for k in range(lanes)])
    z = builder.add(splat(builder, state, lanes), steps)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = builder.xor(z, builder.lshr(z, vector([shift] * lanes)))
        z = builder.mul(z, vector([factor] * lanes))
    return builder.xor(z, builder.lshr(z, vector([31] * lanes)))


@intrinsic
def random_word(_: Any, rng: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(_draw(context, builder, rng, args[0], 1), I64)

    return types.int64(rng), emit


@intrinsic
def successes(_: Any, rng: Any, thresholds: Any) -> Any:
    """Makes sixteen trials at once, and gives the mask of those that succeed. See `threshold`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        draws = builder.bitcast(_draw(context, builder, rng, args[0], 8), ir.VectorType(I32, 16))
        return as_mask(builder, builder.icmp_unsigned("<", draws, args[1]), 32)

    return types.int64(rng, thresholds), emit


@step
def skip_trials(rng: Rng, count: int) -> None:
    """Moves on as if an even number of the trials of `successes` had been made."""
    rng[0, 0] += (count >> 1) * _SIGNED_GAMMA


@step
def biased_word(rng: Rng, probability: float) -> Any:
    """Draws 64 bits, each 1 with the given probability."""
    word = 0
    thresholds = sixteen(threshold(probability))
    for k in range(4):
        word |= successes(rng, thresholds) << 16 * k
    return word


@step
def threshold(probability: float) -> int:
    """Turns a probability into a 32-bit lane for `successes`, to within 2.4e-10."""
    return min(int(probability * 2.0**32 + 0.5), 2**32 - 1)


@step
def uniform(rng: Rng) -> Any:
    """Draws a number in [0, 1)."""
    return (random_word(rng) >> 11 & 2**53 - 1) * 2.0**-53


@step
def below(rng: Rng, bound: int) -> Any:
    """Draws a whole number in [0, bound), for a bound under 2**31."""
    return (random_word(rng) >> 32 & 2**32 - 1) * bound >> 32


@step
def failures(rng: Rng, hazard: float) -> int:
    """Draws how many trials fail before a success, for `hazard = -log(1 - chance of success)`.

    One draw stands for all those trials, which pays where success is rare.
    """
    if hazard <= 0:
        return NEVER
    return int(min(-math.log(1 - uniform(rng)) / hazard, NEVER))


@step
def deal(rng: Rng, deck: NDArray[np.int32], count: int) -> int:
    """Shuffles the deck's first `count` cards as Fisher and Yates do. Gives how many there are."""
    count = min(count, len(deck))
    state = borrow(rng, 0)
    for drawn in range(count):
        here = np.uint64(drawn)
        there = np.uint64(drawn + below(state, len(deck) - drawn))
        deck[here], deck[there] = deck[there], deck[here]
    give_back(state, rng, 0)
    return count
