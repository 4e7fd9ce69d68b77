"""Finite fields as tables. An element's digits in base p are its polynomial's coefficients."""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.int64]


def digits(p: int, k: int) -> Table:
    return np.arange(p**k)[:, None] // p ** np.arange(k) % p


@cache
def sums(p: int, k: int) -> Table:
    elements = digits(p, k)
    return np.asarray((elements[:, None] + elements[None, :]) % p @ p ** np.arange(k))


@cache
def products(p: int, k: int) -> Table:
    """Modulo the first polynomial that leaves no divisors of zero, which is to say irreducible."""
    elements = digits(p, k)
    for remainder in itertools.product(range(p), repeat=k):
        times_x = np.vstack([np.eye(k, dtype=int)[1:], remainder[::-1]])
        shifted = np.array([elements @ np.linalg.matrix_power(times_x, i) for i in range(k)])
        table: Table = np.einsum("ai,ibd->abd", elements, shifted) % p @ p ** np.arange(k)
        if table[1:, 1:].all():
            return table
    raise ValueError(f"{p} is not a prime")
