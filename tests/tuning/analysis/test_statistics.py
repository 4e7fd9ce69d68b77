import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from experiments.coverage import better
from experiments.situations import SITUATIONS
from tuning.analysis import tables
from tuning.judge.intervals import for_new_instances, for_these_instances
from tuning.objectives.failures import far, penalized
from tuning.objectives.gap import Gap
from tuning.objectives.objective import ObjectiveSettings
from tuning.objectives.references import References, shortfall
from tuning.report.text_tables import write_csv
from tuning.runs.blocks import Stage, seed_of


def test_gaps_are_positive_when_a_value_misses_its_reference():
    assert shortfall(np.array([99.0, 0]), np.array([100.0, 0]), "maximize").tolist() == [1, 0]
    assert shortfall(np.array([202.0]), np.array([200.0]), "minimize").tolist() == [1]


def test_the_interval_is_the_paired_t_with_a_term_for_skewness():
    gains = np.random.default_rng(1).lognormal(0, 0.3, 40)
    plain, error = stats.ttest_1samp(gains, 0).confidence_interval(), stats.sem(gains)
    term, skew = (
        (2 * stats.t.ppf(0.975, 39) ** 2 + 1) / (6 * 40**0.5),
        stats.skew(gains, bias=False),
    )
    below, above = (error * term * max(1 + side * 3 * skew, 0) for side in (-1, 1))
    expected = pytest.approx((plain.low - below, plain.high + above))
    assert for_these_instances(gains[:, None], False) == expected
    assert for_new_instances(gains[None]) == expected


@pytest.mark.parametrize(("instances", "replicates"), [(1, 10), (3, 4), (5, 2), (10, 10), (50, 2)])
def test_the_interval_covers_the_true_gain_although_instances_differ(instances, replicates):
    rng = np.random.default_rng(instances)
    effects, noise = rng.normal(size=instances), np.exp(rng.normal(scale=0.5, size=instances))
    covered = []
    for _ in range(600):
        gains = effects + noise * rng.normal(size=(replicates, instances))
        low, high = for_these_instances(gains, False)
        covered.append(low <= effects.mean() <= high)
    assert 0.945 <= np.mean(covered) < 1


@pytest.mark.parametrize(
    ("name", "instances"),
    [("the gain varies by instance", 12), ("no noise", 6), ("ours skewed, sigma 0.5", 3)],
)
def test_few_studies_claim_a_gain_where_there_is_none_and_most_find_a_real_one(name, instances):
    assert better(SITUATIONS[name], instances, 200, 0, studies=300) <= 3.5
    assert better(SITUATIONS[name], instances, 200, 3, studies=50) >= 90


@pytest.mark.parametrize(
    ("costs", "least"),
    [
        ([100, 101, 103, 1e9], 1e9),
        ([100, 101, 1e9, 1e9, 1e9], 1e9),
        ([100, 101, 1e6, 2e6, 3e6, 1e30], 1e6),
        ([1, 2, 4, 999, 999], 999),
        ([1, 2, 4, 999], np.inf),
        ([10, 10, 10, 12], np.inf),
        ([1, 1 + 1e-9, 2, 30, 400], np.inf),
        ([np.nan, 5], np.inf),
    ],
)
def test_which_costs_are_only_penalties(costs, least):
    assert far(np.array(costs, float)).tolist() == [cost >= least for cost in costs]


def test_a_failure_costs_far_more_than_any_success():
    assert penalized(np.array([1, np.nan, 4, 2]), None).tolist() == [1, 404, 4, 2]
    assert penalized(np.array([-5, 1, np.nan]), None)[2] == 601
    assert penalized(np.array([0, np.nan]), None)[1] == 100


def estimates(cells):
    rows = [(c, i, value) for (c, i), values in cells.items() for value in values]
    runs = pd.DataFrame(rows, columns=["configuration", "instance", "cost"])
    return tables.estimates(runs, Gap("value", ObjectiveSettings(), References([], "minimize")))


def test_an_estimate_allows_for_luck():
    rng = np.random.default_rng(1)
    cells = {(c, "a"): rng.normal(5, 1, 100) for c in range(2, 10)}
    found = estimates(cells | {(0, "a"): [4.0], (1, "a"): rng.normal(4.3, 1, 100)})
    assert found.idxmin() == 1 and found[0] > 4.8


def test_an_estimate_allows_for_easy_instances():
    cells = {(0, "easy"): [2], (1, "easy"): [1], (1, "hard"): [11], (2, "hard"): [12]}
    assert estimates(cells).idxmin() == 1


@pytest.mark.parametrize("disaster", [np.nan, 1e9])
def test_one_configurations_disaster_does_not_blur_the_others_estimates(disaster):
    cells = {(0, "a"): [1, 1.1], (1, "a"): [3, 3.1], (2, "a"): [5, 5.1], (3, "a"): [0, disaster]}
    found = estimates(cells)
    assert found[:3].tolist() == pytest.approx([1.05, 3.05, 5.05], abs=0.01) and found[3] > 250


@given(st.integers(0, 2**63 - 1))
def test_no_two_blocks_of_a_study_share_a_seed(study_seed):
    seeds = [seed_of(study_seed, stage, block) for stage in Stage for block in range(300)]
    assert len(set(seeds)) == len(seeds) and 0 <= min(seeds) <= max(seeds) < 2**31
    assert seed_of(study_seed + 1, Stage.TUNE, 0) != seeds[0]


def test_text_in_a_csv_is_never_a_formula():
    table = pd.DataFrame({"instance": ["=1+1", "@a", "a,b"], "gap": [-1.5, 0, 1]})
    write_csv(table.assign(**{"params.b": [30.0, np.nan, -0.5]}), written := io.StringIO())
    assert (
        written.getvalue() == "instance,gap,params.b\n'=1+1,-1.5,30\n'@a,0.0,\n\"a,b\",1.0,-0.5\n"
    )
