"""Runs of bits that start anywhere in a bitset. Each row needs one spare word at its end."""

import numpy as np

from solvers.kernel.bitsets import Bitsets
from solvers.kernel.compiling import step


@step
def swap_segments(sets: Bitsets, a: int, a_from: int, b: int, b_from: int, length: int) -> None:
    """Swaps `length` bits between two different rows."""
    for done in range(0, length, 64):
        differing = _word_at(sets, a, a_from + done) ^ _word_at(sets, b, b_from + done)
        differing &= _unsigned_shift(-1, 64 - min(length - done, 64))
        _toggle_at(sets, a, a_from + done, differing)
        _toggle_at(sets, b, b_from + done, differing)


@step
def _word_at(sets: Bitsets, row: int, start: int) -> int:
    w = np.uint64(start >> 6)
    place = start & 63
    # Two shifts, because one by 64 is undefined.
    upper = sets[row, w + np.uint64(1)] << 1 << 63 - place
    return int(_unsigned_shift(sets[row, w], place) | upper)


@step
def _toggle_at(sets: Bitsets, row: int, start: int, word: int) -> None:
    w = np.uint64(start >> 6)
    place = start & 63
    sets[row, w] ^= word << place
    sets[row, w + np.uint64(1)] ^= _unsigned_shift(_unsigned_shift(word, 1), 63 - place)


@step
def _unsigned_shift(word: int, places: int) -> int:
    return int(np.int64(np.uint64(word) >> np.uint64(places)))
