"""The benchmark treats its peers fairly, and the confirmation is not fooled by noise."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import wilcoxon

from experiments import coverage
from experiments.tuners.examples import GENERATORS
from experiments.tuners.optuna_peers import quick_wilcoxon
from experiments.tuners.results import OTHERS, TUNERS
from experiments.tuners.simulated import Simulated
from experiments.tuners.tasks import task
from experiments.tuners.variants import VARIANTS


@settings(max_examples=25)
@given(st.lists(st.integers(-3, 3), min_size=2, max_size=7).filter(any))
def test_the_quick_p_value_is_scipys(differences):
    options = {"alternative": "greater", "zero_method": "zsplit"}
    expected = wilcoxon(differences, **options).pvalue
    assert quick_wilcoxon(np.array(differences), **options).pvalue == pytest.approx(expected)


@pytest.mark.parametrize("name", ["swarmtune", "irace", "tpe", "tpe-wilcoxon", "random", *VARIANTS])
def test_a_tuner_uses_its_budget_and_no_more_on_training_instances(name, request):
    if name == "irace":
        request.getfixturevalue("irace4")
    whole = task("function")
    asked = []

    def gap(params, instance, seed):
        asked.append(instance)
        return whole.value(params, instance, seed)

    params = (TUNERS | VARIANTS)[name](dataclasses.replace(whole, value=gap), 150, 1)
    assert 120 <= len(asked) <= 150 and set(asked) <= set(whole.train)
    assert whole.space.solver.complete(params) == params


def test_a_search_on_pure_noise_seldom_claims_a_gain():
    verdicts = coverage.verdicts(3, 60)
    assert verdicts["undecided"] >= 45 and verdicts["better"] <= 5


@pytest.mark.parametrize("name", GENERATORS)
def test_an_example_solves_its_instance_and_keeps_to_its_limit(name, program):
    if name == "cadical":
        program("cadical")
    example = task(name)
    defaults = example.space.baseline()
    instance = example.train[1]
    if example.cutoff:
        time = example.value(defaults, instance, 1, example.cutoff)
        assert 50 < time < example.cutoff
        assert example.value(defaults, instance, 1, int(time / 2)) == np.inf
        assert example.value(defaults, instance, 1, int(2 * time)) == pytest.approx(time)
    else:
        assert example.value(defaults, instance, 0) == 0 != example.value(defaults, instance, 1)


@pytest.mark.parametrize("name", ["swarmtune", "uncapped", "irace"])
def test_a_tuner_spends_about_its_budget_in_time_and_caps_runs(name, request):
    if name == "irace":
        request.getfixturevalue("irace4")
    whole = Simulated(2, is_mixed=False).task()
    runs = []

    def time(params, instance, seed, limit):
        value = whole.value(params, instance, seed, limit)
        runs.append((min(value, limit), limit))
        return value

    budget = 200_000 if name == "irace" else 40_000
    (TUNERS | OTHERS)[name](dataclasses.replace(whole, value=time), budget, 1)
    times, limits = np.transpose(runs)
    assert times.sum() == pytest.approx(budget, rel=0.3)
    assert (limits < whole.cutoff).any() == (name != "uncapped")
