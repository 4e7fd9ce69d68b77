"""A vector of integers as a value in compiled code.

LLVM maps it to whatever the processor has: 512 bits are one register of AVX-512, two of AVX2 or
four of NEON. A lane is as wide as the element of the table that it was loaded from. That may be
wider than any of NumPy's integers, which is what keeps very large coefficients exact. Lanes compare
as signed.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from solvers.kernel.compiling import intrinsic, overload, processor_has

I32 = ir.IntType(32)
I64 = ir.IntType(64)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int, lanes: int) -> None:
        self.bits = bits
        self.lanes = lanes
        self.llvm = ir.VectorType(ir.IntType(bits), lanes)
        super().__init__(f"Vector({lanes} x i{bits})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def splat(builder: Any, scalar: Any, lanes: int) -> Any:
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, I32(0))
    return builder.shuffle_vector(single, single, ir.VectorType(I32, lanes)(None))


def _part(builder: Any, vector: Any, start: int, lanes: int) -> Any:
    picked = ir.VectorType(I32, lanes)(list(range(start, start + lanes)))
    return builder.shuffle_vector(vector, vector, picked)


def as_mask(builder: Any, truths: Any, bits: int) -> Any:
    """Gives one bit for each lane of a comparison of lanes that have so many `bits`.

    AVX2 is quicker to make a mask from each register than to pack the registers first.
    """
    count = truths.type.count
    mask = I64(0)
    by_register = bits in (32, 64) and not processor_has("avx512f")
    lanes = min(count, 256 // bits) if by_register else count
    for start in range(0, count, lanes):
        part = builder.bitcast(_part(builder, truths, start, lanes), ir.IntType(lanes))
        mask = builder.or_(mask, builder.shl(builder.zext(part, I64), I64(start)))
    return mask


@intrinsic
def sixteen(_: Any, number: Any) -> Any:
    """Gives sixteen lanes of 32 bits that all hold a number."""
    return Vector(32, 16)(types.int64), lambda _, builder, __, args: splat(
        builder, builder.trunc(args[0], I32), 16
    )


@intrinsic
def coarse(_: Any, single: Any, shift: Any) -> Any:
    """Shifts a vector of one lane right, and gives it as an integer. That must fit 64 bits."""
    wide = ir.IntType(max(single.bits, 64))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = builder.sext(builder.extract_element(args[0], I32(0)), wide)
        return builder.trunc(builder.ashr(element, builder.zext(args[1], wide)), I64)

    return types.int64(single, types.int64), emit


@intrinsic
def greater(_: Any, a: Any, b: Any) -> Any:
    """Gives the mask of the lanes where `a > b`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return as_mask(builder, builder.icmp_signed(">", *args), a.bits)

    return types.int64(a, a), emit


def _against_zero(comparison: str) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            truths = builder.icmp_signed(comparison, args[0], vector.llvm(None))
            return as_mask(builder, truths, vector.bits)

        return types.int64(vector), emit

    return intrinsic(typer)


negative = _against_zero("<")  # both give a mask of lanes
nonzero = _against_zero("!=")


@intrinsic
def any_negative(_: Any, vector: Any) -> Any:
    """Tells whether a lane is negative, quicker than `negative`, which places every lane's bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        signs = args[0]
        while (half := signs.type.count // 2) * vector.bits >= 256:
            signs = builder.or_(_part(builder, signs, 0, half), _part(builder, signs, half, half))
        mask = as_mask(builder, builder.icmp_signed("<", signs, signs.type(None)), vector.bits)
        return builder.icmp_unsigned("!=", mask, I64(0))

    return types.boolean(vector), emit


@intrinsic
def lane(_: Any, vector: Any, k: Any) -> Any:
    """Gives lane `k` of a vector of 64-bit lanes."""
    return types.int64(vector, types.int64), lambda _, builder, __, args: builder.extract_element(
        *args
    )


@intrinsic
def either(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """Gives `a if condition else b` with no branch, for conditions that no processor foresees."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(a, Vector) and a.lanes > 1:
            mask = _mask(builder, args[0], a.llvm)
            return builder.xor(args[2], builder.and_(builder.xor(args[1], args[2]), mask))
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    kind = types.unliteral(a)
    return kind(types.boolean, kind, kind), emit


def _mask(builder: Any, condition: Any, kind: Any) -> Any:
    """Gives all ones or all zeros, hidden from LLVM, as x86 chooses between vectors by a branch."""
    word = builder.sext(condition, I64)
    unchanged = ir.InlineAsm(ir.FunctionType(I64, [I64]), "", "=r,0")
    word = builder.call(unchanged, [word], attrs=("nounwind", "readnone"))
    return builder.bitcast(splat(builder, word, kind.count * kind.element.width // 64), kind)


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
    """Gives the bits of `a` that are not in `b`."""
    return a(a, a), lambda _, builder, __, args: builder.and_(args[0], builder.not_(args[1]))


def _bit_as_mask(builder: Any, bit: Any, kind: Any) -> Any:
    words = splat(builder, builder.neg(bit), kind.count * kind.element.width // 64)
    return builder.bitcast(words, kind)


@intrinsic
def inverted_if(_: Any, bit: Any, vector: Any) -> Any:
    """Gives `~vector` if the bit is 1, and `vector` if it is 0, with no branch."""
    return vector(types.int64, vector), lambda _, builder, __, args: builder.xor(
        args[1], _bit_as_mask(builder, args[0], vector.llvm)
    )


@intrinsic
def negated_if(_: Any, bit: Any, vector: Any) -> Any:
    """Gives `-vector` if the bit is 1, and `vector` if it is 0, with no branch."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = _bit_as_mask(builder, args[0], vector.llvm)
        return builder.sub(builder.xor(args[1], mask), mask)

    return vector(types.int64, vector), emit
