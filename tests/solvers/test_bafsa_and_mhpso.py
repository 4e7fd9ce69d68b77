import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers import registry
from solvers.conditions import Condition
from solvers.kernel import segments
from solvers.kernel.bitsets import members, pack

swap_segments = numba.njit(_nrt=False)(segments.swap_segments)


@pytest.mark.parametrize(
    ("name", "params", "evaluations"),
    [
        # The start, 2,000 iterations of 100 + 10 x 30 + 10, and 20 restarts of half the fish.
        ("mkp-5x100-0.25-1", {}, 100 + 2000 * 410 + 20 * 50),
        ("mkp-5x100-0.25-1", {"local_search": False}, 100 + 2000 * 100 + 20 * 50),
        ("mkp-5x30-0.25-1", {"iterations": 1, "R": 1}, 30 + 15 + 30 + 3 * 30 + 3),
    ],
)
def test_bafsa_ends_after_its_iterations(name, params, evaluations):
    assert solvers.solve("bafsa", name, params).evaluations == evaluations


@given(st.integers(1, 300), st.data())
def test_segments_are_swapped_bit_for_bit(n, data):
    length = data.draw(st.integers(0, n))
    a, b = (data.draw(st.integers(0, n - length)) for _ in "ab")
    bits = np.random.default_rng(n).random((2, n)) < 0.5
    swap_segments(sets := pack(bits), 0, a, 1, b, length)
    bits[0, a : a + length], bits[1, b : b + length] = (
        bits[1, b : b + length],
        bits[0, a : a + length].copy(),
    )
    assert [members(row).tolist() for row in sets] == [np.flatnonzero(row).tolist() for row in bits]


@pytest.mark.parametrize(
    ("text", "holds"), [("step == 'random'", True), ("step > 3", False), ("step * 2 == 4", False)]
)
def test_a_word_for_a_number_in_conditions(text, holds):
    mhpso = registry.get("mhpso")
    assert Condition(text, mhpso.declared).holds(mhpso.complete({})) is holds
