"""What every kind of objective promises. The kinds come from the registry, so none is left out."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plugins import Loss

from tuning.objectives.gap import Gap
from tuning.objectives.objective import ObjectiveSettings
from tuning.objectives.objectives import Objectives
from tuning.objectives.references import KINDS, InstanceRow, References
from tuning.objectives.registry import OBJECTIVES
from tuning.objectives.scoring import CostedRuns
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.runs.outcome import Outcome, Status, failure, timed_out
from tuning.targets.task import Task

pytestmark = pytest.mark.parametrize("kind", [*OBJECTIVES, "loss"])

CUTOFF = 2000  # every study here has one, and only a time to solve heeds it
LIMITS = RunLimits(cutoff=CUTOFF)
SECONDS = 0.25  # of each run

INSTANCES = st.integers(0, len(KINDS) - 1)
VALUES = st.sampled_from([math.nan, 0, 1e9]) | st.integers(-1000, 1000)
RUNS = st.lists(st.tuples(INSTANCES, VALUES), min_size=1)
DIRECTIONS = st.sampled_from(["minimize", "maximize"])


@pytest.fixture(scope="module", autouse=True)
def _with_the_plug_in():
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setitem(OBJECTIVES, "loss", Loss)
        yield


def objectives_of(kind, direction="minimize", reference=50.0, **settings):
    """Gives the objectives of a study that has one instance for each kind of reference."""
    rows = [
        InstanceRow(number, name, "train", "", reference, name) for number, name in enumerate(KINDS)
    ]
    objectives = Objectives({"value": ObjectiveSettings(kind=kind, **settings)}, CUTOFF)
    if objectives.lead.cutoff:  # a time to solve is never maximized
        direction = "minimize"
    return objectives.against(References(rows, direction))


def finished(outcome, instance=0):
    return Task(0, "tune", 0, instance, seed=0, params={}, limits=LIMITS).finished(outcome, "node")


def run_of(objectives, instance, value):
    """Gives the run of a solver that returned this value, as a worker would read it."""
    reader = objectives.reader(tells_cutoff=False)
    answer = {"value": value}
    if not math.isnan(value):
        answer["curve"] = [(0, value), (1, value)]
    return finished(reader.read(answer, LIMITS, SECONDS), instance)


def outcomes_of(objectives, runs):
    """Gives the outcomes of pairs of an instance and a value. NaN is a failure."""
    return objectives.outcomes(run_of(objectives, instance, value) for instance, value in runs)


def assert_same_order_on_each_instance(instances, figures, expected):
    for instance in set(instances):
        here = instances == instance
        _, ranks = np.unique(figures[here], return_inverse=True)
        _, expected_ranks = np.unique(expected[here], return_inverse=True)
        assert np.array_equal(ranks, expected_ranks)


@given(st.integers(0, CUTOFF - 1))
def test_a_run_is_measured_by_its_figure(kind, value):
    objectives = objectives_of(kind)
    assert objectives.lead.measure(run_of(objectives, 0, value)) == value


@pytest.mark.parametrize(
    "outcome",
    [failure("it crashed"), timed_out(5), Outcome(Status.WRONG, value=1, message="it is wrong")],
    ids=["failed", "killed", "wrong"],
)
def test_a_failed_run_has_no_measure_and_no_cost(kind, outcome):
    objectives = objectives_of(kind)
    run = finished(outcome)
    assert math.isnan(objectives.lead.measure(run))
    assert np.isnan(objectives.lead.costs(objectives.outcomes([run]))).all()


@given(RUNS, DIRECTIONS, st.sampled_from([0.0, -3.0, 50.0]), st.booleans())
def test_a_better_value_costs_less_and_a_failure_most(kind, runs, direction, reference, calibrates):
    objectives = objectives_of(kind, direction, reference)
    objective = objectives.lead
    outcomes = outcomes_of(objectives, runs)
    if calibrates:
        objective.calibrate(outcomes)
    costs = objective.costs(outcomes)
    priced = objective.priced_costs(outcomes)

    has_failed = outcomes.have(Status.FAILED)
    assert np.array_equal(np.isnan(costs), has_failed)
    assert np.isfinite(priced).all() and np.array_equal(priced == costs, ~has_failed)
    assert (priced >= objective.least_cost).all()
    assert (objective.weights(costs, outcomes.instances) > 0).all()

    badness = np.array([value for _, value in runs], float)
    if objective.direction == "maximize":
        badness = -badness
    # An unsolved run is as bad as a failed one.
    badness[has_failed | outcomes.have(Status.TIMEOUT)] = math.inf
    assert_same_order_on_each_instance(outcomes.instances, priced, badness)


@given(RUNS, RUNS, DIRECTIONS)
def test_later_runs_do_not_move_the_costs_of_earlier_ones(kind, first, later, direction):
    objectives = objectives_of(kind, direction)
    outcomes = outcomes_of(objectives, first)
    objectives.calibrate(outcomes)
    before = objectives.lead.costs(outcomes)
    objectives.calibrate(outcomes_of(objectives, later))
    np.testing.assert_array_equal(objectives.lead.costs(outcomes), before)


@given(st.lists(st.integers(-1000, 1000), min_size=1), INSTANCES, DIRECTIONS)
def test_costs_lead_back_to_their_values_if_to_any(kind, values, instance, direction):
    objectives = objectives_of(kind, direction)
    outcomes = outcomes_of(objectives, [(instance, value) for value in values])
    objectives.calibrate(outcomes)
    recovered = objectives.lead.values(objectives.lead.costs(outcomes), instance)
    assert recovered is None or recovered == pytest.approx(values, abs=1e-9)


@given(DIRECTIONS, st.integers(-100, 100))
def test_a_failure_counts_as_the_figure_that_the_study_gives(kind, direction, figure):
    objectives = objectives_of(kind, direction, failure=figure)
    [price] = objectives.lead.priced_costs(outcomes_of(objectives, [(0, math.nan)]))
    assert objectives.lead.quoted(price) == figure


@given(RUNS, DIRECTIONS, st.booleans())
def test_a_lower_cost_never_has_a_higher_score(kind, runs, direction, is_among_several):
    objectives = objectives_of(kind, direction)
    objective = objectives.lead
    outcomes = outcomes_of(objectives, runs)
    objective.calibrate(outcomes)
    costs = objective.costs(outcomes)
    weights = objective.weights(costs, outcomes.instances)
    costed = CostedRuns(outcomes.instances, costs, weights, outcomes.have(Status.CAPPED))

    scoring = objective.scoring(is_among_several)
    scores = scoring.scores(costed, np.arange(len(runs))).values

    assert scoring.price == objective.price and np.isfinite(scores).all()
    priced = objective.priced_costs(outcomes)
    for instance in set(outcomes.instances):
        here = outcomes.instances == instance
        by_cost = np.lexsort((scores[here], priced[here]))
        assert (np.diff(scores[here][by_cost]) >= 0).all()


def test_runs_that_differ_get_different_scores(kind):
    objectives = objectives_of(kind)
    outcomes = outcomes_of(objectives, [(0, 60), (0, 70), (0, 90), (0, math.nan)])
    costs = objectives.lead.costs(outcomes)
    costed = CostedRuns(outcomes.instances, costs, np.ones(4), np.zeros(4, bool))
    scores = objectives.scoring(objectives.lead).scores(costed, np.arange(4)).values
    assert (np.diff(scores) > 0).all()


@given(RUNS, st.booleans())
def test_a_cap_only_lowers_the_cutoff_and_only_if_it_is_wanted(kind, runs, is_wanted):
    objectives = objectives_of(kind)
    capping = objectives.lead.capping(is_wanted)
    outcomes = outcomes_of(objectives, runs)
    capping.note(outcomes.instances, outcomes)

    assert capping.learns_from_runs == (is_wanted and objectives.can_be_capped)
    for place in range(len(KINDS)):
        limits = capping.limits(place)
        if capping.learns_from_runs:
            assert limits == RunLimits(cutoff=capping.most_spent(place))
            assert 0 < limits.cutoff <= CUTOFF
        else:
            assert limits == NO_LIMITS
            assert capping.most_spent(place) == objectives.lead.cutoff


@given(RUNS, st.sampled_from([None, 1e6]))
def test_a_run_spends_its_time_and_never_its_penalty(kind, runs, price):
    objectives = objectives_of(kind, failure=price)
    outcomes = outcomes_of(objectives, runs)
    expected = np.full(len(runs), SECONDS)
    if objectives.lead.cutoff:
        expected = np.minimum([value for _, value in runs], float(CUTOFF))
        expected[outcomes.have(Status.FAILED)] = math.nan
    np.testing.assert_array_equal(outcomes.spent, expected)


def test_what_an_untimed_failure_spent_is_not_guessed(kind):
    objectives = objectives_of(kind)
    outcomes = objectives.outcomes([finished(failure("it crashed"))])
    assert np.isnan(outcomes.spent).all()


@pytest.mark.parametrize("value", [10, 10 * CUTOFF])
def test_it_has_words_for_columns_and_for_sentences(kind, value):
    objectives = objectives_of(kind)
    objective = objectives.lead
    outcomes = outcomes_of(objectives, [(1, value), (3, value)])
    objective.calibrate(outcomes)
    wording = objective.wording

    assert wording.name.isidentifier()
    assert wording.name not in ("value", "seconds", "evaluations", "estimate")
    assert wording.name in wording.definition and wording.label.startswith(wording.name)
    assert wording.quantity in objective.method()
    assert objective.goal().startswith("minimize the ")
    for sentence in (wording.definition, objective.method(), *objective.caveats(outcomes)):
        assert wording.quantity in sentence.lower() or isinstance(objective, Gap)  # of references
        assert sentence[0].isupper() and sentence.endswith(".")


def test_it_comes_back_from_a_record_as_it_was(kind):
    objectives = objectives_of(kind, failure=7)
    stored = Objectives.from_json(objectives.to_json(), CUTOFF)
    assert type(stored.lead) is OBJECTIVES[kind]
    assert stored.entries == objectives.entries and stored.lead.wording == objectives.lead.wording
