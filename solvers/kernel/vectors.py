"""A 512-bit vector of integers as a value in compiled code.

LLVM maps it to whatever the processor has: one AVX-512 register, two of AVX2, four of NEON. A
lane is as wide as the element of the array that it was loaded from, and may be wider than any of
NumPy's integers, which is what keeps very large coefficients exact. Lanes compare as signed.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model
from numpy.typing import DTypeLike, NDArray

from solvers.kernel.compiling import intrinsic, overload, step

BITS = 512

I32, I64 = ir.IntType(32), ir.IntType(64)


def integer_type(largest: int, narrowest: int = 16) -> np.dtype[Any]:
    """The narrowest element that holds `-largest` to `largest`."""
    bits = max(narrowest, 1 << largest.bit_length().bit_length())
    return np.dtype(f"i{bits // 8}" if bits <= 64 else f"S{bits // 8}")


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def table(rows: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Rows of integers, each padded with zeros to whole vectors."""
    per_vector = BITS // 8 // np.dtype(dtype).itemsize
    height, width = rows.shape
    padded = aligned((height, max(1, -(-width // per_vector)) * per_vector), dtype)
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


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int, lanes: int) -> None:
        self.bits, self.lanes = bits, lanes
        self.llvm = ir.VectorType(ir.IntType(bits), lanes)
        super().__init__(f"Vector({lanes} x i{bits})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _element_bits(array: Any) -> int:
    return int(getattr(array.dtype, "bitwidth", None) or 8 * array.dtype.count)


def _vector_of(array: Any) -> Vector:
    return Vector(_element_bits(array), BITS // _element_bits(array))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: list[Any], to: Any) -> Any:
    """The address of an element, checked when Numba's bounds checks are on."""
    view = context.make_array(kind)(context, builder, array)
    element = cgutils.get_item_pointer(
        context, builder, kind, view, at, boundscheck=context.enable_boundscheck
    )
    return builder.bitcast(element, to.as_pointer())


def _keep_loop_plain(builder: Any) -> None:
    """An empty `convergent` instruction, which stops LLVM from unrolling or cloning its loop.

    Loops over vectors run once or twice. Unrolled they are slower, and so is compiling them; a
    clone for each value of a condition would bring back the branch that `either` avoids.
    """
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))


def splat(builder: Any, scalar: Any, lanes: int) -> Any:
    one = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, I32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(I32, lanes)(None))


def as_mask(builder: Any, truths: Any) -> Any:
    """One bit for each lane of a comparison."""
    packed = builder.bitcast(truths, ir.IntType(truths.type.count))
    return builder.zext(packed, I64)


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """How many of the array's elements make a vector. A constant to the compiler."""
    return types.int64(array), lambda *_: I64(_vector_of(array).lanes)


@intrinsic
def load(_: Any, array: Any, row: Any, k: Any) -> Any:
    """Vector `k` of a row."""
    vector = _vector_of(array)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _keep_loop_plain(builder)
        at = [args[1], builder.mul(args[2], I64(vector.lanes))]
        return builder.load(_pointer(context, builder, array, args[0], at, vector.llvm), align=1)

    return vector(array, types.int64, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, k: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        at = [args[1], builder.mul(args[2], I64(vector.lanes))]
        builder.store(args[3], _pointer(context, builder, array, args[0], at, vector.llvm), align=1)

    return types.void(array, types.int64, types.int64, _vector_of(array)), emit


@intrinsic
def store_one(_: Any, array: Any, i: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _pointer(context, builder, array, args[0], [args[1]], vector.llvm)
        builder.store(args[2], pointer, align=1)

    return types.void(array, types.int64, Vector(_element_bits(array), 1)), emit


@intrinsic
def load_one(_: Any, array: Any, at: Any) -> Any:
    """`array[at]` for a tuple `at`, whatever the width, as a vector of one lane."""
    vector = Vector(_element_bits(array), 1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        indices = cgutils.unpack_tuple(builder, args[1])
        pointer = _pointer(context, builder, array, args[0], indices, vector.llvm)
        return builder.load(pointer, align=1)

    return vector(array, types.UniTuple(types.int64, array.ndim)), emit


@intrinsic
def coarse(_: Any, one: Any, shift: Any) -> Any:
    """A vector of one lane, shifted right, as a plain integer. The result must fit 64 bits."""
    wide = ir.IntType(max(one.bits, 64))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = builder.sext(builder.extract_element(args[0], I32(0)), wide)
        return builder.trunc(builder.ashr(element, builder.zext(args[1], wide)), I64)

    return types.int64(one, types.int64), emit


@intrinsic
def greater(_: Any, a: Any, b: Any) -> Any:
    """The mask of the lanes where `a > b`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return as_mask(builder, builder.icmp_signed(">", *args))

    return types.int64(a, a), emit


def _against_zero(comparison: str) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return as_mask(builder, builder.icmp_signed(comparison, args[0], vector.llvm(None)))

        return types.int64(vector), emit

    return intrinsic(typer)


negative = _against_zero("<")  # both give a mask of lanes
nonzero = _against_zero("!=")


@intrinsic
def lane(_: Any, vector: Any, k: Any) -> Any:
    """Lane `k` of a vector of 64-bit lanes."""
    return types.int64(vector, types.int64), lambda _, builder, __, args: builder.extract_element(
        *args
    )


@intrinsic
def either(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b` with no branch, for conditions that no processor can predict."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(a, Vector) and a.lanes > 1:
            return _blend(builder, *args)
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    kind = types.unliteral(a)
    return kind(types.boolean, kind, kind), emit


def _blend(builder: Any, condition: Any, a: Any, b: Any) -> Any:
    """x86 chooses between vectors by a branch, so this masks them, with a mask hidden from LLVM."""
    unchanged = ir.InlineAsm(ir.FunctionType(I64, [I64]), "", "=r,0")
    word = builder.call(unchanged, [builder.sext(condition, I64)], attrs=("nounwind", "readnone"))
    mask = builder.bitcast(splat(builder, word, BITS // 64), a.type)
    return builder.xor(b, builder.and_(builder.xor(a, b), mask))


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda _, builder, __, args: getattr(builder, instruction)(*args)

    @overload(symbol)
    def on_vectors(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if isinstance(a, Vector) and a == b else None


for _instruction in ("add", "sub", "and_", "or_", "xor"):
    _define(getattr(operator, _instruction), _instruction)
    _define(getattr(operator, "i" + _instruction.rstrip("_")), _instruction)


@intrinsic
def without(_: Any, a: Any, b: Any) -> Any:
    """The bits of `a` that are not in `b`."""
    return a(a, a), lambda _, builder, __, args: builder.and_(args[0], builder.not_(args[1]))


@step
def least(array: NDArray[Any], row: int, count: int) -> Any:
    """Where the first minimum stands among a row's first `count` elements."""
    place, smallest = 0, load_one(array, (row, 0))
    for i in range(1, count):
        element = load_one(array, (row, i))
        smaller = greater(smallest, element) != 0
        place, smallest = either(smaller, i, place), either(smaller, element, smallest)
    return place
