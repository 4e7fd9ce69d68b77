"""What every budget promises. Each of these is worth 40 runs of one second."""

from functools import partial

import numpy as np
import pytest
from formulas import Formula
from hypothesis import given
from hypothesis import strategies as st
from studies import plan

from tuning.strategies.search.budget import RunBudget, TimeBudget

KINDS = {"runs": partial(RunBudget, 40), "seconds": lambda: TimeBudget(40, RunBudget(10**6))}


@pytest.mark.parametrize("kind", KINDS)
@given(st.lists(st.integers(1, 9), min_size=41, max_size=41))
def test_its_share_falls_from_1_to_0_and_then_it_grants_nothing(kind, wishes):
    budget = KINDS[kind]()
    spent = 0
    for wish in wishes:
        assert budget.left() == pytest.approx(max(1 - spent / 40, 0))
        granted = budget.grant(wish)
        assert 0 <= granted <= wish and bool(granted) == (spent < 40)
        budget.charge(np.ones(granted))
        spent += granted
    assert budget.left() == 0


def test_a_budget_in_time_has_room_for_fewer_runs_while_others_are_under_way():
    budget = TimeBudget(40, RunBudget(400))
    assert (budget.room(10), budget.grant(2, 10), budget.room(10)) == (4, 2, 2)
    budget.charge(np.array([1.0, 2.0]))
    assert (budget.room(10), budget.room(1)) == (3.7, 37)


def test_many_short_runs_let_more_be_under_way_than_their_limits_would():
    budget = TimeBudget(500, RunBudget(400))
    for _ in range(200):
        budget.grant(1, 100)
        budget.charge(np.ones(1))
    assert budget.room(100) == 100


def test_runs_that_end_out_of_order_give_back_what_they_held():
    budget = TimeBudget(40, RunBudget(400))
    assert budget.grant(1, 30) == budget.grant(1, 2) == 1
    budget.charge(np.ones(1), [2])
    assert budget.room(1) == 9


def test_a_run_that_tells_no_time_is_charged_the_mean_of_the_others():
    budget = TimeBudget(1000, RunBudget(400))
    budget.grant(4, 100)
    budget.charge(np.array([np.nan, 10, 30, np.nan]))
    assert budget.room(1) == 1000 - (10 + 10 + 30 + 20)


@pytest.mark.parametrize(("floor", "time", "runs"), [(0.1, 0, 30), (0, 0, 250), (0, np.nan, 250)])
def test_runs_that_take_no_time_use_it_up_all_the_same(floor, time, runs):
    budget = TimeBudget(3, RunBudget(400), floor)
    made = 0
    while budget.grant(1):
        budget.charge(np.array([time]))
        made += 1
    assert made == runs


@given(st.lists(st.floats(0.1, 10), min_size=400, max_size=400), st.integers(1, 16))
def test_runs_under_way_do_not_carry_the_time_far_past_its_budget(times, ahead):
    budget = TimeBudget(40, RunBudget(400))
    told = 0
    granted = budget.grant(ahead, 10)
    while granted > told:
        budget.charge(np.array([times[told]]))
        told += 1
        granted += budget.grant(told + ahead - granted, 10)
    assert 40 - 1e-6 <= sum(times[:told]) <= 50 + 1e-9


@pytest.mark.parametrize("strategy", [{"runs": 40}, {"time": 40}, {"runs": 40, "time": 99}])
@pytest.mark.parametrize("sampler", ["swarmtune", "random"])
def test_a_search_ends_with_the_first_that_is_reached(strategy, sampler):
    runs = Formula(lambda params, seed: params["N"])
    assert runs.choose(plan(strategy=strategy | {"sampler": sampler})).params["N"] == 10
    assert sum(len(request.blocks) for request in runs.requests) == 40
