"""The result line of a wrapper for ParamILS, SMAC or AClib."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.objectives.reading import OutcomeReader
from tuning.runs.figures import Unreadable
from tuning.runs.limits import RunLimits
from tuning.targets.command.aclib import result, without_placeholders


@given(
    st.sampled_from(["of this algorithm run", "of AlgorithmRun", "for SMAC", "of this wrapper"]),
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


def outcome(line, reader, cutoff):
    """Reads the line of a run that took half a second by our clock."""
    limits = RunLimits(cutoff=cutoff)
    figures = result(f"Result for SMAC: {line}, 7".encode(), True, reader.figures)
    return reader.read(without_placeholders(figures, reader, limits), limits, 0.5)


@pytest.mark.parametrize("figure", ["seconds", "value"])  # irace's time is the cost
@pytest.mark.parametrize(
    ("time", "cutoff", "status", "spent"),
    [
        *((time, 8, "capped", 8) for time in (0, -1, 0.01, 8.2, 1000)),
        (0, 100, "timeout", 100),
        (3, 100, "timeout", 3),
    ],
)
def test_a_timeout_has_reached_the_runs_own_limit(figure, time, cutoff, status, spent):
    reader = OutcomeReader((figure,), cutoff=100, tells_cutoff=True)
    read = outcome(f"TIMEOUT, {time}, 0, {time}", reader, cutoff)
    assert (read.status, read.figure(figure)) == (status, spent)


@pytest.mark.parametrize("quality", ["0", "-1", "-1.0", ""])
def test_a_timeouts_placeholder_is_no_quality(quality):
    with pytest.raises(Unreadable, match=r"TIMEOUT with the quality .* stands for none"):
        outcome(f"TIMEOUT, 5, 0, {quality}", OutcomeReader(tells_cutoff=True), 5)


def test_a_real_quality_is_kept_and_a_wrong_answer_is_wrong():
    reader = OutcomeReader(tells_cutoff=True)
    assert outcome("TIMEOUT, 5, 0, -412", reader, 5).value == -412
    assert outcome("SUCCESS, 5, 0, 0", reader, 5).value == 0
    assert outcome("WRONG, 5, 0, 1", reader, 5).status == "wrong"
