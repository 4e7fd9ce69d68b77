import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from solvers.kernel import lists
from solvers.kernel.bitsets import pack

list_members = numba.njit(_nrt=False, no_cfunc_wrapper=True)(lists.list_members)


@given(st.sampled_from([1, 63, 64, 512, 513, 1030]), st.sampled_from([0, 0.02, 0.5, 1]), st.data())
def test_members_are_listed_in_order_from_any_start_and_within_the_lists_room(n, density, data):
    start = data.draw(st.integers(0, n))
    truths = np.random.default_rng(start).random(n) < density
    room = len(lists.new_list(n))
    listed = np.full(room + 8, -1, np.int32)
    size = list_members(pack(truths[None]), 0, listed, start)
    assert listed[:size].tolist() == [j for j in range(start, n) if truths[j]]
    assert (listed[room:] == -1).all()
