"""The result line of a wrapper for ParamILS, SMAC or AClib."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.runs.figures import Unreadable
from tuning.targets.command.aclib import result


@given(
    st.sampled_from(["of this algorithm run", "of algorithm run", "for SMAC", "for this wrapper"]),
    st.sampled_from(["SAT", "unsat", "SUCCESS", "SATISFIABLE", "TIMEOUT"]),
    st.floats(0, 1e9),
    st.floats(-1e9, 1e9),
    st.booleans(),
    st.text("ab ,:{1\n"),
)
def test_either_result_line_is_found_among_other_output(prefix, status, time, cost, as_json, noise):
    line = f"{status}, {time}, -1, {cost}, 7, extra, more"
    if as_json:  # and then the other, which has fewer digits
        line = json.dumps({"status": status, "cost": cost, "runtime": time, "misc": "{,"})
        line += f"\r\nResult for ParamILS: {status}, 0.0, -1, 0.0, 7"
    figures = result(f"{noise}\nFinal Result {prefix}: {line}\n{noise}".encode(), True, ["value"])
    assert figures == {"value": cost, "seconds": time, "solved": status != "TIMEOUT"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("17", "printed no line"),
        ("Result for SMAC: CRASHED, 1, 0, 0, 7", "reported 'CRASHED"),
        ('Result for SMAC: {"status": "MEMOUT"}', "reported .*MEMOUT"),
        ("Result for SMAC: SAT, 1", "where it takes STATUS"),
        ("Result for SMAC: SAT, fast, 0, 0, 7", "fast' is no number"),
        ("Result for SMAC: SAT, nan, 0, 0, 7", "no run can take"),
        ("Result for SMAC: {status: 1}", "not valid JSON"),
    ],
)
def test_a_crash_or_a_wrong_result_is_a_failed_run(line, message):
    with pytest.raises(Unreadable, match=message):
        result(line.encode(), True, ["value"])
