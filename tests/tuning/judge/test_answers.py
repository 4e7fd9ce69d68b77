"""An exact solver's answers: against a reference, against each other, and in every output."""

import json
import logging
from dataclasses import replace

import numpy as np
import pytest
from commands import swarmtune
from hypothesis import given
from hypothesis import strategies as st
from verdicts import said, study_of

import tuning
from tuning.objectives.answers import Answers
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import BEST_FOUND, InstanceRow, References

OPTIMA = {"a": 7227, "b": 8258}
TIME = {"objectives": {"work": {"kind": "time"}}, "limits": {"cutoff": 100}}


def solver(*cheats, miss=40):
    """Gives a solver whose higher levels are faster. At the given levels it misses the optimum."""

    def solve(params, instance, seed):
        value = OPTIMA[instance] - miss * (params["level"] in cheats)
        return {"value": value, "work": 40 - 10 * params["level"] + seed % 3, "solved": True}

    return solve


def run(out, solve, levels=(0, 1, 2), references=False, exact=True, **tables):
    instances = {"train": list(OPTIMA)} | ({"references": OPTIMA} if references else {})
    tables = TIME | {"instances": instances, "parameters": {"level": list(levels)}} | tables
    return study_of(out, solve, options={"exact": exact}, **tables)


def wrong_levels(result):
    return set(result.runs.query("status == 'wrong'")["params.level"])


@pytest.mark.parametrize("references", [True, False])
@pytest.mark.parametrize("strategy", [{"kind": "grid"}, {"kind": "taguchi"}, {"runs": 30}])
def test_the_fastest_setting_with_right_answers_is_recommended(tmp_path, references, strategy):
    result = run(tmp_path, solver(2), references=references, strategy=strategy)
    assert (result.params, result.confirmation["verdict"]) == ({"level": 1}, "better")
    assert wrong_levels(result) == {2}
    assert [entry["params"] for entry in result.export()["alternatives"]] in ([], [{"level": 0}])
    status = json.loads(swarmtune("status", result.folder, "--json").stdout)
    assert status["failed"] == (result.runs["status"] == "wrong").sum()
    source = "the reference is" if references else "other runs gave"
    assert status["message"] == f"its answer is wrong: it gave 7187 on a, where {source} 7227"


def test_the_defaults_win_a_tie(tmp_path):
    result = run(tmp_path, solver(1), levels=(0, 1))
    assert (result.params, wrong_levels(result)) == ({"level": 0}, {1})


def test_many_settings_that_cheat_do_not_outvote_two_that_agree_with_the_defaults(tmp_path):
    result = run(tmp_path, solver(1, 2, 3), levels=(0, 0.5, 1, 2, 3))
    assert (result.params, wrong_levels(result)) == ({"level": 0.5}, {1, 2, 3})


def test_defaults_that_miss_the_reference_are_named(tmp_path):
    result = run(tmp_path, solver(0), references=True)
    assert (result.params, result.confirmation["verdict"]) == ({"level": 2}, "better")
    assert "The defaults themselves gave a wrong answer in 14 runs." in said(result)


def test_defaults_that_all_others_contradict_are_named_and_nothing_is_better(tmp_path):
    # The runs would be the same if all but the defaults cheated.
    result = run(tmp_path, solver(0))
    assert wrong_levels(result) == {0}
    assert result.confirmation["verdict"] == "undecided"
    assert result.confirmation["faults"] == ["disputed_answer"]
    assert "The defaults themselves" in said(result) and "instances.references" in said(result)


def test_a_wrong_reference_makes_all_runs_wrong_and_nothing_better(tmp_path):
    for name, strategy in {"grid": {"kind": "grid"}, "search": {"runs": 20}}.items():
        result = run(tmp_path / name, solver(0, 1, 2), references=True, strategy=strategy)
        assert set(result.runs["status"]) == {"wrong"}
        assert result.confirmation["verdict"] in ("same", "undecided")
        assert "gave a wrong answer" in result.report().read_text()


@pytest.mark.parametrize(
    ("exact", "miss", "is_wrong"),
    [(True, 1e-4, False), (True, 0.1, True), (1e-3, 5, False), (1e-3, 9, True)],
)
def test_answers_agree_within_the_tolerance(tmp_path, exact, miss, is_wrong):
    result = run(tmp_path, solver(2, miss=miss), references=True, exact=exact)
    assert wrong_levels(result) == ({2} if is_wrong else set())


def test_large_whole_numbers_must_be_equal(tmp_path):
    def solve(params, instance, seed):
        return {"value": 10**9 + (params["level"] == 2), "work": 9 - params["level"]}

    assert wrong_levels(run(tmp_path, solve)) == {2}


def test_an_unsolved_run_may_give_any_value_and_a_solved_one_must_give_one(tmp_path):
    def solve(params, instance, seed):
        given = [{"value": 5}, {"value": 9, "solved": False}, {}][params["level"]]
        return {"work": 9 - params["level"]} | given

    runs = run(tmp_path, solve).runs
    statuses = dict(zip(runs["params.level"], runs["status"], strict=True))
    assert statuses == {0: "ok", 1: "timeout", 2: "wrong"}


def test_exact_without_any_value_says_that_it_has_checked_nothing(tmp_path):
    result = run(tmp_path, lambda params, instance, seed: {"work": 9 - params["level"]})
    assert "exact had no answers to compare" in said(result)


def test_without_exact_a_disagreement_is_a_warning_everywhere(tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "swarmtune"):
        result = run(tmp_path, solver(2), references=True, exact=False)
    warning = "14 solved runs may be wrong, 14 of the recommendation's among them: one gave 7187"
    assert not wrong_levels(result)
    assert "on these instances, if its answers are right: a gain" in said(result)
    for text in (caplog.text, said(result), swarmtune("export", result.folder).stderr):
        assert warning in text and "where the reference is 7227" in text


def test_values_that_agree_get_no_warning(tmp_path):
    assert "wrong" not in said(run(tmp_path, solver(), exact=False))


def test_nor_do_values_that_are_an_objective(tmp_path):
    objectives = TIME["objectives"] | {"value": {"kind": "mean"}}
    assert "wrong" not in said(run(tmp_path, solver(2), exact=False, objectives=objectives))


def answering(*values):
    return replace(Outcomes.of(np.zeros(len(values), int), {}), answers=np.array(values, float))


@given(st.permutations(range(18)))
def test_the_order_of_the_runs_does_not_decide_which_are_wrong(order):
    answers = Answers(References([InstanceRow(0, "a", "train", "", 0, BEST_FOUND)], ""), True)
    # The defaults, 0, err once. Configuration 1 errs in most of the runs.
    runs = [(0, 5), (0, 5), (0, 6), (2, 5), (3, 5), (4, 7), *[(1, 7)] * 12]
    for place in order:
        configuration, value = runs[place]
        answers.note(configuration, answering(value), is_baseline=configuration == 0)
        answers.accepted(0)
    assert answers.differing(answering(5, 6, 7)).tolist() == [False, True, True]


@pytest.mark.parametrize("exact", ["yes", 1, 0, -0.1, float("nan")])
def test_exact_is_true_false_or_a_tolerance(tmp_path, exact):
    with pytest.raises(tuning.InputError, match="exact should be true, false, or a tolerance"):
        run(tmp_path, solver(), exact=exact)


def test_the_value_cannot_be_both_the_answer_and_the_time(tmp_path):
    with pytest.raises(tuning.InputError, match="cannot be the time"):
        run(tmp_path, solver(), objectives={"value": {"kind": "time"}})


def test_a_study_cannot_become_exact_halfway(tmp_path):
    run(tmp_path, solver(2), exact=False)
    with pytest.raises(tuning.InputError, match="exact is new"):
        run(tmp_path, solver(2))
