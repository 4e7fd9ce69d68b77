"""Decimal numbers held exactly, as whole multiples of one power of ten."""

from dataclasses import dataclass
from decimal import Context, Decimal, InvalidOperation
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.errors import InputError, excerpt

# On each side of the point. Sums of such numbers fit the kernels' widest integers.
MAX_DIGITS = 60

_EXACT = Context(prec=4 * MAX_DIGITS)


@dataclass(frozen=True, eq=False)
class Decimals:
    """An array of numbers, each equal to `units / 10**places`."""

    units: NDArray[Any]  # int64 where every sum fits it, else Python's own integers
    places: int

    @classmethod
    def of(cls, numbers: NDArray[Any]) -> "Decimals":
        """Holds an array exactly. A float counts as its shortest decimal: 0.1 is one tenth."""
        flat = numbers.ravel().tolist()
        places = 0
        if not all(type(number) is int and 0 <= number < 2**63 for number in flat):
            exact = [to_decimal(number) for number in flat]
            places = max(0, *map(_places, exact))
            flat = [int(number.scaleb(places, _EXACT)) for number in exact]
        dtype = np.int64 if sum(flat) < 2**63 else object
        units = np.array(flat, dtype).reshape(numbers.shape)
        units.flags.writeable = False
        return cls(units, places)

    def number(self, units: int) -> int | float:
        """Turns units into a plain number: an exact one if it is whole, else the nearest float."""
        scale: int = 10**self.places
        if units % scale == 0:
            return units // scale
        return units / scale

    def text(self, units: int) -> str:
        """Writes an amount of units as an exact decimal, without an exponent."""
        number = Decimal(units).scaleb(-self.places, _EXACT)
        return format(number.normalize(_EXACT), "f")

    def line(self, amounts: NDArray[Any]) -> str:
        """Writes several amounts of units, with spaces between them."""
        return " ".join(map(self.text, amounts.tolist()))

    def numbers(self) -> NDArray[Any]:
        """Gives the array in plain numbers: integers if all are whole, else the nearest floats."""
        if self.places == 0:
            return self.units
        return (self.units.astype(object) / 10**self.places).astype(np.float64)  # type: ignore[no-any-return]


def claimed(optimum: object) -> int | float | None:
    """Gives a file's optimum as a plain number, or None for 0, which stands for "not given"."""
    exact = Decimals.of(np.array([optimum], object))
    return exact.number(int(exact.units[0])) or None


def to_decimal(number: object) -> Decimal:
    """Gives the exact value of a coefficient, without trailing zeros."""
    try:
        value = Decimal(str(number))
    except (InvalidOperation, ValueError):
        value = Decimal("NaN")
    if not value.is_finite():
        raise InputError(f"expected a number, found {excerpt(str(number))}.")
    if value < 0:
        raise InputError(f"expected a number of 0 or more, found {number}.")
    if value == 0:
        return Decimal(0)
    if abs(value.adjusted()) <= MAX_DIGITS:
        short = value.normalize(_EXACT)
        if short == value and value.adjusted() < MAX_DIGITS and _places(short) <= MAX_DIGITS:
            return short
    raise InputError(
        f"{excerpt(str(number))} has more than {MAX_DIGITS} digits before or after the point. "
        "Round or rescale it."
    )


def _places(number: Decimal) -> int:
    return -int(number.as_tuple().exponent)
