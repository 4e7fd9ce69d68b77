"""From a bitset to a list of its members, over which a loop ends only once."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from solvers.kernel.bitsets import WORDS, Bitsets, lowest
from solvers.kernel.compiling import intrinsic, step
from solvers.kernel.tables import BITS, load, vectors_in
from solvers.kernel.vectors import I32, I64, Vector, lane, nonzero, splat

List = NDArray[np.int32]

# For each byte, the places of its set bits.
_PLACES = b"".join(
    bytes(place for place in range(8) if byte >> place & 1).ljust(8) for byte in range(256)
)


@intrinsic
def list_word(_: Any, word: Any, start: Any, into: Any, size: Any) -> Any:
    """Appends `start` plus the place of each set bit to a list, and gives the list's new size.

    A loop over the bits would end where no processor expects it. So the places of each byte come
    from a table, eight at a time, and the next byte's overwrite those that were too many.
    """
    eight = ir.VectorType(I32, 8)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, start, array, size = args
        places = cgutils.make_bytearray(_PLACES)
        by_byte = builder.bitcast(
            context.insert_unique_const(builder.module, "places", places),
            ir.VectorType(ir.IntType(8), 8).as_pointer(),
        )
        view = context.make_array(into)(context, builder, array)
        starts = splat(builder, builder.trunc(start, I32), 8)
        for shift in range(0, 64, 8):
            byte = builder.and_(builder.lshr(word, I64(shift)), I64(255))
            in_byte = builder.zext(builder.load(builder.gep(by_byte, [byte]), align=1), eight)
            end = builder.add(size, builder.ctpop(builder.and_(word, I64(2**shift - 1))))
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, builder.add(end, I64(7)), view.nitems)
            pointer = builder.bitcast(builder.gep(view.data, [end]), eight.as_pointer())
            builder.store(builder.add(in_byte, starts), pointer, align=4)
            starts = builder.add(starts, eight([8] * 8))
        return builder.add(size, builder.ctpop(word))

    return types.int64(types.int64, types.int64, into, types.int64), emit


def new_list(n: int) -> List:
    """Makes a list with room for `n` members, and for what `list_word` writes beyond them."""
    return np.zeros(n + 8, np.int32)


@step
def entry(listed: List, at: int) -> Any:
    """Reads an entry of a list. An unsigned index spares Numba its test for a negative one."""
    return np.int64(listed[np.uint64(at)])


@step
def _list_words(vector: Any, k: int, into: List, size: int) -> int:
    """Calls `list_word` for each word of a set's vector `k`."""
    words = nonzero(vector)
    while words:
        w = lowest(words)
        size = list_word(lane(vector, w), BITS * k + 64 * w, into, size)
        words &= words - 1
    return size


@step
def list_members(sets: Bitsets, row: int, into: List, start: int = 0) -> int:
    """Writes a set's members from `start` on into a list, the lowest first. Gives their count."""
    size = 0
    for k in range(start >> 9, vectors_in(sets)):
        vector = load(sets, row, k) & _from(start - BITS * k)
        size = _list_words(vector, k, into, size)
    return size


@step
def list_differences(sets: Bitsets, row: int, others: Bitsets, other: int, into: List) -> int:
    """Lists what is in only one of two sets, as `list_members` does for one set."""
    size = 0
    for k in range(vectors_in(sets)):
        vector = load(sets, row, k) ^ load(others, other, k)
        size = _list_words(vector, k, into, size)
    return size


@intrinsic
def _from(_: Any, start: Any) -> Any:
    """Gives the vector with every bit set from `start` on, which may lie before it."""
    vector = Vector(64, WORDS)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = vector.llvm(None)
        full = vector.llvm([-1] * WORDS)
        shift = builder.sub(splat(builder, args[0], WORDS), vector.llvm(list(range(0, BITS, 64))))
        shift = builder.select(builder.icmp_signed(">", shift, zeros), shift, zeros)
        inside = builder.icmp_unsigned("<", shift, vector.llvm([64] * WORDS))
        return builder.select(inside, builder.shl(full, shift), zeros)

    return vector(types.int64), emit
