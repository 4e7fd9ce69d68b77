"""With `remaining`, an unsolved run counts by its gap, so tuning works where nothing is solved."""

import math
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from studies import run_quickly
from timed import RANGES, study

from tuning import InputError
from tuning.analysis.snapshot import Snapshot
from tuning.report.verdict import verdict
from tuning.runs.blocks import Stage
from tuning.runs.limits import RunLimits
from tuning.runs.run import RunKey
from tuning.study.planning import plan_of

BY_GAP = {"work": {"kind": "time", "remaining": "gap"}}
PLAN = plan_of(study({"external": "mine"}, objectives=BY_GAP))


def cost_of(given, cutoff=100):
    task = PLAN.task(RunKey(0, Stage.TUNE, 0), {"mode": "old"}, RunLimits(cutoff=cutoff))
    run = task.finished(task.reader.read(given, task.limits, 0.0), "here")
    return PLAN.objectives.lead.costs(PLAN.objectives.outcomes([run])).item()


def unsolved(gap):
    return {"work": 100, "solved": False, "gap": gap}


def closing(params, instance, seed, cutoff):
    """It closes its gap fastest at x = 0.3 and y = 0.6, and solves only the instance `easy`."""
    distance = (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2
    slowness = math.exp(8 * distance + random.Random(f"{seed}{params}").gauss(0, 0.1))
    if instance == "easy" and 2 * slowness < cutoff:
        return {"work": 2 * slowness, "solved": True, "gap": 0}
    return {"work": cutoff, "solved": False, "gap": slowness / cutoff}


@pytest.mark.parametrize(
    ("given", "cost"),
    [
        ({"work": 30, "gap": 0.5}, 30),
        (unsolved(0), 100),
        (unsolved(0.01), 190),
        (unsolved(0.25), 550),
        *((unsolved(gap), 1000) for gap in (1, 7, -0.1, None, math.nan, math.inf, "small", False)),
    ],
)
def test_the_cost_of_a_run(given, cost):
    assert cost_of(given) == pytest.approx(cost)


def test_a_capped_run_is_only_known_to_be_slower_than_its_cap():
    assert cost_of({"work": 20, "solved": False, "gap": 0.3}, cutoff=20) == 20


@given(st.floats(0, 2), st.floats(0, 2), st.floats(0, 99.9))
def test_a_smaller_gap_never_costs_more_and_any_solved_run_costs_less(first, second, work):
    small, large = sorted([first, second])
    assert cost_of({"work": work}) < cost_of(unsolved(small)) <= cost_of(unsolved(large)) <= 1000


def test_a_search_finds_the_best_where_nothing_is_solved_and_claims_no_speed_up(tmp_path):
    tables = {"parameters": RANGES, "objectives": BY_GAP, "strategy": {"runs": 80}}
    result = run_quickly(study(closing, **tables), tmp_path)
    assert result.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.15)
    assert result.confirmation["verdict"] == "better" and "speed_up" not in result.confirmation
    assert set(result.runs["status"]) == {"timeout"}
    said = " ".join(verdict(Snapshot(result.folder)))
    [left] = re.findall(r"It solved 0 of 10 runs \(the unsolved left a mean gap of ([\d.]+)", said)
    assert 0.9 < float(left) < 1.5  # percent; at best it is 1
    assert "only their remaining gaps were compared" in said
    assert "square root of its remaining gap" in result.report().read_text()


def test_capping_stays_on_where_runs_are_solved_and_a_later_search_learns_from_both(tmp_path):
    tables = {"parameters": RANGES, "objectives": BY_GAP, "instances": ["easy", "hard"]}
    runs = run_quickly(study(closing, strategy={"runs": 80}, **tables), tmp_path).runs
    assert set(runs[runs["status"] == "capped"]["instance"]) == {"easy"}
    later = study(closing, strategy={"runs": 24, "start_from": [tmp_path / "s"]}, **tables)
    assert run_quickly(later, tmp_path / "later").params["x"] == pytest.approx(0.3, abs=0.15)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"kind": "mean", "remaining": "gap"}, 'remaining is for kind = "time"'),
        ({"kind": "time", "remaining": "work"}, "Name another"),
        ({"kind": "time", "remaining": "gap", "penalty": 1}, "all unsolved runs cost the same"),
    ],
)
def test_a_gap_that_could_rank_nothing_is_refused(entry, message):
    with pytest.raises(InputError, match=message):
        plan_of(study({"external": "mine"}, objectives={"work": entry}))
