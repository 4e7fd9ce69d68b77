"""Sets of items as rows of 64-bit words, handled a vector of 512 bits at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from solvers.kernel.compiling import intrinsic, step
from solvers.kernel.tables import BITS, load, table
from solvers.kernel.vectors import I32, I64, Vector, greater, lane, nonzero, sixteen, splat

Bitsets = NDArray[np.int64]  # signed, since Numba turns a mix of signed and unsigned into floats

WORDS = BITS // 64


def pack(truths: NDArray[np.bool_], narrow: bool = False) -> Bitsets:
    """Packs each row of truth values into a bitset."""
    padded = np.pad(truths, ((0, 0), (0, -truths.shape[1] % 64)))
    words = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.int64)
    return table(words, np.int64, narrow)


def members(words: Bitsets) -> NDArray[np.intp]:
    return np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))


@intrinsic
def lowest(_: Any, word: Any) -> Any:
    """Gives the place of the lowest set bit of a word that is not 0."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(
        args[0], ir.IntType(1)(1)
    )


@intrinsic
def highest(_: Any, word: Any) -> Any:
    """Gives the place of the highest set bit of a word that is not 0."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.xor(
        builder.ctlz(args[0], ir.IntType(1)(1)), I64(63)
    )


@intrinsic
def ones(_: Any, word: Any) -> Any:
    """Counts the set bits of a word."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def only(_: Any, j: Any) -> Any:
    """Gives the vector that holds item `j`, with only that bit set."""
    vector = Vector(64, WORDS)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = splat(builder, builder.and_(args[0], I64(BITS - 1)), WORDS)
        shift = builder.sub(place, vector.llvm([64 * k for k in range(WORDS)]))
        inside = builder.icmp_unsigned("<", shift, vector.llvm([64] * WORDS))
        bit = builder.shl(vector.llvm([1] * WORDS), shift)
        return builder.select(inside, bit, vector.llvm(None))

    return vector(types.int64), emit


@intrinsic
def spread(_: Any, word: Any) -> Any:
    """Spreads the low 32 bits of a word over 32 lanes of 0 or 1, to count bits by their place."""
    vector = Vector(16, 32)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        truths = builder.bitcast(builder.trunc(args[0], I32), ir.VectorType(ir.IntType(1), 32))
        return builder.zext(truths, vector.llvm)

    return vector(types.int64), emit


@intrinsic
def _lesser_where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Gives `a`, with `b` in the lanes where `b` is less, as unsigned, and the mask is set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.trunc(args[0], ir.IntType(a.lanes))
        truths = builder.bitcast(mask, ir.VectorType(ir.IntType(1), a.lanes))
        offered = builder.select(truths, args[2], a.llvm([-1] * a.lanes))
        return builder.select(builder.icmp_unsigned("<", offered, args[1]), offered, args[1])

    return a(types.int64, a, a), emit


@intrinsic
def _highest_lanes(_: Any) -> Any:
    vector = Vector(32, 16)
    return vector(), lambda *_: vector.llvm([-1] * 16)


@intrinsic
def _least_lane(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.vector.reduce.umin.v{vector.lanes}i32"
        return builder.zext(_call(builder, name, I32, args[0]), I64)

    return types.int64(vector), emit


@step
def least_among(keys: NDArray[np.int32], row: int, sets: Bitsets, members: int) -> Any:
    """Gives the least of a row's keys over the members of a set, or 2**32 - 1 if it has none.

    The row's length is a multiple of 64.
    """
    least = _highest_lanes()
    for w in range(keys.shape[1] >> 6):
        word = sets[np.uint64(members), np.uint64(w)]
        for k in range(4):
            least = _lesser_where(word >> 16 * k, least, load(keys, row, 4 * w + k))
    return _least_lane(least)


@step
def under(keys: NDArray[np.int32], w: int, bound: int) -> Any:
    """Gives word `w` of the set whose members have a key below a bound. The keys are one row."""
    word = 0
    for k in range(4):
        word |= greater(sixteen(bound), load(keys, 0, 4 * w + k)) << 16 * k
    return word


@intrinsic
def is_empty(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = vector.bits * vector.lanes // 64
        as_words = builder.bitcast(args[0], ir.VectorType(I64, words))
        union = _call(builder, f"llvm.vector.reduce.or.v{words}i64", I64, as_words)
        return builder.icmp_unsigned("==", union, I64(0))

    return types.boolean(vector), emit


@step
def first(vector: Any) -> Any:
    """Gives the lowest member of a vector that is not empty."""
    k = lowest(nonzero(vector))
    return 64 * k + lowest(lane(vector, k))


@step
def word_of(sets: Bitsets, row: int, w: int) -> Any:
    """Reads word `w` of a set. Unsigned indices spare Numba its test for negative ones."""
    return sets[np.uint64(row), np.uint64(w)]


@step
def has(sets: Bitsets, row: int, j: int) -> Any:
    return word_of(sets, row, j >> 6) >> (j & 63) & 1


@intrinsic
def population(_: Any, vector: Any) -> Any:
    """Counts the set bits of a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counts = _call(builder, f"llvm.ctpop.v{vector.lanes}i64", vector.llvm, args[0])
        return _call(builder, f"llvm.vector.reduce.add.v{vector.lanes}i64", I64, counts)

    return types.int64(vector), emit


def _call(builder: Any, name: str, result: Any, argument: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [argument])


@step
def toggle(sets: Bitsets, row: int, j: int) -> None:
    sets[np.uint64(row), np.uint64(j >> 6)] ^= 1 << (j & 63)
