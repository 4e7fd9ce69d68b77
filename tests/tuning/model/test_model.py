"""The parts of the search's model, each against a plain version or a property."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from tuning.model.censoring import fit_censored
from tuning.model.gaussian_process import GaussianProcess, TrainingRuns
from tuning.model.kernel import (
    Covariance,
    MeanScores,
    Prior,
    negative_log_likelihood,
    prior_of_settings,
)
from tuning.objectives.scores import Scores
from tuning.space.encoding import APART, Encoding
from tuning.strategies.optuna_bridge import distribution_of, parameter_of


def encoding_of(distributions, *rules):
    return Encoding([parameter_of(*entry) for entry in distributions.items()], *rules)


@st.composite
def distributions(draw):
    log = draw(st.booleans())
    low = draw(st.integers(1, 1000))
    high = low + draw(st.integers(1, 10**6))
    unit = 10.0 ** draw(st.integers(-9, 6))
    shift = 0 if log else draw(st.sampled_from([0, -2000]))
    return draw(
        st.sampled_from(
            [
                IntDistribution(low + shift, high + shift, log=log),
                IntDistribution(low, low + 3 * high, step=3),
                FloatDistribution((low + shift) * unit, (high + shift) * unit, log=log),
                CategoricalDistribution([low, "word", True][: 2 + (low > 1)]),
                CategoricalDistribution([high, low, 0.5]),
            ]
        )
    )


@settings(max_examples=300)
@given(distributions(), st.floats(0, 1))
def test_any_place_becomes_a_valid_value_and_comes_back(distribution, place):
    encoding = encoding_of({"x": distribution})
    (point,), _ = encoding.project(np.array([[place]]))
    value = encoding.decode(point)
    assert (
        value["x"] in encoding.domains["x"]
        and distribution_of(encoding.domains["x"]) == distribution
    )
    assert encoding.encode(value) == pytest.approx(point, abs=1e-7)


def test_whole_numbers_are_drawn_evenly_and_reals_are_short():
    among = {"k": IntDistribution(1, 3), "x": FloatDistribution(0.01, 100, log=True)}
    encoding = encoding_of(among)
    drawn = list(map(encoding.decode, encoding.random(np.random.default_rng(1), 3000)))
    assert np.bincount([params["k"] for params in drawn])[1:] == pytest.approx(1000, rel=0.1)
    assert all(params["x"] == float(f"{params['x']:.3g}") for params in drawn)
    assert np.mean([params["x"] < 1 for params in drawn]) == pytest.approx(0.5, abs=0.05)


def test_an_inactive_parameter_adds_no_distance_between_two_that_lack_it():
    among = {"c": CategoricalDistribution(["a", "b", "on"]), "x": FloatDistribution(0, 1)}
    encoding = encoding_of(among, ["c"], lambda values: [] if values["c"] == "on" else ["x"])
    points, _ = encoding.project(np.array([[0.1, 0.2], [0.1, 0.9], [0.5, 0.4], [0.9, 0.5]]))
    a, also_a, b, on = encoding.features(points)[0]
    assert np.linalg.norm(a - also_a) == 0 and np.linalg.norm(a - b) == pytest.approx(APART)
    assert np.linalg.norm(a - on) > APART


@given(st.lists(st.tuples(st.integers(0, 3), st.none() | st.integers(-9, 9)), min_size=1))
def test_scores_keep_each_instances_order_and_put_failures_last(runs):
    instances, gaps = np.array(runs, float).T
    scores = Scores(gaps, instances.astype(int)).values
    assert np.isfinite(scores).all()
    for instance in set(instances):
        here = instances == instance
        ranks = (np.unique(x[here], return_inverse=True)[1] for x in (scores, gaps))
        assert np.array_equal(*ranks)


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    features = rng.random((30, 5)) - 0.5
    counts = rng.integers(1, 4, 30).astype(float)
    means = np.sin(5 * features[:, 0]) + 0.1 * rng.normal(size=30)
    return MeanScores(features, np.array([0, 0, 1, 2, 2]), means, counts, rng.random((30, 3)) - 0.5)


def test_the_kernel_is_matern_five_halves(data):
    kernel = Covariance(np.log([2, 1, 1, 3, 4, 5]), data)
    a, b = data.features[:2]
    r = np.linalg.norm((a - b) * [3, 3, 4, 5, 5])
    plain = 2 * (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)
    assert kernel.with_slope(a[None], b[None])[0].item() == pytest.approx(plain)


def with_all_parts(data):
    return replace(data, instances=np.array([[0, 1], [1, 1], [-1, 0.5]]), prior=Prior(linear=0.5))


@pytest.mark.parametrize("changed", [replace, with_all_parts])
def test_the_likelihood_is_scipys_and_its_gradient_is_right(data, changed):
    data = changed(data)
    chosen = np.random.default_rng(2).normal(size=len(prior_of_settings(data)[0])) / 3
    kernel = Covariance(chosen, data)
    covariance = kernel(data.features, data.features)
    covariance += kernel.observed(data, covariance - 1)
    value, gradient = negative_log_likelihood(chosen, data)
    constant = 15 * np.log(2 * np.pi)
    assert value + constant == pytest.approx(
        -multivariate_normal(cov=covariance).logpdf(data.means)
    )
    slopes = approx_fprime(chosen, lambda x: negative_log_likelihood(x, data)[0])
    assert gradient == pytest.approx(slopes, abs=1e-4)


def test_draws_have_the_posteriors_mean_and_spread(data):
    process = GaussianProcess(data)
    places = data.features[:4] * 0.9
    mean, deviation = process.mean_and_deviation(places)
    centre, draws = process.draws(places, np.random.default_rng(3).normal(size=(20_000, 4)))
    assert centre == pytest.approx(mean) == process.mean(places)
    assert mean == pytest.approx(np.sin(5 * places[:, 0]), abs=0.3)
    assert draws.std(axis=0) == pytest.approx(deviation, rel=0.03)


def test_drawn_functions_have_the_posteriors_mean_and_spread(data):
    process = GaussianProcess(with_all_parts(data))
    places = data.features[:4] * 0.9
    mean, deviation = process.mean_and_deviation(places)
    rng = np.random.default_rng(3)
    centres, _, draws = zip(
        *(process.drawn_functions(rng, 300)(places) for _ in range(40)), strict=True
    )
    assert centres[0] == pytest.approx(mean)
    assert np.hstack(draws).std(axis=1) == pytest.approx(deviation, rel=0.06)


def test_a_mean_that_is_left_out_is_predicted_as_by_a_process_without_it(data):
    data = replace(data, mix=0 * data.mix)
    process = GaussianProcess(data)
    names = ("features", "means", "counts", "mix")
    others = replace(data, **{name: getattr(data, name)[1:] for name in names})
    mean, deviation = GaussianProcess(others, process.kernel.settings).mean_and_deviation(
        data.features[:1]
    )
    assert np.array(process.left_out())[:, 0] == pytest.approx([*mean, *deviation**2], abs=1e-4)


def test_capped_runs_are_lower_bounds_and_not_values():
    rng = np.random.default_rng(1)
    places = np.linspace(-0.5, 0.5, 5)[:, None]
    rows = np.arange(400) % 5
    truth = 2 * places[:, 0]
    times = truth[rows] + rng.normal(0, 0.6, 400)
    design = TrainingRuns(places, np.zeros(1, int), rows, 0 * rows, np.ones(1))
    fit = fit_censored(design, np.minimum(times, 0), times > 0)
    assert fit.process.mean(places)[:4] == pytest.approx(truth[:4], abs=0.2)
    assert fit.process.mean(places)[4] > 0.6 and (fit.values[times > 0] > 0).all()
