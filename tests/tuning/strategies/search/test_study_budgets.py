"""The budgets of whole searches."""

import pytest
from studies import plan, run_quickly
from timed import RANGES, bowl, counted, study

from tuning.runs.blocks import Stage


@pytest.mark.parametrize(("is_deterministic", "blocks"), [(False, 10), (True, 2)])
def test_a_budget_in_time_is_met_and_sizes_the_confirmation(tmp_path, is_deterministic, blocks):
    solver = {"function": counted(bowl), "deterministic": is_deterministic}
    result = run_quickly(study(solver, parameters=RANGES, strategy={"time": 150}), tmp_path)
    tuned = result.runs.query("stage == 'tune'")
    assert 150 <= tuned["work"].sum() <= 150 + tuned["work"].max()
    assert result.confirmation["blocks"] == blocks
    assert result.confirmation["verdict"] == "better" and result.confirmation["solved"] >= 2


@pytest.mark.parametrize(("tuned", "runs"), [(1, 100), (5, 200), (60, 2000)])
def test_a_study_with_no_budget_gets_one(tuned, runs):
    parameters = {f"p{k}": {"low": 0.0, "high": 1.0} for k in range(tuned)}
    planned = plan(solver=lambda *_: 0, instances=["a"], parameters=parameters, strategy={})
    assert planned.strategy.runs() == {Stage.TUNE: runs}
