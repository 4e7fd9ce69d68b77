"""Runs that failed because the solver's set-up was broken do not count once it is mended."""

import pytest
from faults import assert_same_study
from scripts import study_of
from studies import run_quickly

from tuning.execution.queue import RunFailed

STRATEGIES = [{"kind": "grid", "replicates": 12}, {"kind": "search", "runs": 90}]


@pytest.fixture
def licence(monkeypatch):
    """Gives a function that sets how many more runs the machine allows, outside the solver."""
    monkeypatch.setattr(pytest, "runs_left", 10**6, raising=False)
    return lambda runs: setattr(pytest, "runs_left", runs)


def solve(params, instance, seed):
    pytest.runs_left -= 1
    if pytest.runs_left < 0:
        raise RuntimeError("no licence")
    return 10 + (params["x"] - 4) ** 2 + seed % 3 / params["x"]  # always fails at 0


def licensed_study(strategy, solver=solve):
    return study_of(solver, parameters={"x": [2, 0, 1, 3, 4, 5]}, strategy=strategy)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(("runs", "message"), [(0, "every run has failed"), (25, "fail now")])
def test_the_mended_study_is_the_clean_one(tmp_path, licence, strategy, runs, message):
    clean = run_quickly(licensed_study(strategy), tmp_path / "clean")
    assert clean.params == {"x": 4} and "failed" in set(clean.runs["status"])
    licence(runs)
    with pytest.raises(RunFailed, match=message):
        run_quickly(licensed_study(strategy), tmp_path)
    licence(10**6)
    assert_same_study(run_quickly(licensed_study(strategy), tmp_path).folder, clean.folder)


def test_a_solver_that_never_worked_may_be_corrected(tmp_path):
    with pytest.raises(RunFailed):
        run_quickly(licensed_study(STRATEGIES[0], lambda params, *_: params["y"]), tmp_path)
    runs = run_quickly(
        licensed_study(STRATEGIES[0], lambda params, *_: params["x"] + 1), tmp_path
    ).runs
    assert set(runs["status"]) == {"ok"}
