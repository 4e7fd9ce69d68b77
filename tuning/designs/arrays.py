"""Orthogonal arrays of strength 2: any two columns show each pair of levels equally often.

Every array starts as a single column that numbers its rows. A column of r * s levels can be split
into one of r levels and up to r of s levels, given a difference scheme. Splitting as far as the
factors need gives the pure and the mixed arrays alike.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from swarmtune.errors import InputError, listed
from tuning.designs.finite_fields import products, sums

MAX_ROWS = 256

Array = NDArray[np.int64]  # levels count from 0

PRIME_POWERS = {p**k: (p, k) for p in (2, 3, 5, 7, 11, 13) for k in range(1, 9) if p**k <= MAX_ROWS}
_SIZES = sorted({12, 18, 36, 50, 54, *PRIME_POWERS})
# Both found by search, as columns of 12 rows: a difference scheme modulo 3, and four columns of two
# levels that are orthogonal to each other and to the rows' thirds.
_SCHEME = """000000000000 000011112222 000102221112 001220120121 010221202011 012012020211
012120012102 012202111020 021020211210 021102102201 021211021002 022111200120"""
_BESIDE_THIRDS = "001100110011 001101011100 010101100101 010110010110"


def orthogonal_array(levels: Sequence[int], rows: int | None = None) -> Array:
    """The smallest array with a column for each count of levels, or the one with `rows` rows.

    Where a column has more levels than its factor, the spare ones repeat the factor's first
    (dummy levels). Pairs of levels then appear in proportion, which keeps main effects apart.
    """
    for size in sizes_for(levels) if rows is None else [rows]:
        if (array := of_size(levels, size)) is not None:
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
    return sorted({*_SIZES, min(math.prod(levels), MAX_ROWS)})


def of_size(levels: Sequence[int], size: int) -> Array | None:
    if size == math.prod(levels) <= MAX_ROWS:
        return np.array(list(itertools.product(*map(range, levels))))
    fitting = [array for start in _starts(size) if (array := _fit(start, levels)) is not None]
    return min(fitting, key=imbalance, default=None)


def _starts(size: int) -> Iterator[list[Array]]:
    """The ways to split the column of row numbers for the first time."""
    row = np.arange(size if size in _SIZES else 0)
    if size == 12:  # Paley's construction, from the squares modulo 11
        squares = np.isin(np.arange(11), np.arange(11) ** 2 % 11)
        yield [np.append(0, np.roll(squares, shift)) for shift in range(11)]
    elif size in (18, 50):
        q = math.isqrt(size // 2)
        first, *others = _expand(row, _doubled_scheme(q), sums(q, 1))
        yield [first // q, first % q, *others]
        yield [first, *others]
    elif size == 36:
        first, *others = _expand(row, _columns(_SCHEME).T, sums(3, 1))
        twelve = np.arange(12)
        for start in (*_starts(12), [twelve // 4, *_columns(_BESIDE_THIRDS)], [twelve]):
            yield [column[first] for column in start] + others
    elif size == 54:
        scheme = np.add.outer(_doubled_scheme(3), products(3, 1)).transpose(0, 2, 1, 3) % 3
        first, *others = _expand(row, scheme.reshape(18, 18), sums(3, 1))
        for start in _starts(18):
            yield [column[first] for column in start] + others
    elif size in PRIME_POWERS:
        p, k = PRIME_POWERS[size]
        for d in range(1, k // 2 + 1):
            yield _split(row, p, k, d)


def _columns(text: str) -> Array:
    return np.array([list(map(int, column)) for column in text.split()])


def _split(column: Array, p: int, k: int, d: int) -> list[Array]:
    """A column of p**k levels as one of p**(k - d), and p**(k - d) of p**d."""
    return _expand(column, products(p, k - d) % p**d, sums(p, d))


def _expand(column: Array, scheme: Array, plus: Array) -> list[Array]:
    high, low = np.divmod(column, len(plus))
    return [high, *(plus[differences[high], low] for differences in scheme.T)]


def _doubled_scheme(q: int) -> Array:
    """A 2q by 2q difference scheme for an odd prime, from a non-square `kappa` modulo q."""
    x, y = np.arange(q)[:, None], np.arange(q)[None, :]
    kappa = next(k for k in range(2, q) if pow(k, (q - 1) // 2, q) != 1)
    quarter = (kappa - 1) * pow(4, -1, q)
    top = [x * y, x * y + x * x]
    bottom = [x * y + quarter * pow(kappa, -1, q) * y * y, kappa * x * (x + y) + quarter * y * y]
    return np.asarray(np.block([top, bottom]) % q)


def _fit(columns: list[Array], levels: Sequence[int]) -> Array | None:
    """Gives each factor, the largest first, the smallest column that holds it."""
    free, taken = list(columns), {}
    for factor in sorted(range(len(levels)), key=lambda factor: -levels[factor]):
        needed = levels[factor]
        while factor not in taken:
            sizes = [int(column.max()) + 1 for column in free]
            roomy = [(size, at) for at, size in enumerate(sizes) if size >= needed]
            if not roomy:
                return None
            size, at = min(roomy)
            p, k = PRIME_POWERS.get(size, (size, 1))
            e = next(e for e in range(1, k + 1) if p**e >= needed)
            if e < k:
                free[at : at + 1] = _split(free[at], p, k, min(e, k - e))
            else:
                taken[factor] = free.pop(at) % needed
    return np.column_stack([taken[factor] for factor in range(len(levels))])


def imbalance(array: Array) -> tuple[int, int]:
    """Arrays without dummy levels are better, and then those that repeat no row."""
    uneven = sum(len(set(np.bincount(column))) > 1 for column in array.T)
    return uneven, -len(np.unique(array, axis=0))
