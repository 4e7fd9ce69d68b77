"""What every strategy promises, and then what `taguchi` and `grid` do besides."""

import json
import re

import numpy as np
import pytest
from formulas import Formula
from plugins import Backwards
from studies import plan

from tuning.runs.blocks import Stage, seed_of
from tuning.strategies.registry import STRATEGIES


def additive(params, seed):
    return abs(params["N"] - 20) / 10 + abs(params["S"] - 3) + abs(params["L"] - 2) * 2


def levels(params):
    return params["N"], params["S"], params["L"]


@pytest.mark.parametrize("kind", [*STRATEGIES, "backwards"])
class TestEveryStrategy:
    @pytest.fixture(autouse=True)
    def _with_a_new_one(self, monkeypatch):
        monkeypatch.setitem(STRATEGIES, "backwards", Backwards)

    def chosen(self, kind, formula, **changes):
        strategy = {"kind": kind} | ({"runs": 100} if kind == "search" else {})
        resolved, scheduler = plan(strategy=strategy, **changes), Formula(formula)
        return resolved, scheduler, scheduler.choose(resolved).params

    def test_finds_the_optimum_of_an_additive_response(self, kind):
        assert levels(self.chosen(kind, additive)[2]) == (20, 3, 2)

    def test_asks_for_the_same_runs_each_time_and_no_more_than_it_planned(self, kind):
        resolved, scheduler, _ = self.chosen(kind, additive)
        assert scheduler.requests == self.chosen(kind, additive)[1].requests
        assert {request.stage for request in scheduler.requests} <= {Stage.TUNE, Stage.RUNOFF}
        runs = {(str(r.params), r.stage, k) for r in scheduler.requests for k in r.blocks}
        for stage, planned in resolved.strategy.runs().items():
            assert sum(run[1] == stage for run in runs) <= planned
        tried = {run[0] for run in runs if run[1] == Stage.TUNE}
        assert len(tried) <= resolved.strategy.configurations()

    def test_starts_afresh_and_goes_on_from_recorded_proposals(self, kind):
        resolved, first, best = self.chosen(kind, additive)
        again = Formula(additive)
        again.proposals = first.proposals
        assert again.choose(resolved).params == best and again.requests == first.requests

    def test_says_what_it_is_in_the_record_and_in_a_paper(self, kind):
        strategy = self.chosen(kind, additive)[0].strategy
        settings = json.loads(json.dumps(strategy.settings()))
        assert settings["kind"] == kind and strategy.is_adaptive == ("replicates" not in settings)
        assert re.fullmatch(r"[A-Z].*\.", strategy.method(settings, 9, 36, "loss"))

    def test_neither_runs_nor_recommends_what_is_forbidden(self, kind):
        _, scheduler, best = self.chosen(kind, additive, forbidden=["S == 3 and L == 2"])
        assert all(levels(params)[1:] != (3, 2) for params in scheduler.params)
        assert levels(best) == (20, 2, 2)

    def test_leaves_inactive_parameters_out(self, kind):
        parameters = {"alpha": [0.2, 0.6], "discretization": ["standard", "static"], "S": [1, 2]}
        _, scheduler, best = self.chosen(
            kind, lambda p, _: p.get("alpha", 1), parameters=parameters
        )
        assert all(("alpha" in p) == (p["discretization"] == "static") for p in scheduler.params)
        assert best["alpha"] == 0.2

    def test_survives_a_constant_response(self, kind):
        _, scheduler, best = self.chosen(kind, lambda params, seed: 1.0)
        assert best in scheduler.params

    def test_counts_a_failed_run_as_worse_than_any_success(self, kind):
        def formula(params, seed):
            return np.nan if params["L"] == 2 else additive(params, seed) + 0.1 * params["L"]

        assert levels(self.chosen(kind, formula)[2]) == (20, 3, 1)

    def test_survives_all_runs_failing(self, kind):
        _, scheduler, best = self.chosen(kind, lambda params, seed: np.nan)
        assert best in scheduler.params


def test_taguchi_runs_the_best_levels_against_the_best_row_on_fresh_seeds():
    scheduler = Formula(additive)
    found = scheduler.choose(plan(parameters={"N": [10, 20, 30], "S": [1, 2, 3], "L": [1, 3, 2]}))
    best_levels, best_row = found.findings["runoff"].values()
    rivals = [request.params for request in scheduler.requests if request.stage == Stage.RUNOFF]
    assert rivals == [scheduler.params[best_levels], scheduler.params[best_row]]
    assert best_levels not in found.findings["rows"] and best_row in found.findings["rows"]
    assert found.params == scheduler.params[best_levels]


def test_taguchi_keeps_the_best_row_where_the_best_levels_fail():
    def interacting(params, seed):
        return (
            99 if levels(params) == (20, 3, 3) else additive(params | {"L": params["L"] - 1}, seed)
        )

    scheduler = Formula(interacting)
    found = scheduler.choose(plan())
    assert levels(scheduler.params[found.findings["runoff"]["best_levels"]]) == (20, 3, 3)
    assert found.params == scheduler.params[found.findings["runoff"]["best_row"]]


def test_a_forbidden_row_does_not_tilt_the_response_table():
    def means(**changes):
        findings = Formula(additive).choose(plan(**changes)).findings
        return [entry["mean"] for entry in findings["response"]], findings["rows"].count(None)

    (whole, _), (holed, lost) = means(), means(forbidden=["S == 1 and L == 1"])
    assert lost == 1 and holed == pytest.approx(whole)


def test_a_grid_counts_each_conditional_configuration_once():
    parameters = {"discretization": ["standard", "static"], "alpha": [0.2, 0.4, 0.6], "S": [1, 2]}
    assert plan(parameters=parameters, strategy={"kind": "grid"}).strategy.configurations() == 8


def test_a_parameter_that_the_solver_needs_takes_its_default_when_its_condition_fails():
    parameters = {"L": {"levels": [5, 7], "when": "S > 1"}, "S": [1, 2]}
    found = [(p["S"], p["L"]) for p in plan(parameters=parameters).target.space.combinations()]
    assert found == [(1, 3), (2, 5), (2, 7)]


def test_the_baseline_is_the_defaults_with_what_the_study_fixes():
    parameters = {"N": [10, 20], "repair": "ro2", "S": {"levels": [1, 2], "default": 2}}
    baseline = plan(parameters=parameters).target.space.baseline()
    assert (baseline["N"], baseline["repair"], baseline["S"]) == (40, "ro2", 2)


@pytest.mark.parametrize(
    ("parameters", "verdict", "improvement"),
    [({"N": [20, 30]}, "better", 2), ({"N": [70, 80]}, "worse", -3), ({"N": [40, 50]}, "same", 0)],
)
def test_the_conclusion_says_how_the_recommendation_stands(parameters, verdict, improvement):
    found = Formula(additive).conclude(plan(parameters=parameters)).confirmation
    assert (found.verdict, found.improvement) == (verdict, improvement)


def test_a_lucky_winner_is_not_confirmed():
    resolved = plan(
        parameters={"N": list(range(2, 22))}, strategy={"kind": "grid", "replicates": 2}
    )

    def verdict(k):
        scheduler = Formula(lambda p, seed: np.random.default_rng([k, p["N"], seed]).normal())
        return scheduler.conclude(resolved).confirmation.verdict

    assert [verdict(k) for k in range(200)].count("better") <= 12  # 5 are expected


def test_failed_runs_count_against_their_side_in_the_confirmation():
    def formula(params, seed):
        return np.nan if params["N"] == 40 and seed % 2 else 1 + seed % 3

    found = Formula(formula).conclude(plan(confirmation={"replicates": 20})).confirmation
    odd_seeds = sum(seed_of(1, Stage.CONFIRM, block) % 2 for block in range(40))
    assert (found.verdict, found.failed, found.baseline_failed) == ("better", 0, odd_seeds)
