"""How an outcome is made of what a solver gave."""

import math

import numpy as np
import pytest

from tuning.objectives.reading import OutcomeReader
from tuning.runs.figures import Unreadable
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.targets.command.printed import last_line


@pytest.mark.parametrize(
    ("given", "limit", "is_told", "status"),
    [
        ({"work": 5}, 10, True, "ok"),
        ({"work": 10}, 10, True, "capped"),
        ({"work": 12}, 10, False, "ok"),
        ({"work": 12, "solved": True}, 10, True, "ok"),
        ({"work": 9, "solved": False}, 10, True, "capped"),
        ({"solved": False}, 10, True, "capped"),
        ({"work": 1, "solved": False}, 10, True, "timeout"),
        ({"work": 100, "solved": True}, 100, True, "timeout"),
        ({"work": 500}, 10, False, "timeout"),
        ({"work": 0}, 100, False, "ok"),
        ({"work": -1}, 100, False, "failed"),
        ({"work": math.nan}, 100, False, "failed"),
        ({"work": "long"}, 100, False, "failed"),
        (5, 100, False, "failed"),
    ],
)
def test_the_status_of_a_run(given, limit, is_told, status):
    reader = OutcomeReader(figures=("work",), cutoff=100, tells_cutoff=is_told)
    outcome = reader.read(given, RunLimits(cutoff=limit), seconds=1.0)
    assert (outcome.status, outcome.message is not None) == (status, status == "failed")


def status_of(given, reader):
    try:
        return reader.read(given, RunLimits(cutoff=reader.cutoff), seconds=1.0).status
    except Unreadable:
        return "failed"


@pytest.mark.parametrize(
    ("said", "status"),
    [
        *[({"solved": yes, "correct": yes}, "ok") for yes in (True, 1, 1.0, np.True_)],
        *[({"solved": no}, "timeout") for no in (False, 0, 0.0, np.False_, np.array([0]))],
        *[({"correct": no}, "wrong") for no in (False, 0, 0.0, np.False_, np.int8(0))],
        *[({"solved": odd}, "failed") for odd in (None, math.nan, "false", "", 2, [False])],
        *[({"correct": odd}, "failed") for odd in (None, math.nan, "false", 0.5, [False])],
        *[({name: False}, "failed") for name in ("Solved", "is_solved", "sovled", "CORRECT")],
        ({"SOLVED": 0}, "failed"),
        ({"result": {"check": {"correct": False}}}, "failed"),
        ({"correct": False, "value": "none", "solved": None}, "wrong"),
        ({"solved": False, "correct": None}, "timeout"),
        ({"Solved": True, "presolved": False, "corrected": False, "solves": 0}, "ok"),
    ],
)
def test_a_no_in_any_form_never_counts_as_a_yes(said, status):
    assert status_of({"work": 5} | said, OutcomeReader(("work",), cutoff=100)) == status


def test_correct_is_a_plain_figure_where_it_is_an_objective():
    assert status_of({"correct": 0}, OutcomeReader(("correct",))) == "ok"
    assert status_of({"correct": 87}, OutcomeReader(("correct",))) == "ok"
    assert status_of({"value": 1, "correct": 87}, OutcomeReader()) == "ok"


def test_an_unsolved_run_keeps_its_value_where_quality_counts():
    outcome = OutcomeReader().read({"value": 7, "solved": np.False_}, NO_LIMITS, seconds=1.0)
    assert (outcome.status, outcome.value, outcome.figures) == ("ok", 7, {"solved": False})


def test_an_outcome_says_what_was_dropped():
    given = {"value": 1, "a": math.nan, "b": np.ones(3), "c": {}, "d": "x" * 201, "e": None}
    assert OutcomeReader().read(given, NO_LIMITS, seconds=1.0).dropped == (
        "'a' (NaN)",
        "'b' (a list)",
        "'c' (a nested object)",
        "the end of 'd' (over 200 characters)",
    )


@pytest.mark.parametrize("line", [b'{"seconds": 2, "solved": false}', b'{"steps": 5}', b"{}"])
def test_no_other_figure_stands_in_for_a_missing_value(line):
    outcome = OutcomeReader().read(last_line(line, True), NO_LIMITS, seconds=1.0)
    assert outcome.status == "failed"
    assert "no number for `value`" in outcome.message
