"""What the verdict and the exports say of a configuration that has answered wrongly."""

from unittest.mock import patch

import pytest
from commands import swarmtune

import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.report import exports
from tuning.report.verdict import verdict


def with_wrong_answers(out, x, count, default, objectives=None):
    """Runs a study in which a larger x is better and takes more work.

    The first `count` confirming runs of this x are wrong.
    """
    study = tuning.Study(
        name="wrong",
        solver={"external": "solver"},
        instances=["a"],
        parameters={"x": {"levels": [1, 2, 3], "default": default}},
        objectives=objectives or {"value": {"kind": "mean", "failure": 12}},
        strategy={"kind": "grid", "replicates": 2},
        confirmation={"replicates": 12},
    )
    tuner = tuning.Tuner(study, out=out, tracking=False, report=False)
    while runs := tuner.ask(8):
        for run in runs:
            outcome = {"value": 10 - run.params["x"], "work": run.params["x"]}
            if count and run.stage == "confirm" and run.params["x"] == x:
                outcome["correct"] = False
                count -= 1
            tuner.tell(run, outcome)
    return tuner.result()


@pytest.mark.parametrize(
    ("default", "count", "expected"), [(1, 2, "undecided"), (2, 12, "worse"), (3, 2, "same")]
)
def test_each_verdict_counts_the_wrong_answers(tmp_path, default, count, expected):
    result = with_wrong_answers(tmp_path, 3, count, default)
    assert result.confirmation["verdict"] == expected
    sentences = verdict(Snapshot(result.folder))
    assert f"The recommendation gave a wrong answer in {count} runs." in sentences


def test_the_command_warns_and_works_the_export_out_once(tmp_path):
    result = with_wrong_answers(tmp_path, 3, 1, default=1)
    with patch.object(exports, "set_entries", wraps=exports.set_entries) as listing:
        warnings = swarmtune("export", result.folder).stderr
    assert warnings == "These parameters gave a wrong answer in 1 run.\n"
    assert listing.call_count == 1


def test_a_bound_picks_no_member_that_has_answered_wrongly(tmp_path):
    objectives = {
        "value": {"kind": "mean", "failure": 7},
        "work": {"kind": "mean", "failure": 3},
    }
    result = with_wrong_answers(tmp_path, 3, 1, default=1, objectives=objectives)
    assert [member["params"]["x"] for member in result.export()["front"]] == [3, 2, 1]
    assert result.export(at_most={"work": 5})["params"] == {"x": 2}
    with pytest.raises(tuning.InputError, match="each member that keeps that gave a wrong answer"):
        result.export(at_most={"value": 7.5})
