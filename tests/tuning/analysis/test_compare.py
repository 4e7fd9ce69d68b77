import itertools
import json

import numpy as np
import pytest
from commands import swarmtune
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests
from studies import run_quickly, study

import tuning
from tuning.analysis.matching import matched
from tuning.analysis.rank_tests import friedman, holm, wilcoxon
from tuning.objectives.references import InstanceRow

VALUES = {
    "good": [100, 100, 100, 100, 100, 100, 100],
    "fair": [100, 101, 102, 103, 104, 105, 106],
    "poor": [110, 111, 113, 115, 117, 119, 121],
}


def constant(out, name, instances, direction="minimize"):
    solver = {"function": lambda _, k, seed: VALUES[name][int(k) % 7], "direction": direction}
    given = {"parameters": {"x": 1}, "strategy": {"kind": "grid", "replicates": 1}}
    return run_quickly(study(name=name, solver=solver, instances=instances, **given), out).folder


def test_figures_that_can_be_worked_out_by_hand(tmp_path):
    folders = [constant(tmp_path, name, [*range(7), 7 + k]) for k, name in enumerate(VALUES)]
    comparison = json.loads(swarmtune("compare", *folders, "--json").stdout)
    assert comparison["gaps"]["fair"] == pytest.approx({str(k): k for k in range(7)})
    ranks = [contender["rank"] for contender in comparison["contenders"].values()]
    assert ranks == pytest.approx([7.5 / 7, 13.5 / 7, 3])
    # Six or seven differences of one sign have the chance 2 / 2^6 or 2 / 2^7.
    assert [list(pair.values()) for pair in comparison["pairs"]] == [
        ["good", "fair", 6, 1, 0, 2 / 64, 6 / 128],
        ["good", "poor", 7, 0, 0, 2 / 128, 6 / 128],
        ["fair", "poor", 7, 0, 0, 2 / 128, 6 / 128],
    ]
    # Any one order of the three on all untied instances, and a tie that agrees with it.
    assert comparison["friedman_p"] == pytest.approx(6 / 6**6 / 3)
    shown = swarmtune("compare", *folders).stdout
    assert "Friedman's p: <0.0001" in shown and "0.0469" in shown


def test_ties_are_no_evidence_and_two_folders_of_one_name_stay_apart(tmp_path):
    folders = [constant(tmp_path / k, "good", list(range(8))) for k in "ab"]
    comparison = tuning.compare(*folders)
    assert list(comparison.gaps) == list(map(str, folders))
    assert comparison.pairs[["wins", "ties", "losses", "p"]].to_numpy().tolist() == [[0, 8, 0, 1]]
    assert "differ on only 0 instances" in comparison.warnings[0]


@pytest.mark.parametrize("by_name", [False, True])
def test_instances_of_one_name_or_content_in_two_folders_stay_apart(by_name):
    def rows(*names):
        return [InstanceRow(k, name, "test", "alike", 0, "given") for k, name in enumerate(names)]

    ours = rows("small/1", "large/1", "2")
    theirs = rows("x/large/1", "x/2", "x/small/1", "3")
    pairs = [[row.name for row in alike] for alike in matched([ours, theirs], by_name)]
    assert pairs == [["small/1", "x/small/1"], ["large/1", "x/large/1"], ["2", "x/2"]]


@settings(max_examples=30)
@given(st.lists(st.integers(-3, 3), min_size=1, max_size=8))
def test_wilcoxons_p_is_the_share_of_all_signs_that_are_as_extreme(leads):
    untied = np.array([lead for lead in leads if lead], float)
    ranks = stats.rankdata(abs(untied))
    sums = [abs(ranks @ signs) for signs in itertools.product((-1, 1), repeat=len(untied))]
    expected = np.mean(np.array(sums) >= abs(ranks @ np.sign(untied)))
    assert wilcoxon(np.array(leads, float)) == pytest.approx(expected)


@settings(max_examples=15)
@given(st.lists(st.permutations([1, 2, 3]) | st.permutations([1, 1, 2]), min_size=2, max_size=4))
def test_friedmans_p_is_the_share_of_all_orders_that_are_as_extreme(table):
    ranks = stats.rankdata(table, axis=1)
    tables = itertools.product(*map(itertools.permutations, ranks))
    squares = (np.array(list(tables)).sum(axis=1) ** 2).sum(axis=1)
    expected = np.mean(squares >= (ranks.sum(axis=0) ** 2).sum())
    assert friedman(np.array(table, float)) == pytest.approx(expected)


def test_on_many_instances_the_tests_are_the_usual_approximations():
    table = np.random.default_rng(1).normal(size=(60, 3))
    assert friedman(table) == stats.friedmanchisquare(*table.T).pvalue
    assert wilcoxon(table[:, 0]) == stats.wilcoxon(table[:, 0]).pvalue


def test_two_solvers_and_their_defaults_with_what_makes_that_unfair(tmp_path):
    first = run_quickly(study(name="a", limits={"evaluations": 200}), tmp_path)
    untuned = {"parameters": {}, "strategy": {"kind": "grid", "replicates": 1}}
    second = study(name="b", solver="mhpso", limits={"evaluations": 300}, **untuned)
    comparison = tuning.compare(first.folder, run_quickly(second, tmp_path).folder, defaults=True)
    assert comparison.gaps["a"].mean() == pytest.approx(first.confirmation["gap"])
    assert all(part in " ".join(comparison.warnings) for part in ("limits", "a was tuned", "fewer"))


def test_what_cannot_be_compared(tmp_path):
    good = constant(tmp_path, "good", [0])
    other = constant(tmp_path, "fair", [1])
    upward = constant(tmp_path, "poor", [0], "maximize")
    for folder, message in ((other, "no instance in common"), (upward, "some maximize")):
        with pytest.raises(tuning.InputError, match=message):
            tuning.compare(good, folder)


@settings(max_examples=20)  # statsmodels collects garbage in each call
@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_holms_correction_is_that_of_statsmodels(p):
    assert holm(np.array(p)) == pytest.approx(multipletests(p, method="holm")[1])


@pytest.mark.parametrize(
    ("spent", "warning"),
    [
        ({"evaluations": 205, "seconds": 3}, None),
        ({"evaluations": 5000, "seconds": 2}, "b took 5,000 evaluations, and one of a took 200."),
        ({"evaluations": 200, "seconds": 60}, "b took 60 seconds, and one of a took 2."),
        ({"seconds": 2}, "b gives no `evaluations`"),
    ],
)
def test_unequal_effort_under_equal_limits_is_named(tmp_path, spent, warning):
    def spending(name, figures):
        written = study(
            name=name,
            solver=lambda *_: {"value": 1} | figures,
            instances=["i"],
            parameters={"x": 1},
            limits={"evaluations": 200},
            strategy={"kind": "grid", "replicates": 1},
            confirmation={"replicates": 2},
        )
        return run_quickly(written, tmp_path).folder

    folders = spending("a", {"evaluations": 200, "seconds": 2}), spending("b", spent)
    said = [text for text in tuning.compare(*folders).warnings if "Wilcoxon" not in text]
    assert [warning in text for text in said] == ([True] if warning else [])
