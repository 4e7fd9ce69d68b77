"""Arrays that kernels read and write a vector at a time.

A row of a plain table is any number of vectors of 512 bits. A row of a `Narrow` table is a single
vector that just holds it. Its width is part of its type, so a kernel is compiled for that width:
loops over the row's vectors vanish, and the row can stay in the processor's registers.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model, typeof_impl
from numba.np.numpy_support import from_dtype
from numpy.typing import DTypeLike, NDArray

from solvers.kernel.compiling import Narrow, intrinsic, step
from solvers.kernel.vectors import I64, Vector, either, greater

Table = NDArray[Any]

BITS = 512
NARROW_BITS = (256, 512, 1024)  # up to four registers of AVX2's sixteen


def integer_type(largest: int, narrowest: int = 16) -> np.dtype[Any]:
    """Gives the narrowest element that holds `-largest` to `largest`."""
    bits = max(narrowest, 1 << largest.bit_length().bit_length())
    return np.dtype(f"i{bits // 8}" if bits <= 64 else f"S{bits // 8}")


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Table:
    """Makes zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def zeros(height: int, width: int, dtype: DTypeLike, narrow: bool = False) -> Table:
    """Makes a table whose rows are padded to whole vectors. It is `narrow` only if its rows fit."""
    element = 8 * np.dtype(dtype).itemsize
    for bits in NARROW_BITS if narrow else ():
        if width * element <= bits:
            return aligned((height, bits // element), dtype).view(Narrow)
    lanes = BITS // element
    return aligned((height, max(1, -(-width // lanes)) * lanes), dtype)


def zeros_like(model: Table, height: int) -> Table:
    return aligned((height, model.shape[1]), model.dtype).view(type(model))


def table(rows: Table, dtype: DTypeLike, narrow: bool = False) -> Table:
    """Makes a table of rows of integers, padded with zeros."""
    height, width = rows.shape
    padded = zeros(height, width, dtype, narrow)
    padded[:, :width] = encode(rows, dtype)
    return padded


def encode(numbers: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    kind = np.dtype(dtype)
    if kind.kind != "S":
        return numbers.astype(kind)
    raw = b"".join(int(x).to_bytes(kind.itemsize, "little", signed=True) for x in numbers.flat)
    return np.frombuffer(bytearray(raw), kind).reshape(numbers.shape)


def decode(numbers: NDArray[Any], index: int) -> int:
    return int.from_bytes(numbers[index : index + 1].tobytes(), "little", signed=True)


class _NarrowType(types.Array):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(dtype, 2, "C", name=f"Narrow({dtype}, {lanes})")

    @property
    def key(self) -> Any:
        return *super().key, self.lanes

    @property
    def mangling_args(self) -> Any:
        return "Narrow", [self.dtype, self.lanes]

    def can_convert_to(self, context: Any, other: Any) -> None:
        """Keeps Numba from giving the table to a step that was compiled for another width."""


register_model(_NarrowType)(models.ArrayModel)


@typeof_impl.register(Narrow)  # type: ignore[untyped-decorator]
def _type_of_narrow(array: Narrow, _: Any) -> _NarrowType:
    return _NarrowType(from_dtype(array.dtype), array.shape[1])


def _element_bits(array: Any) -> int:
    return int(getattr(array.dtype, "bitwidth", None) or 8 * array.dtype.count)


def _vector_of(array: Any) -> Vector:
    return Vector(_element_bits(array), getattr(array, "lanes", BITS // _element_bits(array)))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: list[Any], to: Any) -> Any:
    """Gives the address of an element, checked when Numba's bounds checks are on."""
    view = context.make_array(kind)(context, builder, array)
    shape = cgutils.unpack_tuple(builder, view.shape)
    strides = cgutils.unpack_tuple(builder, view.strides)
    if isinstance(kind, _NarrowType):
        shape[-1] = I64(kind.lanes)
    element = cgutils.get_item_pointer2(
        context, builder, view.data, shape, strides, "C", at, boundscheck=context.enable_boundscheck
    )
    return builder.bitcast(element, to.as_pointer())


def _vector_pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any, k: Any) -> Any:
    vector = _vector_of(kind)
    at = [row, builder.mul(k, I64(vector.lanes))]
    return _pointer(context, builder, kind, array, at, vector.llvm)


def _keep_loop_plain(builder: Any) -> None:
    """Emits an empty `convergent` instruction, so that LLVM neither unrolls nor clones the loop.

    Loops over vectors run once or twice. Unrolled they are slower, and so is compiling them; a
    clone for each value of a condition would bring back the branch that `either` avoids.
    """
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """Gives how many of the array's elements make a vector, as a constant to the compiler."""
    return types.int64(array), lambda *_: I64(_vector_of(array).lanes)


@intrinsic
def vectors_in(_: Any, array: Any) -> Any:
    """Gives how many vectors make a row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(array, _NarrowType):
            return I64(1)
        length = builder.extract_value(
            context.make_array(array)(context, builder, args[0]).shape, 1
        )
        count = builder.udiv(length, I64(_vector_of(array).lanes))
        builder.assume(builder.icmp_signed(">", count, I64(0)))
        return count

    return types.int64(array), emit


@intrinsic
def load(_: Any, array: Any, row: Any, k: Any) -> Any:
    """Reads vector `k` of a row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _keep_loop_plain(builder)
        return builder.load(_vector_pointer(context, builder, array, *args), align=1)

    return _vector_of(array)(array, types.int64, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, k: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _vector_pointer(context, builder, array, *args[:3]), align=1)

    return types.void(array, types.int64, types.int64, _vector_of(array)), emit


@intrinsic
def store_one(_: Any, array: Any, i: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _pointer(context, builder, array, args[0], [args[1]], vector.llvm)
        builder.store(args[2], pointer, align=1)

    return types.void(array, types.int64, Vector(_element_bits(array), 1)), emit


@intrinsic
def load_one(_: Any, array: Any, at: Any) -> Any:
    """Reads `array[at]` for a tuple `at`, whatever the width, as a vector of one lane."""
    vector = Vector(_element_bits(array), 1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        indices = cgutils.unpack_tuple(builder, args[1])
        pointer = _pointer(context, builder, array, args[0], indices, vector.llvm)
        return builder.load(pointer, align=1)

    return vector(array, types.UniTuple(types.int64, array.ndim)), emit


@intrinsic
def borrow(_: Any, array: Any, row: Any) -> Any:
    """Gives a row as a table of its own, for a loop that keeps changing it.

    A narrow row is copied to the stack, which LLVM turns into registers. So the result must not
    leave the step that borrowed it, and changes count only after `give_back`.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = _vector_pointer(context, builder, array, args[0], args[1], I64(0))
        if isinstance(array, _NarrowType):
            start = cgutils.alloca_once_value(builder, builder.load(start, align=1))
        view = context.make_array(array)(context, builder, args[0])
        view.data = builder.bitcast(start, view.data.type)
        view.shape = builder.insert_value(view.shape, I64(1), 0)
        return view._getvalue()

    return array(array, types.int64), emit


@intrinsic
def give_back(_: Any, borrowed: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if isinstance(array, _NarrowType):  # any other was changed in its place
            copy = _vector_pointer(context, builder, array, args[0], I64(0), I64(0))
            origin = _vector_pointer(context, builder, array, args[1], args[2], I64(0))
            builder.store(builder.load(copy, align=1), origin, align=1)

    return types.void(array, array, types.int64), emit


@step
def copy_row(origin: Table, source: int, destination: Table, row: int) -> None:
    for k in range(vectors_in(destination)):
        store(destination, row, k, load(origin, source, k))


@step
def least(array: Table, row: int, count: int) -> Any:
    """Tells where the first minimum stands among a row's first `count` elements."""
    place = 0
    smallest = load_one(array, (row, 0))
    for i in range(1, count):
        element = load_one(array, (row, i))
        smaller = greater(smallest, element) != 0
        place = either(smaller, i, place)
        smallest = either(smaller, element, smallest)
    return place
