"""Curves as data: reading, thinning, their mean, and a command's lines."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.kernel.curves import MARKS, mark_of, stretch_ends
from tuning.objectives.reading import OutcomeReader
from tuning.runs.curve import MOST_POINTS, CurveMean, GrowingCurve, thinned, value_at
from tuning.runs.figures import Unreadable
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.targets.command.curve_lines import CurveLines

STEPS = [(2, 8), (4, 6), (8, 5)]
BAD = [[1, 2], [(1, 2, 3)], [(2, 1), (1, 1)], [(-1, 1)], [(1, math.nan)], [("a", 1)], ["ab"]]


@pytest.mark.parametrize(
    ("rule", "limit", "mean"),
    [
        (CurveMean(1), 10, (2 * 16 + 2 * 8 + 4 * 6 + 2 * 5) / 10),
        (CurveMean(-1), 10, (2 * 0 + 2 * 8 + 4 * 6 + 2 * 5) / 10),
        (CurveMean(1), None, (2 * 16 + 2 * 8 + 4 * 6) / 8),
        (CurveMean(1, span=[3, 6]), 10, (8 + 2 * 6) / 3),
        (CurveMean(1, span=[2, 16], log=True), None, (8 + 6 + 5) / 3),
    ],
)
def test_the_mean_of_a_curve(rule, limit, mean):
    assert rule.of(STEPS, limit) == pytest.approx(mean)


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=400), st.integers(4, MOST_POINTS))
def test_thinning_keeps_both_ends_and_only_real_points(efforts, most):
    curve = [(effort, place) for place, effort in enumerate(sorted(efforts))]
    kept = thinned(curve, most)
    assert len(kept) <= most and set(kept) <= set(curve) and list(kept) == sorted(kept)
    assert (kept[0], kept[-1]) == (curve[0], curve[-1])


def test_the_mean_is_of_all_points_though_the_record_keeps_few():
    curve = [(effort, effort % 2) for effort in range(1000)]
    reader = OutcomeReader(curve_mean=CurveMean(1))
    outcome = reader.read({"curve": curve}, RunLimits(evaluations=1000), 1.0)
    assert outcome.figure("curve_mean") == 0.5 and len(outcome.curve) <= MOST_POINTS


@pytest.mark.parametrize("curve", [STEPS, np.array(STEPS), [list(point) for point in STEPS]])
def test_a_curve_alone_gives_its_last_value(curve):
    outcome = OutcomeReader().read({"curve": curve}, NO_LIMITS, 1.0)
    assert (outcome.value, list(outcome.curve), outcome.figures) == (5, STEPS, None)
    assert [value_at(outcome.curve, effort) for effort in (1, 2, 7, 9)] == [None, 8, 6, 5]


@pytest.mark.parametrize("curve", BAD)
def test_a_bad_curve_is_dropped_unless_the_objective_needs_it(curve):
    outcome = OutcomeReader().read({"value": 3, "curve": curve}, NO_LIMITS, 1.0)
    assert (outcome.status, outcome.value, outcome.curve) == ("ok", 3, ())
    assert "not pairs" in outcome.dropped[0]
    with pytest.raises(Unreadable):
        OutcomeReader(curve_mean=CurveMean(1)).read({"value": 3, "curve": curve}, NO_LIMITS, 1.0)


def test_a_text_called_curve_stays_a_figure():
    outcome = OutcomeReader().read({"value": 3, "curve": "P-256"}, NO_LIMITS, 1.0)
    assert outcome.figures == {"curve": "P-256"}


@pytest.mark.parametrize(
    ("gave", "cause"), [(3, "gave no `curve`"), ({"curve": [(500, 1)]}, "limits.seconds is 10")]
)
def test_an_anytime_run_fails_without_a_curve_in_the_limits_unit(gave, cause):
    outcome = OutcomeReader(curve_mean=CurveMean(1)).read(gave, RunLimits(seconds=10), 1.0)
    assert outcome.status == "failed" and cause in outcome.message


LINES = [
    b"curve 1 9.5\n",
    b"curve\t2  -1e3\r\n",
    b"a curve 3 4\n",
    b"curve 5\n",
    b"x" * 300 + b"\n",
]


@given(st.permutations(LINES), st.integers(1, 400))
def test_curve_lines_are_found_however_the_output_is_cut(lines, size):
    lines = [b"curve 0 10\n", *(line for line in lines if line not in LINES[:2]), *LINES[:2]]
    output = b"".join(lines) + b"curve 7 1"
    curve = GrowingCurve(None)
    sieve = CurveLines(curve)
    chunks = [output[start : start + size] for start in range(0, len(output), size)]
    assert b"".join(map(sieve, [*chunks, b""])) == b"".join(lines[1:-2])
    assert curve.points == [(0, 10), (1, 9.5), (2, -1000), (7, 1)]


@given(st.integers(1, 10**18))
def test_an_evaluation_lies_in_the_stretch_of_its_mark(evaluation):
    ends = list(stretch_ends(evaluation))
    assert mark_of(evaluation) == len(ends) - 1 < MARKS
    assert all(mark_of(end) + 1 == mark_of(end + 1) for end in ends[:-1])
