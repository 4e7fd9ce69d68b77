"""The benchmark treats its peers fairly, and the confirmation is not fooled by noise."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import wilcoxon

from experiments import coverage
from experiments.tuners.__main__ import TUNERS
from experiments.tuners.optuna_peers import quick_wilcoxon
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
        request.getfixturevalue("irace")
    whole, asked = task("function"), []

    def gap(params, instance, seed):
        asked.append(instance)
        return whole.gap(params, instance, seed)

    params = (TUNERS | VARIANTS)[name](dataclasses.replace(whole, gap=gap), 150, 1)
    assert 120 <= len(asked) <= 150 and set(asked) <= set(whole.train)
    assert whole.space.solver.complete(params) == params


def test_a_search_on_pure_noise_seldom_claims_a_gain():
    found = coverage.verdicts(3, 60)
    assert found["undecided"] >= 45 and found["better"] <= 5
