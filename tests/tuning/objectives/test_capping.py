"""Adaptive capping, alone and in a search."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from studies import run_quickly
from timed import RANGES, bowl, counted, study

from tuning.analysis.snapshot import Snapshot
from tuning.objectives.capping import AdaptiveCapping
from tuning.objectives.outcomes import STATUS_CODES, Outcomes
from tuning.runs.outcome import Status


def test_capping_saves_time_spares_the_confirmation_and_survives_an_interruption(tmp_path):
    capping = study(counted(bowl), parameters=RANGES, instances=["a", "bbb"], strategy={"runs": 60})
    run_quickly(capping, tmp_path / "stopped", stop_after=30)
    capped, resumed = (run_quickly(capping, tmp_path / k) for k in ("whole", "stopped"))
    assert resumed.export() == capped.export()
    runs = capped.runs
    assert (runs["status"] == "capped").sum() > 3 and "message" not in runs
    assert (runs.query("stage == 'confirm'")["cutoff"] == 100).all()
    stopped = runs.query("status == 'capped'")
    assert (stopped["cutoff"] < 100).all() and (stopped["work"] == stopped["cutoff"]).all()
    assert capped.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.15)
    estimates = capped.configurations["estimate"]
    assert (
        estimates[stopped["configuration"]]
        > estimates[Snapshot(capped.folder).conclusion.recommended]
    ).all()

    plain = run_quickly(replace(capping, strategy={"runs": 60, "capping": False}), tmp_path).runs
    assert (plain["cutoff"] == 100).all()
    assert (
        runs.query("stage == 'tune'")["work"].sum() < plain.query("stage == 'tune'")["work"].sum()
    )


def note(capping, places, times, capped):
    """Tells the capping of runs on the instances at these places."""
    statuses = np.where(capped, STATUS_CODES[Status.CAPPED], STATUS_CODES[Status.OK])
    outcomes = Outcomes.of(np.array(places), {"work": np.array(times, float)})
    capping.note(np.array(places), replace(outcomes, statuses=statuses))


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 200), st.booleans()), min_size=1))
def test_a_cap_is_a_whole_count_within_the_cutoff_and_above_the_best_time(runs):
    places, times, capped = map(np.array, zip(*runs, strict=True))
    capping = AdaptiveCapping("work", cutoff=100)
    note(capping, places, times, capped)
    for place in range(4):
        solved = times[(places == place) & ~capped & (times < 100)]
        cap = capping.limits(place).cutoff
        assert 0 < cap <= 100 and cap == int(cap)
        assert not len(solved) or cap > solved.min()


def test_an_instance_that_nothing_solves_gets_the_whole_cutoff_ever_more_rarely():
    capping = AdaptiveCapping("work", cutoff=1000)
    note(capping, places=[0], times=[10], capped=[False])
    caps = []
    for _ in range(40):
        cap = capping.limits(1).cutoff
        caps.append(cap)
        note(capping, places=[1], times=[cap], capped=[cap < 1000])
    assert caps[0] == 20 and 4 <= caps.count(1000) <= 7 and 1000 in caps[-20:]
