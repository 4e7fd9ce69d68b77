"""How many blocks a confirmation has."""

import pytest
from studies import plan

from tuning.runs.blocks import Stage


@pytest.mark.parametrize(("instances", "blocks"), [(1, 25), (3, 27), (25, 50), (40, 40), (60, 50)])
def test_the_size_of_a_confirmation(instances, blocks):
    names = [f"i{k}" for k in range(instances)]
    planned = plan(
        solver=lambda *_: 0,
        instances=names,
        parameters={"mode": ["old", "new"]},
        strategy={"runs": 200},
    )
    assert planned.confirmations == {Stage.CONFIRM: blocks}
