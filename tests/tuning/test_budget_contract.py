"""What every budget promises. Each of these is worth 40 runs of one second."""

from functools import partial

import numpy as np
import pytest
from formulas import Formula
from hypothesis import given
from hypothesis import strategies as st
from plugins import SecondsBudget
from studies import plan

from tuning.objectives.objective import Outcomes
from tuning.strategies.budget import RunBudget

KINDS = {"runs": partial(RunBudget, 40), "seconds": partial(SecondsBudget, 40)}


@pytest.mark.parametrize("kind", KINDS)
@given(st.lists(st.integers(1, 9), min_size=41, max_size=41))
def test_its_share_falls_from_1_to_0_and_then_it_grants_nothing(kind, wishes):
    budget, spent = KINDS[kind](), 0
    for wish in wishes:
        assert budget.left() == pytest.approx(max(1 - spent / 40, 0))
        granted = budget.grant(wish)
        assert 0 <= granted <= wish and bool(granted) == (spent < 40)
        budget.charge(Outcomes(np.zeros(granted, int), np.zeros(granted), np.ones(granted)))
        spent += granted
    assert budget.left() == 0


# Time is known only afterwards, when one more batch of 8 is under way.
@pytest.mark.parametrize(("kind", "runs"), [("runs", 40), ("seconds", 48)])
def test_a_search_ends_with_it(kind, runs, monkeypatch):
    monkeypatch.setattr("tuning.strategies.search.strategy.RunBudget", lambda _: KINDS[kind]())
    scheduler = Formula(lambda params, seed: params["N"])
    assert scheduler.choose(plan(strategy={"runs": 500})).params["N"] == 10
    assert sum(len(request.blocks) for request in scheduler.requests) == runs
