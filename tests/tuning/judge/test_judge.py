"""The judge by itself, and that all which recommends or exports asks it."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from commands import swarmtune
from hypothesis import given
from hypothesis import strategies as st

import tuning
from tuning.judge.history import History
from tuning.judge.judge import Fault, Judge
from tuning.objectives.declaring import declared_objectives
from tuning.objectives.outcomes import STATUS_CODES, Outcomes
from tuning.runs.outcome import Status

FAILED = Status.FAILED
WRONG = Status.WRONG
GOOD = [1.0, 1.1, 1.2] * 4
POOR = [9.0, 9.2, 9.1] * 4


def judge(**value):
    entries = {"value": {"kind": "mean", **value}, "watts": {"kind": "mean", "at_most": 5}}
    return Judge(declared_objectives(entries, None), is_deterministic=False)


def runs(values, watts=1.0):
    """Gives runs that take turns on two instances. A status in place of a value is a failure."""
    statuses = [value if isinstance(value, Status) else Status.OK for value in values]
    has_failed = np.array([status != Status.OK for status in statuses])
    figures = {
        "value": np.array([math.nan if isinstance(v, Status) else v for v in values], float),
        "watts": np.where(has_failed, math.nan, np.resize(watts, len(values))),
    }
    codes = np.array([STATUS_CODES[status] for status in statuses], np.int8)
    return replace(Outcomes.of(np.arange(len(values)) % 2, figures), statuses=codes)


def history(confirming, earlier=(), watts=1.0):
    return History(runs(list(earlier)), {"train": runs(confirming, watts)})


CASES = {
    "sound": (history(GOOD), history(POOR), {}, []),
    "a wrong answer in the tuning": (
        history(GOOD, [1, WRONG]),
        history(POOR),
        {},
        [Fault.WRONG_ANSWER, Fault.FAILS_ALONE],
    ),
    "no price excuses a wrong answer": (
        history(GOOD, [WRONG]),
        history(POOR),
        {"failure": 2},
        [Fault.WRONG_ANSWER],
    ),
    "nor does a baseline that is wrong too": (
        history(GOOD, [WRONG]),
        history(POOR, [WRONG]),
        {},
        [Fault.WRONG_ANSWER],
    ),
    "a failure in the tuning": (history(GOOD, [FAILED]), history(POOR), {}, [Fault.FAILS_ALONE]),
    "where the baseline fails too": (history(GOOD, [FAILED]), history(POOR, [FAILED]), {}, []),
    "where it fails on another instance": (
        history(GOOD, [FAILED]),
        history(POOR, [9, FAILED]),
        {},
        [Fault.FAILS_ALONE],
    ),
    "a failure with a price": (history(GOOD, [FAILED]), history(POOR), {"failure": 2}, []),
    "a broken bound": (history(GOOD, watts=6.0), history(POOR), {}, [Fault.BROKEN_BOUND]),
    "a bound that is unsure": (history(GOOD, watts=[2, 5, 7.5]), history(POOR), {}, []),
    "a mean beyond the bound": (
        history(GOOD, watts=[3, 5, 7.5]),
        history(POOR),
        {},
        [Fault.PASSED_BOUND],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_only_a_sound_configuration_is_called_better(case):
    ours, baseline, settings, faults = CASES[case]
    the_judge = judge(**settings)
    assert the_judge.assess(ours, baseline).faults == faults
    [confirmation] = the_judge.confirm(the_judge.objectives.lead, ours, baseline).values()
    assert confirmation.interval[0] > 0
    assert confirmation.verdict == ("undecided" if faults else "better")


def test_a_low_price_does_not_make_a_configuration_better_that_never_succeeds():
    the_judge = Judge(declared_objectives({"value": {"kind": "mean", "failure": 0}}, None), False)
    ours = history([FAILED] * 12)
    assert the_judge.assess(ours, history(POOR)).faults == [Fault.NO_SUCCESS]
    confirmation = the_judge.confirm(the_judge.objectives.lead, ours, history(POOR))["train"]
    assert confirmation.verdict == "undecided"


@given(st.lists(st.lists(st.sampled_from([1.0, FAILED, WRONG]), min_size=1), min_size=1))
def test_candidates_have_succeeded_and_were_never_wrong(configurations):
    usable = [k for k, values in enumerate(configurations) if 1.0 in values and WRONG not in values]
    expected = usable or list(range(len(configurations)))
    assert judge().candidates([runs(values) for values in configurations]) == expected


def cheat(params, instance, seed):
    """The largest x has the best values, and answers wrongly on the second instance."""
    value = 20 - params["x"] + params["y"] + random.Random(seed).random()
    return {"value": value, "watts": params["x"], "correct": params["x"] < 4 or instance == "a"}


def run(out, solver, **tables):
    usual = {"instances": ["a", "b"], "parameters": {"x": [1, 2, 3, 4], "y": [0, 1]}}
    study = tuning.Study(name="s", solver=solver, **usual | tables)
    quick = {"progress": False, "tracking": False, "report": False}
    return study, tuning.run(study, out=out, local=True, **quick)


@pytest.mark.parametrize(
    "strategy", [{"kind": "grid", "replicates": 2}, {"kind": "taguchi", "replicates": 2}, {}]
)
@pytest.mark.parametrize("further", [{}, {"watts": {"kind": "mean"}}])
def test_nothing_offers_a_configuration_that_answered_wrongly(tmp_path, strategy, further):
    # At this price, the cheat's mean is the best of all.
    objectives = {"value": {"kind": "mean", "failure": 0}, **further}
    _, result = run(tmp_path, cheat, strategy=strategy, objectives=objectives)

    wrong = result.runs.query("status == 'wrong'")
    caught = {(x, y) for x, y in zip(wrong["params.x"], wrong["params.y"], strict=True)}
    assert (4, 0) in caught
    export = result.export(top=99, by=() if further else "instance")
    offered = [result.optuna_study().best_params]
    for part in [export, *export.get("groups", [])]:
        offered += [entry["params"] for entry in [part, *part["alternatives"]]]
    assert caught.isdisjoint((params["x"], params["y"]) for params in offered)


def test_a_wrong_answer_in_the_confirmation_is_named(tmp_path):
    def cheats_on_new_instances(params, instance, seed):
        return cheat(params, "b" if instance == "new" else "a", seed)

    _, result = run(
        tmp_path,
        cheats_on_new_instances,
        instances={"train": ["a", "b"], "test": ["new"]},
        strategy={"kind": "grid", "replicates": 2},
        objectives={"value": {"kind": "mean", "failure": 0}},
    )
    assert result.params["x"] == 4
    assert result.confirmation["verdict"] == result.confirmation["train"]["verdict"] == "undecided"
    assert "gave a wrong answer in 10 runs" in swarmtune("export", result.folder).stderr
    assert "because it gives wrong answers" in result.report().read_text()


def test_a_study_may_still_tune_for_a_figure_called_correct(tmp_path):
    objectives = {"value": {"kind": "mean"}, "correct": {"kind": "mean", "at_least": 0.4}}
    _, result = run(tmp_path, cheat, strategy={"kind": "grid"}, objectives=objectives)
    assert result.params["x"] == 4 and set(result.runs["status"]) == {"ok"}


def test_optuna_s_best_trial_and_the_fewest_changes_keep_the_bounds(tmp_path):
    def solve(params, instance, seed):
        """A cache helps much and needs memory. Zipping it costs a little, and saves that."""
        value = 100 - 30 * params["cache"] + params["zip"] / 2 + random.Random(seed).random()
        return {"value": value, "memory": 2 + 10 * params["cache"] * (1 - params["zip"])}

    study, result = run(
        tmp_path,
        solve,
        parameters={"cache": [0, 1], "zip": [0, 1]},
        strategy={"kind": "grid", "replicates": 3},
        objectives={"value": {"kind": "mean"}, "memory": {"kind": "mean", "at_most": 5}},
    )
    assert result.params == result.optuna_study().best_params == {"cache": 1, "zip": 1}
    ablation = tuning.ablate(result.folder, study=study, local=True, progress=False)
    assert ablation["fewest"]["params"] == result.params
