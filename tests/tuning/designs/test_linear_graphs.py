"""Arrays that keep interactions clear, and their aliases."""

import itertools
import zlib

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tuning import InputError
from tuning.designs.aliases import aliases
from tuning.designs.linear_graphs import array_with


def assert_clear(array, levels, pairs):
    """Asserts that the contrasts of any two effects are orthogonal, and that none is missing."""
    mains = [np.eye(n)[column][:, 1:] for n, column in zip(levels, array.T, strict=True)]
    mains = [contrasts - contrasts.mean(axis=0) for contrasts in mains]
    both = [np.einsum("ij,ik->ijk", mains[a], mains[b]).reshape(len(array), -1) for a, b in pairs]
    assert all(np.linalg.matrix_rank(contrasts) == contrasts.shape[1] for contrasts in mains + both)
    assert all(np.allclose(a.T @ b, 0) for a, b in itertools.combinations(mains + both, 2))


@pytest.mark.parametrize(
    ("levels", "pairs", "rows", "checksum"),
    [
        ([2] * 5, [(0, 1), (0, 2)], 8, 3738674773),
        ([2] * 4, [(0, 1), (2, 3)], 16, 2309389940),
        ([2] * 5, list(itertools.combinations(range(5), 2)), 16, 1026347559),
        ([2] * 8, [(0, k) for k in range(1, 8)], 16, 2329384773),
        ([2] * 10, [(k, k + 1) for k in range(0, 10, 2)], 16, 2064919997),
        ([3] * 7, [(0, 1), (0, 2), (1, 2)], 27, 4213946486),
        ([3] * 10, [(0, 1)], 27, 3058451799),
        ([2] + [3] * 7, [(0, 1)], 18, 3821609545),
        ([4, 2, 2, 2], [(0, 1)], 16, 39513186),
        ([4] * 4, [(0, 2)], 64, 972565236),
    ],
)
def test_the_usual_linear_graphs_fit_and_keep_the_rows_that_stored_studies_have(
    levels, pairs, rows, checksum
):
    array = array_with(levels, pairs, None)
    assert len(array) == rows and zlib.crc32(str(array.tolist()).encode()) == checksum
    assert_clear(array, levels, pairs)


@settings(max_examples=40)
@given(st.lists(st.integers(2, 4), min_size=2, max_size=6), st.data())
def test_any_interactions_are_clear_of_main_effects_and_of_each_other(levels, data):
    possible = st.sampled_from(list(itertools.combinations(range(len(levels)), 2)))
    pairs = data.draw(st.lists(possible, min_size=1, max_size=3, unique=True))
    try:
        array = array_with(levels, pairs, None)
    except InputError:
        assume(False)
    assert_clear(array, levels, pairs)
    assert np.array_equal(array_with(levels, pairs, len(array)), array)


def test_the_alias_table_of_a_half_fraction_and_of_l12():
    half = np.array([(*row, sum(row) % 2) for row in itertools.product((0, 1), repeat=3)])
    clear = {name: {} for name in "ABCD"}
    assert aliases("ABCD", half, [(0, 1)]) == clear | {"A:B": {"C:D": 1}}
    aliased = aliases("ABCDE", array_with([2] * 5, [], 12), [])
    assert aliased["A"] == {f"{a}:{b}": 0.1111 for a, b in itertools.combinations("BCDE", 2)}
