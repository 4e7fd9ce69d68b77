"""A budget in wall time."""

import numpy as np
import pytest
from studies import run_quickly
from timed import RANGES, SECONDS, bowl, counted, study


class Clock:
    """A clock on which each run takes a minute."""

    def __init__(self, monkeypatch):
        self.now = 1.0
        for module in ("studies", "tuning.stages.wall", "tuning.stages.confirming"):
            monkeypatch.setattr(f"{module}.time", self)
        monkeypatch.setattr("tuning.execution.progress.RunCounter.note", self.advance)

    def advance(self, runs):
        self.now += 60 * len(runs)

    def monotonic(self):
        return self.now

    time = monotonic


@pytest.mark.parametrize(("minutes", "stop_after"), [(20, None), (90, None), (90, 30), (90, 63)])
def test_a_study_ends_within_its_wall_time_also_when_it_is_resumed(
    tmp_path, monkeypatch, minutes, stop_after
):
    clock = Clock(monkeypatch)
    limited = study(counted(bowl), parameters=RANGES, strategy={"wall": 60 * minutes})
    if stop_after:
        assert not run_quickly(limited, tmp_path, stop_after=stop_after).finished
    result = run_quickly(limited, tmp_path)
    assert 0.7 * minutes <= len(result.runs) == (clock.now - 1) / 60 <= minutes
    assert result.confirmation["blocks"] >= 2


def test_a_run_in_seconds_is_capped_where_it_would_outlast_the_wall_time(tmp_path, monkeypatch):
    clock = Clock(monkeypatch)

    def solve(params, instance, seed, cutoff):
        return {"seconds": min(60, cutoff), "solved": cutoff > 60}

    strategy = {"wall": 1800, "capping": False}
    timed = study(solve, objectives=SECONDS, limits={"cutoff": 5000}, strategy=strategy)
    runs = run_quickly(timed, tmp_path).runs
    tuned, confirmed = (
        runs.query(f"stage == '{stage}'")["cutoff"] for stage in ("tune", "confirm")
    )
    assert (np.sort(tuned)[::-1] + 60 * np.arange(len(tuned)) < 1800).all() and (
        confirmed == 5000
    ).all()
    assert clock.now < 1800
