import pickle
from decimal import Decimal

import numpy as np
import pytest
from generated import knapsacks, optimum
from hypothesis import given

import instances
from instances import InputError, Knapsack


def test_decimals_add_up_exactly():
    knapsack = Knapsack([0.1, 0.2], [[0.1, 0.2]], [0.3])
    assert knapsack.is_feasible([0, 1])
    assert knapsack.value([0, 1]) == 0.3


def test_a_large_number_beside_a_decimal_is_not_rounded():
    big = 10**25 + 1
    knapsack = Knapsack([big, 0.5], [[big, 0.5]], [big])
    assert knapsack.value([0]) == big
    assert knapsack.is_feasible([0])
    assert not knapsack.is_feasible([0, 1])


def test_sums_do_not_overflow():
    knapsack = Knapsack([2**62] * 4, np.full((1, 4), 2**62), [2**62])
    assert knapsack.value([0, 1, 2, 3]) == 2**64
    assert not knapsack.is_feasible([0, 1, 2, 3])


def test_the_checksum_follows_the_numbers_and_not_their_spelling():
    plain = Knapsack([1, 2], [[3, 4]], [5])
    assert (
        plain.checksum == Knapsack([1.0, Decimal("2.00")], np.float32([[3, 4]]), ["5e0"]).checksum
    )
    assert plain.checksum != Knapsack([1, 2], [[3, 4]], [6]).checksum
    assert plain.checksum != Knapsack([0.1, 0.2], [[3, 4]], [5]).checksum
    assert plain.checksum == pickle.loads(pickle.dumps(plain)).checksum


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [[1, 2, 3]], [4]), "shapes"),
        (([1, 2], [[1, 2], [1]], [4, 4]), "shapes"),
        (([], [[]], [4]), "shapes"),
        (([1, -2], [[1, 2]], [4]), "profits: expected a number of 0 or more"),
        (([1, 2], [[1, float("nan")]], [4]), "weights and capacities: expected a number"),
        (([1, 2], [[1, 2]], [float("inf")]), "expected a number"),
        (([1, 10**60], [[1, 2]], [4]), "more than 60 digits"),
        (([1, 1e-61], [[1, 2]], [4]), "more than 60 digits"),
    ],
)
def test_bad_numbers_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Knapsack(*arguments)


@pytest.mark.parametrize("selected", [[0, 0], [2], [-1], [0.5], [True, False]])
def test_a_selection_is_distinct_item_numbers(selected):
    with pytest.raises(InputError, match="distinct item numbers"):
        Knapsack([1, 2], [[3, 4]], [5]).value(selected)


@given(knapsacks())
def test_the_lp_bound_is_a_bound_and_its_duals_prove_it(knapsack):
    p, w, c = (a.astype(float) for a in (knapsack.profits, knapsack.weights, knapsack.capacities))
    assert knapsack.lp_bound >= optimum(knapsack) * (1 - 1e-7)
    assert (knapsack.duals >= 0).all()
    dual_value = knapsack.duals @ c + np.maximum(p - knapsack.duals @ w, 0).sum()
    assert dual_value == pytest.approx(knapsack.lp_bound, rel=1e-6, abs=1e-9 * p.max())


def test_the_lp_bound_is_the_one_chu_and_beasley_published(data):
    assert instances.load("5.100-00").lp_bound == pytest.approx(24585.902722, abs=1e-5)


def test_generated_instances_follow_chu_and_beasley():
    knapsack = instances.generate_knapsack(2000, 10, tightness=0.25, seed=3)
    assert (knapsack.weights.min(), knapsack.weights.max()) == (1, 1000)
    assert (knapsack.capacities == knapsack.weights.sum(axis=1) // 4).all()
    extra = knapsack.profits - knapsack.weights.mean(axis=0)
    assert -1 < extra.min() < 5 and 495 < extra.max() < 500


def test_a_generated_name_means_the_same_numbers_in_every_release():
    made = instances.generate_knapsack(100, 5, tightness=0.25, seed=1)
    assert made.name == "mkp-5x100-0.25-1"
    assert made.checksum == instances.load(made.name).checksum == "efc713662642d3f6"
    assert made.checksum != instances.load("mkp-5x100-0.25-2").checksum


@pytest.mark.parametrize("name", ["mkp-0x9-0.5-1", "mkp-5x9-1.5-1", "mkp-99999x99999-0.5-1"])
def test_impossible_sizes_are_refused(name):
    with pytest.raises(InputError, match="must"):
        instances.load(name)
