"""What every objective of a value promises. test_running_time.py has the time to solve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plugins import Loss

from tuning.objectives.failures import penalized
from tuning.objectives.objective import Outcomes, Settings
from tuning.objectives.references import KINDS, InstanceRow, References
from tuning.objectives.registry import OBJECTIVES, TIME

pytestmark = pytest.mark.parametrize(
    "kind", [*(OBJECTIVES[k] for k in OBJECTIVES if k != TIME), Loss]
)

VALUES = st.sampled_from([np.nan, 0, 1e9]) | st.integers(-1000, 1000)
RUNS = st.lists(st.tuples(st.integers(0, len(KINDS) - 1), VALUES), min_size=1)
DIRECTIONS = st.sampled_from(["minimize", "maximize"])


def made(kind, runs, direction, reference=50.0):
    """On one instance for each kind of reference."""
    rows = [InstanceRow(k, one, "train", "", reference, one) for k, one in enumerate(KINDS)]
    instances, values = np.array(runs, float).T
    return kind(References(rows, direction), Settings()), Outcomes.of(instances.astype(int), values)


@given(RUNS, DIRECTIONS, st.sampled_from([0.0, -3.0, 50.0]), st.booleans())
def test_a_better_value_costs_less_and_a_failure_most(kind, runs, direction, reference, calibrates):
    objective, outcomes = made(kind, runs, direction, reference)
    if calibrates:
        objective.calibrate(outcomes)
    costs = objective.costs(outcomes)
    assert np.array_equal(np.isnan(costs), np.isnan(outcomes.values))
    priced = penalized(costs, objective.price)
    assert np.isfinite(priced).all() and np.array_equal(priced == costs, ~np.isnan(costs))
    assert (objective.weights(costs, outcomes.instances) > 0).all()
    badness = outcomes.values * (1 if direction == "minimize" else -1)
    for instance in set(outcomes.instances):
        here = outcomes.instances == instance
        ranks = (np.unique(x[here], return_inverse=True)[1] for x in (priced, badness))
        assert np.array_equal(*ranks)


@given(RUNS, RUNS, DIRECTIONS)
def test_later_runs_do_not_move_the_costs_of_earlier_ones(kind, first, later, direction):
    objective, outcomes = made(kind, first, direction)
    objective.calibrate(outcomes)
    before = objective.costs(outcomes)
    objective.calibrate(made(kind, later, direction)[1])
    np.testing.assert_array_equal(objective.costs(outcomes), before)


@given(st.lists(st.integers(-1000, 1000), min_size=1), st.integers(0, 3), DIRECTIONS)
def test_costs_lead_back_to_their_values_if_to_any(kind, values, instance, direction):
    objective, outcomes = made(kind, [(instance, value) for value in values], direction)
    objective.calibrate(outcomes)
    found = objective.values(objective.costs(outcomes), instance)
    assert found is None or found == pytest.approx(values, abs=1e-9)


def test_it_has_words_for_columns_and_for_sentences(kind):
    objective, outcomes = made(kind, [(1, 10), (3, 10)], "minimize")
    objective.calibrate(outcomes)
    name = kind.wording.name
    assert name.isidentifier() and name not in ("value", "seconds", "evaluations", "estimate")
    assert name in kind.wording.definition
    for sentence in (kind.wording.definition, objective.method(), *objective.caveats(outcomes)):
        assert (
            kind.wording.quantity in sentence.lower()
            and sentence[0].isupper()
            and sentence.endswith(".")
        )


@given(DIRECTIONS, st.integers(-100, 100))
def test_a_failure_counts_as_the_figure_that_the_study_gives(kind, direction, figure):
    objective = kind(References([], direction), Settings(failure=figure))
    assert objective.quoted(penalized(np.array([np.nan]), objective.price)[0]) == figure
