"""How an outcome is made of what a solver gave."""

import math

import pytest

from tuning.objectives.reading import OutcomeReader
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


@pytest.mark.parametrize(
    ("line", "value", "seconds"),
    [(b'{"seconds": 2, "value": 7}', 7, 2), (b'{"cost": 5}', 5, 1), (b"{cost: 5}", 5, 1)],
)
def test_a_last_line_is_json_or_else_its_first_number(line, value, seconds):
    outcome = OutcomeReader().read(last_line(b"working\n" + line, True), NO_LIMITS, seconds=1.0)
    assert (outcome.value, outcome.seconds) == (value, seconds)
