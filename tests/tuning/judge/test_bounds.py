"""A bound is `kept` only if the runs show it."""

import random

import pytest
import scipy
from commands import swarmtune
from verdicts import duel, said, study_of

from tuning.judge.intervals import for_rate

TRAIN_AND_TEST = {"train": ["0", "1", "2", "3"], "test": ["4", "5"]}


def run(out, figure, bound, instances=("a", "b"), value=(), **tables):
    """Runs a study that has only the choice of x = 1, with its better value and this figure."""

    def solve(params, instance, seed):
        noise = (
            0 if tables.get("options", {}).get("deterministic") else random.Random(seed).random()
        )
        return {"value": 10 - 5 * params["x"] + noise, "load": figure(params["x"], instance, seed)}

    return duel(
        out,
        solve,
        instances=instances if isinstance(instances, dict) else list(instances),
        objectives={"value": {"kind": "mean", **dict(value)}, "load": {"kind": "mean", **bound}},
        **tables,
    )


def claims(result):
    return result.confirmation["verdict"], result.export()["bounds"]["load"]


@pytest.mark.parametrize("error", [1, 3, 0.25])
def test_an_error_on_a_training_instance_breaks_a_bound_of_none(tmp_path, error):
    def errors(x, instance, seed):
        return error * x * (instance == "0")

    result = run(tmp_path, errors, {"at_most": 0}, TRAIN_AND_TEST)
    assert claims(result) == ("undecided", "broken")
    assert "because it breaks a bound" in said(result)


@pytest.mark.parametrize(("most", "state"), [(0, "broken"), (2, "unsure")])
def test_one_run_of_the_tuning_counts(tmp_path, most, state):
    seeds = []

    def load(x, instance, seed):
        seeds.append(seed)
        return 1000 if x and seed == seeds[0] else most / 4

    result = run(tmp_path, load, {"at_most": most})
    assert claims(result) == ("undecided", state)
    assert "Its other runs go beyond that bound" in said(result) or most == 0
    assert "bound on load" in swarmtune("export", result.folder).stderr


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize(("share", "state"), [(0.99, "unsure"), (0.6, "kept")])
def test_ten_successes_show_only_so_high_a_rate(tmp_path, unit, share, state):
    result = run(tmp_path, lambda *_: unit, {"at_least": share * unit})
    assert claims(result) == ("better", state)
    assert result.export()["intervals"]["load"] == pytest.approx([0.025**0.1 * unit, unit])


def test_six_new_instances_without_an_error_do_not_show_that_none_has_one(tmp_path):
    instances = {"train": ["a"], "test": list("uvwxyz")}
    options = {"deterministic": True}
    result = run(tmp_path, lambda *_: 0, {"at_most": 0}, instances, options=options)
    assert claims(result) == ("better", "unsure")


def test_a_deterministic_solver_s_rate_on_all_instances_is_known(tmp_path):
    result = run(tmp_path, lambda *_: True, {"at_least": 1}, options={"deterministic": True})
    assert claims(result) == ("better", "kept")


@pytest.mark.parametrize(("count", "runs"), [(0, 12), (3, 12), (12, 12), (1, 500)])
def test_a_rate_s_interval_is_scipy_s(count, runs):
    expected = scipy.stats.binomtest(count, runs).proportion_ci(method="exact")
    assert for_rate(count, runs) == pytest.approx(tuple(expected))


def test_better_beside_an_unsure_bound_says_so_wherever_it_stands(tmp_path):
    result = run(tmp_path, lambda *_: 1, {"at_least": 0.99})
    assert said(result).startswith(
        "In value, better than the defaults on these instances, but it is unsure whether it keeps "
        "the bound on load: a gain"
    )
    warning = "These parameters are better, but it is unsure whether they keep the bound"
    assert warning in swarmtune("export", result.folder, "--format", "args").stderr
    assert warning in swarmtune("status", result.folder).stdout
    assert warning in result.export_as("latex")
    assert ",unsure," in result.export_as("csv")


def size_of(x, instance, seed):
    return 100 * random.Random(instance).random()


def test_a_sample_of_the_instances_has_an_interval(tmp_path):
    names = [str(number) for number in range(200)]
    truth = sum(size_of(1, name, 0) for name in names) / len(names)
    options = {"deterministic": True}
    result = run(tmp_path, size_of, {"at_most": truth + 0.01}, names, options=options)
    low, high = result.export()["intervals"]["load"]
    assert result.confirmation["instances"] == len(names) / 2
    assert result.confirmation["undetected_share"] == pytest.approx(1 - 0.05 ** (1 / 100))
    assert low < truth < high and claims(result)[1] == "unsure"


@pytest.mark.parametrize(("tests", "state"), [(5, "kept"), (6, "unsure")])
def test_a_verdict_for_new_instances_has_a_bound_for_new_ones(tmp_path, tests, state):
    def load(x, instance, seed):
        return {"0": 90, "1": 80}.get(instance, 10)

    instances = {"train": ["a"], "test": [str(number) for number in range(tests)]}
    assert claims(run(tmp_path, load, {"at_most": 45}, instances)) == ("better", state)


@pytest.mark.parametrize("bound", [{"at_least": 0.9}, {"at_least": 0.9, "at_most": 1000}])
@pytest.mark.parametrize("more", [{}, {"direction": "minimize"}, {"failure": 5}])
def test_a_failure_never_helps_to_keep_a_floor(tmp_path, bound, more):
    def accuracy(x, instance, seed):
        return 0.55 / (seed % 5 > 0)

    result = run(tmp_path, accuracy, bound | more, value={"failure": 6})
    assert result.confirmation["failed"]
    assert claims(result) == ("undecided", "broken")


def test_a_floor_on_a_value_that_is_minimized_chooses_no_crash(tmp_path):
    def solve(params, instance, seed):
        return {"value": (0.5 + params["x"] / 2) / (params["x"] or seed % 2), "size": params["x"]}

    objectives = {
        "size": {"kind": "mean", "failure": 0},
        "value": {"kind": "mean", "at_least": 0.9},
    }
    tables = {"parameters": {"x": [1, 0]}, "strategy": {"kind": "grid"}}
    assert study_of(tmp_path, solve, objectives=objectives, **tables).params == {"x": 1}


def test_a_failure_without_a_price_leaves_a_bound_unsure(tmp_path):
    result = run(
        tmp_path, lambda x, _, seed: 3 / (seed % 10 > 0), {"at_most": 5}, value={"failure": 6}
    )
    assert result.runs["status"].eq("failed").any()
    assert claims(result) == ("better", "unsure")
    assert "Its failed runs count against that bound" in said(result)


@pytest.mark.parametrize(("references", "state"), [({}, "unsure"), ({"a": 100, "b": 100}, "kept")])
def test_a_bound_on_a_gap_needs_an_outside_reference(tmp_path, references, state):
    result = study_of(
        tmp_path,
        lambda params, instance, seed: {"value": 101, "work": 9 - params["x"] + seed % 2},
        instances={"train": ["a", "b"], "references": references},
        parameters={"x": [0, 5]},
        objectives={"work": {"kind": "mean"}, "value": {"kind": "gap", "at_most": 3}},
    )
    assert result.export()["bounds"] == {"value": state}
    assert ("instances.references" in said(result)) == (state == "unsure")
