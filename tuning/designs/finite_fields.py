"""The finite field of p**k elements, as tables.

An element is a number. Its k digits in base p are its polynomial's coefficients.
"""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.int64]


def digits(p: int, k: int) -> Table:
    """Gives a row of digits for each element, the lowest digit first."""
    elements = np.arange(p**k)
    place_values = p ** np.arange(k)
    return elements[:, None] // place_values % p


def from_digits(coefficients: Table, p: int) -> Table:
    """Gives the elements whose digits, modulo p, lie along the last axis."""
    place_values = p ** np.arange(coefficients.shape[-1])
    return np.asarray((coefficients % p) @ place_values)


def digits_needed(count: int, p: int) -> int:
    """Gives the fewest digits in base p, at least one, that tell `count` things apart."""
    k = 1
    while p**k < count:
        k += 1
    return k


@cache
def sums(p: int, k: int) -> Table:
    """Gives the table of the sums of any two elements."""
    elements = digits(p, k)
    return from_digits(elements[:, None] + elements[None, :], p)


@cache
def products(p: int, k: int) -> Table:
    """Gives the table of the products of any two elements.

    They are modulo the first polynomial that leaves no divisors of zero, which is to say that it
    is irreducible.
    """
    elements = digits(p, k)
    for remainder in itertools.product(range(p), repeat=k):  # what x**k is taken to equal
        times_x = np.vstack([np.eye(k, dtype=int)[1:], remainder[::-1]])
        times_powers = np.array([elements @ np.linalg.matrix_power(times_x, i) for i in range(k)])
        table = from_digits(np.einsum("ai,ibd->abd", elements, times_powers), p)
        if table[1:, 1:].all():
            return table
    raise ValueError(f"{p} is not a prime")
