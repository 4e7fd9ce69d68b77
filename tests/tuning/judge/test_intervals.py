"""The 95% intervals hold what they claim, and are no wider than they need be."""

import numpy as np
import pytest
from scipy import stats

from experiments.coverage import better
from experiments.situations import SITUATIONS
from tuning.judge.intervals import for_mean, for_new_instances, for_share, for_these_instances


def test_the_interval_is_the_paired_t_with_a_term_for_skewness():
    gains = np.random.default_rng(1).lognormal(0, 0.3, 40)
    plain = stats.ttest_1samp(gains, 0).confidence_interval()
    error = stats.sem(gains)
    term = (2 * stats.t.ppf(0.975, 39) ** 2 + 1) / (6 * 40**0.5)
    skew = stats.skew(gains, bias=False)
    below, above = (error * term * max(1 + side * 3 * skew, 0) for side in (-1, 1))
    expected = pytest.approx((plain.low - below, plain.high + above))
    assert for_these_instances(gains[:, None], False) == expected
    assert for_new_instances(gains[None]) == expected


@pytest.mark.parametrize(("instances", "replicates"), [(1, 10), (3, 4), (5, 2), (10, 10), (50, 2)])
def test_the_interval_covers_the_true_gain_although_instances_differ(instances, replicates):
    rng = np.random.default_rng(instances)
    effects = rng.normal(size=instances)
    noise = np.exp(rng.normal(scale=0.5, size=instances))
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


def test_the_interval_of_a_mean_holds_it_19_times_in_20():
    rng = np.random.default_rng(0)
    levels = np.array([1, 5, 20])
    intervals = (for_mean(levels * rng.exponential(size=(10, 3)), False) for _ in range(600))
    assert 0.93 < np.mean([low <= levels.mean() <= high for low, high in intervals]) < 0.995


def test_the_interval_of_a_share_holds():
    rng = np.random.default_rng(1)
    held = []
    for _ in range(100):
        first, middle, last = rng.normal(0, 0.5, (3, 10, 2)) + np.reshape([2, 1.4, 0], (3, 1, 1))
        low, high = for_share(first - middle, first - last, is_deterministic=False)
        held.append(low < 0.3 < high and high - low < 1)
    assert np.mean(held) >= 0.92
    assert for_share(*rng.normal(0.01, 1, (2, 10, 2)), is_deterministic=False) is None
