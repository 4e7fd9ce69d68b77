import numpy as np
import pytest

import instances
from instances import Covering, InputError


def test_feasibility_value_and_lp_bound_of_a_triangle():
    triangle = Covering([0.1, 0.2, 0.2], [[0, 1], [1, 2], {0, 2}])
    assert triangle.is_feasible([0, 1]) and not triangle.is_feasible([1])
    assert triangle.value([0, 1]) == 0.3
    assert triangle.lp_bound == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0], []], "no column covers row 2"),
        ([[2]], "from 0 to 1"),
        ([[0.5]], "from 0 to 1"),
        ([], "m rows"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        Covering([1, 2], rows)


def test_the_lp_bound_of_scp41_is_its_optimum(data):
    assert instances.load("scp41").lp_bound == pytest.approx(429)


def test_generated_coverings_have_their_density_and_no_empty_row_or_column():
    dense, sparse = (instances.generate_covering(1000, 200, density=d) for d in (0.05, 1e-6))
    assert sum(map(len, dense.rows)) == pytest.approx(10_000, rel=0.04)
    assert (dense.costs.min(), dense.costs.max()) == (1, 100)
    assert min(map(len, sparse.rows)) >= 2 and len(np.unique(np.concatenate(sparse.rows))) == 1000
    assert dense.checksum == instances.load("scp-200x1000-0.05-1").checksum == "a33183d689585d37"
