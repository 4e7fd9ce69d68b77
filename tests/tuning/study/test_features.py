"""Instances' features in a study."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import run_quickly

import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.study.features import balanced, standardised
from tuning.study.planning import plan_of


@settings(max_examples=40)
@given(st.lists(st.lists(st.floats(), min_size=2, max_size=2), min_size=1, max_size=6))
def test_any_numbers_become_small_ones_in_the_same_order(rows):
    for column in np.array(rows).T:
        for scaled in standardised(column[:, None]).T:
            known = np.isfinite(column)
            assert (abs(scaled) <= 3).all() and not scaled[~known].any()
            assert (np.diff(scaled[known][np.argsort(column[known])]) >= 0).all()


def solve(params, instance, seed):
    return (params["x"] - int(instance) / 10) ** 2 + random.Random(seed).random() / 50


def study(features, **changes):
    keys = {"parameters": {"x": {"low": 0.0, "high": 1.0}}, "strategy": {"runs": 40}}
    instances = {"train": [1, 2, 7, 8], "features": features}
    return tuning.Study(name="s", solver=solve, instances=instances, **keys | changes)


def test_a_study_keeps_its_features_for_resuming_and_for_the_report(tmp_path):
    (tmp_path / "f.csv").write_text("name,size\n1,10\n2,12\n7,30\n8,33\n")
    table = {1: [10], 2: [12], 7: [30], 8: [33]}
    from_file = study("f.csv", folder=tmp_path)
    run_quickly(from_file, tmp_path / "a", stop_after=25)
    with pytest.raises(tuning.InputError, match="features have changed"):
        run_quickly(study(table | {8: [0]}, folder=tmp_path), tmp_path / "a")
    resumed = run_quickly(from_file, tmp_path / "a")
    assert resumed.export() == run_quickly(study(table), tmp_path / "b").export()
    without_features = run_quickly(study(None), tmp_path / "c")
    assert set(resumed.runs["params.x"]) != set(without_features.runs["params.x"])
    snapshot = Snapshot(resumed.folder)
    stored = dict(snapshot.findings.estimates)
    assert snapshot.surrogate.estimates.to_dict() == pytest.approx(stored)


def test_a_study_that_began_without_features_goes_on_as_it_began(tmp_path, caplog):
    run_quickly(study(None), tmp_path / "a", stop_after=25)
    resumed = run_quickly(study({1: 0, 2: 0, 7: 1, 8: 1}), tmp_path / "a")
    assert resumed.export() == run_quickly(study(None), tmp_path / "b").export()
    assert "goes on without them" in caplog.text


@given(st.permutations(range(12)))
def test_the_first_instances_hold_each_family_in_its_share(order):
    is_rare = np.arange(12) < 4
    cycle = balanced(order, standardised(is_rare[:, None] + 0.0))
    assert sorted(cycle) == list(range(12))
    assert abs(np.cumsum(is_rare[cycle]) - np.arange(1, 13) / 3).max() < 1


def test_lacking_and_useless_features_are_pointed_out(caplog):
    assert plan_of(study({1: [5], 2: [5]})).features is None
    assert "there are none for 7" in caplog.text and "none is used" in caplog.text


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (3, "a file's path or a table"),
        ("none.csv", "none.csv"),
        ({1: [1], 2: [1, 2]}, "2 should be a list of numbers"),
        ({1: ["big"]}, "1 should be a list of numbers"),
        ({9: [1]}, "training instance"),
    ],
)
def test_a_mistake_in_the_study_is_named(features, message):
    with pytest.raises(tuning.InputError, match=f"instances.features.*{message}"):
        plan_of(study(features))


def test_only_a_search_takes_them():
    grid = replace(study({1: 0, 2: 1}), strategy={"kind": "grid"}, parameters={"x": [0.1, 0.2]})
    with pytest.raises(tuning.InputError, match='kind = "search"'):
        plan_of(grid)
