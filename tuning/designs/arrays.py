"""Orthogonal arrays of strength 2: any two columns show each pair of levels equally often.

Every array starts as a single column that numbers its rows. A column of r * s levels can be split
into one of r levels and up to r of s levels, given a difference scheme. Splitting as far as the
factors need gives the pure and the mixed arrays alike.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from swarmtune.errors import InputError, listed
from tuning.designs.finite_fields import digits_needed, products, sums

MAX_ROWS = 256

Array = NDArray[np.int64]  # levels count from 0

# Each size p**k, with its prime p and its exponent k.
PRIME_POWERS = {
    p**k: (p, k)
    for p, k in itertools.product((2, 3, 5, 7, 11, 13), range(1, 9))
    if p**k <= MAX_ROWS
}
_SIZES = sorted({12, 18, 36, 50, 54, *PRIME_POWERS})

# Both found by search, as columns of 12 rows: a difference scheme modulo 3, and four columns of two
# levels that are orthogonal to each other and to the rows' thirds.
_SCHEME_OF_TWELVE = """000000000000 000011112222 000102221112 001220120121 010221202011 012012020211
012120012102 012202111020 021020211210 021102102201 021211021002 022111200120"""
_BESIDE_THIRDS = "001100110011 001101011100 010101100101 010110010110"


def orthogonal_array(levels: Sequence[int], rows: int | None = None) -> Array:
    """Makes an orthogonal array with a column for each factor.

    Where a column has more levels than its factor, the spare ones repeat the factor's first
    (dummy levels). Pairs of levels then appear in proportion, which keeps main effects apart.

    Args:
        levels: each factor's number of levels.
        rows: the size of the array. By default it is the smallest that holds the factors.

    Raises:
        InputError: if there is no such array.
    """
    sizes = sizes_for(levels) if rows is None else [rows]
    for size in sizes:
        array = of_size(levels, size)
        if array is not None:
            return array

    factors = f"{len(levels)} factors of {listed(map(str, levels))} levels"
    if rows is not None:
        smallest = len(orthogonal_array(levels))
        raise InputError(f"there is no L{rows} for {factors}. The smallest array is L{smallest}.")
    raise InputError(
        f"the design is too large: no orthogonal array of up to {MAX_ROWS} rows holds {factors}. "
        "Use fewer levels or factors."
    )


def sizes_for(levels: Sequence[int]) -> list[int]:
    """Lists the numbers of rows to try for factors with so many levels, the smallest first."""
    full_factorial = min(math.prod(levels), MAX_ROWS)
    return sorted({*_SIZES, full_factorial})


def of_size(levels: Sequence[int], size: int) -> Array | None:
    """Makes the best array of one size, or gives None if none holds the factors.

    Args:
        levels: each factor's number of levels.
        size: the number of rows.
    """
    if size == math.prod(levels) and size <= MAX_ROWS:
        combinations = itertools.product(*[range(count) for count in levels])
        return np.array(list(combinations))
    return most_balanced(_assign_factors(columns, levels) for columns in _first_splits(size))


def most_balanced(candidates: Iterable[Array | None]) -> Array | None:
    """Picks the array with the fewest dummy levels, and then with the fewest repeated rows."""
    return min((array for array in candidates if array is not None), key=_imbalance, default=None)


def is_uneven(column: Array) -> bool:
    """Tells whether some levels of a column have more rows than others."""
    return bool(np.ptp(np.bincount(column)))


def _imbalance(array: Array) -> tuple[int, int]:
    uneven_columns = sum(is_uneven(column) for column in array.T)
    distinct_rows = len(np.unique(array, axis=0))
    return uneven_columns, -distinct_rows


def _first_splits(size: int) -> Iterator[list[Array]]:
    """Yields the ways to split the column of row numbers for the first time."""
    if size == 12:
        yield _paley_columns()
    elif size in (18, 50):
        q = math.isqrt(size // 2)
        first, *others = _split_by_scheme(np.arange(size), _doubled_scheme(q), sums(q, 1))
        yield [first // q, first % q, *others]
        yield [first, *others]
    elif size == 36:
        twelve = np.arange(12)
        with_thirds = [twelve // 4, *_parse_columns(_BESIDE_THIRDS)]
        scheme = _parse_columns(_SCHEME_OF_TWELVE).T
        yield from _tripled(scheme, [_paley_columns(), with_thirds, [twelve]])
    elif size == 54:
        kronecker_sum = np.add.outer(_doubled_scheme(3), products(3, 1)).transpose(0, 2, 1, 3) % 3
        yield from _tripled(kronecker_sum.reshape(18, 18), _first_splits(18))
    elif size in PRIME_POWERS:
        p, k = PRIME_POWERS[size]
        for d in range(1, k // 2 + 1):
            yield _split_prime_power(np.arange(size), p, k, d)


def _paley_columns() -> list[Array]:
    """Makes the columns of L12 by Paley's construction, from the squares modulo 11."""
    is_square = np.isin(np.arange(11), np.arange(11) ** 2 % 11)
    return [np.append(0, np.roll(is_square, shift)) for shift in range(11)]


def _tripled(scheme: Array, smaller_arrays: Iterable[list[Array]]) -> Iterator[list[Array]]:
    """Yields each array with its rows taken three times, and with more columns of three levels.

    Args:
        scheme: a difference scheme modulo 3, which gives the added columns.
        smaller_arrays: the columns of arrays that have as many rows as the scheme.
    """
    smaller_row, *added = _split_by_scheme(np.arange(3 * len(scheme)), scheme, sums(3, 1))
    for columns in smaller_arrays:
        yield [column[smaller_row] for column in columns] + added


def _parse_columns(text: str) -> Array:
    return np.array([list(map(int, column)) for column in text.split()])


def _split_prime_power(column: Array, p: int, k: int, d: int) -> list[Array]:
    """Splits a column of p**k levels into one of p**(k - d), and p**(k - d) of p**d."""
    scheme = products(p, k - d) % p**d
    return _split_by_scheme(column, scheme, sums(p, d))


def _split_by_scheme(column: Array, scheme: Array, addition: Array) -> list[Array]:
    """Splits a column of r * s levels into one of r, and one of s for each column of the scheme.

    Args:
        column: the column to split.
        scheme: a difference scheme of r rows, whose entries are from a group of s elements.
        addition: that group's table of sums.
    """
    quotient, remainder = np.divmod(column, len(addition))
    return [quotient, *(addition[differences[quotient], remainder] for differences in scheme.T)]


def _doubled_scheme(q: int) -> Array:
    """Makes a 2q by 2q difference scheme for an odd prime, from a non-square `kappa` modulo q."""
    x = np.arange(q)[:, None]
    y = np.arange(q)[None, :]
    kappa = next(k for k in range(2, q) if pow(k, (q - 1) // 2, q) != 1)
    quarter = (kappa - 1) * pow(4, -1, q)
    top_left = x * y
    top_right = x * y + x * x
    bottom_left = x * y + quarter * pow(kappa, -1, q) * y * y
    bottom_right = kappa * x * (x + y) + quarter * y * y
    return np.asarray(np.block([[top_left, top_right], [bottom_left, bottom_right]]) % q)


def _assign_factors(columns: list[Array], levels: Sequence[int]) -> Array | None:
    """Gives each factor, the largest first, the smallest column that holds it."""
    free = list(columns)
    assigned = {}
    factors = range(len(levels))
    for factor in sorted(factors, key=lambda factor: -levels[factor]):
        column = _take_column(free, levels[factor])
        if column is None:
            return None
        assigned[factor] = column % levels[factor]
    return np.column_stack([assigned[factor] for factor in factors])


def _take_column(free: list[Array], needed: int) -> Array | None:
    """Takes the smallest column with `needed` levels out of `free`, split as far as it can be."""
    while True:
        sizes = [int(column.max()) + 1 for column in free]
        size = min((size for size in sizes if size >= needed), default=None)
        if size is None:
            return None
        place = sizes.index(size)
        p, k = PRIME_POWERS.get(size, (size, 1))
        d = digits_needed(needed, p)
        if d == k:
            return free.pop(place)
        free[place : place + 1] = _split_prime_power(free[place], p, k, min(d, k - d))
