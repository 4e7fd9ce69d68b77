"""What every strategy promises, and then what `taguchi` and `grid` do besides."""

import json
import re
from functools import cache

import numpy as np
import pytest
from formulas import Formula, OneByOne
from plugins import Backwards
from studies import plan

from solvers.parameters import show_all
from tuning.runs.blocks import Stage, seed_of
from tuning.strategies.findings import Findings
from tuning.strategies.registry import STRATEGIES, stored_settings

# A list chooses nothing, and leaves all that to the confirmation.
KINDS = [*(kind for kind in STRATEGIES if kind != "list"), "backwards"]
OBJECTIVES = {
    "gap": {"value": {"kind": "gap"}},
    "mean": {"value": {"kind": "mean"}},
    "time": {"work": {"kind": "time"}},
    "front": {"value": {"kind": "mean"}, "size": {"kind": "mean"}},
    "constraint": {"value": {"kind": "mean"}, "size": {"kind": "mean", "at_most": 15}},
}
CUTOFF = 1000
FEW_RUNS = 24  # for a search that need not find anything


def additive(params, seed):
    return abs(params["N"] - 20) / 10 + abs(params["S"] - 3) + abs(params["L"] - 2) * 2


def levels(params):
    return params["N"], params["S"], params["L"]


def members(recommendation):
    return [recommendation.params, *recommendation.other_members]


def best_levels(objective, S, L):
    """Gives what should be recommended. The best N is 20, but 10 has the smaller size."""
    if objective == "front":
        return {(20, S, L), (10, S, L)}
    if objective == "constraint":
        return {(10, S, L)}
    return {(20, S, L)}


def strategy_table(kind, runs):
    if kind == "search":
        return {"kind": kind, "runs": runs}
    return {"kind": kind, "replicates": 2}


def plan_with(kind, objective, runs=FEW_RUNS, **lead_settings):
    entries = dict(OBJECTIVES[objective])
    lead = next(iter(entries))
    entries[lead] = entries[lead] | lead_settings
    return plan(
        solver={"external": "formula"},
        strategy=strategy_table(kind, runs),
        objectives=entries,
        limits={"cutoff": CUTOFF} if objective == "time" else {},
    )


class AllFigures(Formula):
    """Gives the figures of every objective for the formula's cost, and keeps to its cap."""

    def prepared(self, plan):
        return plan

    def answer(self, task):
        value = 1 + super().answer(task)
        figures = {"value": value, "work": 10 * value, "size": task.params["N"]}
        if task.limits.cutoff and figures["work"] >= task.limits.cutoff:
            return figures | {"work": task.limits.cutoff, "solved": False}
        return figures


def wrong_members(kind, objective, stage):
    """Gives the recommended configurations that have answered wrongly.

    Each good configuration does so once in this stage, at a price too low for any mean to show it.
    """
    wrong = []

    class WrongOnce(AllFigures):
        def answer(self, task):
            is_good = additive(task.params, task.seed) <= 2
            if task.stage == stage and is_good and task.params not in wrong:
                wrong.append(task.params)
                return super().answer(task) | {"correct": False}
            return super().answer(task)

    recommendation = WrongOnce(additive).choose(plan_with(kind, objective, failure=1))
    assert wrong
    return [params for params in members(recommendation) if params in wrong]


@cache
def additive_choosing(kind, objective):
    """Gives the plan, the runs and the recommendation, which several tests look at."""
    resolved = plan_with(kind, objective, runs=100)
    runs = AllFigures(additive)
    return resolved, runs, runs.choose(resolved)


@pytest.fixture(autouse=True)
def _with_the_plug_in(monkeypatch):
    monkeypatch.setitem(STRATEGIES, "backwards", Backwards)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", KINDS)
class TestEveryStrategyWithEveryObjective:
    def test_finds_the_optimum_of_an_additive_response(self, kind, objective):
        _, _, recommendation = additive_choosing(kind, objective)
        assert set(map(levels, members(recommendation))) == best_levels(objective, S=3, L=2)

    def test_asks_for_no_more_runs_than_it_planned(self, kind, objective):
        resolved, runs, _ = additive_choosing(kind, objective)
        assert {request.stage for request in runs.requests} <= {Stage.TUNE, Stage.RUNOFF}
        asked = {Stage.TUNE: set(), Stage.RUNOFF: set()}
        for request in runs.requests:
            asked[request.stage] |= {(show_all(request.params), block) for block in request.blocks}
        for stage, planned in resolved.strategy.runs().items():
            assert len(asked[stage]) <= planned
        tried = {params for params, _ in asked[Stage.TUNE]}
        assert len(tried) <= resolved.strategy.configurations()

    def test_asks_for_the_same_runs_each_time(self, kind, objective):
        first = AllFigures(additive)
        first.choose(plan_with(kind, objective))
        second = AllFigures(additive)
        second.choose(plan_with(kind, objective))
        assert first.requests == second.requests

    def test_starts_afresh_and_goes_on_from_recorded_proposals(self, kind, objective):
        resolved, first, recommendation = additive_choosing(kind, objective)
        again = AllFigures(additive)
        again.proposals = first.proposals
        assert members(again.choose(resolved)) == members(recommendation)
        assert again.requests == first.requests

    def test_its_settings_come_back_from_the_record(self, kind, objective):
        settings = plan_with(kind, objective).strategy.settings
        stored = json.loads(json.dumps(settings.to_json()))
        restored = stored_settings(stored)
        assert stored["kind"] == kind and settings.is_adaptive == ("replicates" not in stored)
        assert type(restored) is type(settings) and restored.to_json() == stored
        assert restored.model_dump() == settings.model_dump()

    def test_says_what_it_did_for_a_paper(self, kind, objective):
        resolved, _, recommendation = additive_choosing(kind, objective)
        for findings in (recommendation.findings, Findings(ended_early=True)):
            sentences = resolved.strategy.settings.method(9, 36, "loss", findings)
            assert re.fullmatch(r"[A-Z].*\.", sentences)

    def test_survives_a_constant_response(self, kind, objective):
        runs = AllFigures(lambda params, seed: 1.0)
        assert runs.choose(plan_with(kind, objective)).params in runs.params

    def test_survives_all_runs_failing(self, kind, objective):
        runs = AllFigures(lambda params, seed: np.nan)
        assert runs.choose(plan_with(kind, objective)).params in runs.params

    @pytest.mark.parametrize("end_after", [1, 6])
    def test_recommends_from_whole_evaluations_once_it_is_ended(self, kind, objective, end_after):
        class Ending(OneByOne, AllFigures):
            def answer(self, task):
                if self.scheduler.record.run_count() + 1 == end_after:
                    self.scheduler.end_choosing()
                return super().answer(task)

        runs = Ending(additive)
        resolved = plan_with(kind, objective)
        recommendation = runs.choose(resolved)
        whole = [told.request.params for told in runs.evaluations if told.is_whole]
        made = sum(len(told.outcomes) for told in runs.evaluations)
        assert made == max(end_after, resolved.strategy.least_runs())
        assert len(whole) < len(runs.evaluations)
        assert all(params in whole for params in members(recommendation))

    def test_never_recommends_what_gave_a_wrong_answer(self, kind, objective):
        assert wrong_members(kind, objective, Stage.TUNE) == []

    def test_counts_a_failed_run_as_worse_than_any_success(self, kind, objective):
        def formula(params, seed):
            if params["L"] == 2:
                return np.nan
            return additive(params, seed) + 0.1 * params["L"]

        recommendation = AllFigures(formula).choose(plan_with(kind, objective, runs=100))
        assert set(map(levels, members(recommendation))) == best_levels(objective, S=3, L=1)


@pytest.mark.parametrize("kind", KINDS)
class TestEveryStrategy:
    def test_neither_runs_nor_recommends_what_is_forbidden(self, kind):
        runs = Formula(additive)
        resolved = plan(strategy=strategy_table(kind, 100), forbidden=["S == 3 and L == 2"])
        assert levels(runs.choose(resolved).params) == (20, 2, 2)
        assert all((params["S"], params["L"]) != (3, 2) for params in runs.params)

    def test_leaves_inactive_parameters_out(self, kind):
        parameters = {"alpha": [0.2, 0.6], "discretization": ["standard", "static"], "S": [1, 2]}
        runs = Formula(lambda params, seed: params.get("alpha", 1))
        resolved = plan(strategy=strategy_table(kind, 100), parameters=parameters)
        assert runs.choose(resolved).params["alpha"] == 0.2
        for params in runs.params:
            assert ("alpha" in params) == (params["discretization"] == "static")


def test_taguchi_runs_the_best_levels_against_the_best_row_on_fresh_seeds():
    runs = Formula(additive)
    recommendation = runs.choose(
        plan(parameters={"N": [10, 20, 30], "S": [1, 2, 3], "L": [1, 3, 2]})
    )
    predicted, best_row = recommendation.findings.runoff.values()
    rivals = [request.params for request in runs.requests if request.stage == Stage.RUNOFF]
    assert rivals == [runs.params[predicted], runs.params[best_row]]
    assert (
        predicted not in recommendation.findings.rows and best_row in recommendation.findings.rows
    )
    assert recommendation.params == runs.params[predicted]


def test_taguchi_keeps_the_best_row_where_the_best_levels_fail():
    def interacting(params, seed):
        if levels(params) == (20, 3, 3):
            return 99
        return additive(params | {"L": params["L"] - 1}, seed)

    runs = Formula(interacting)
    recommendation = runs.choose(plan())
    assert levels(runs.params[recommendation.findings.runoff["best_levels"]]) == (20, 3, 3)
    assert recommendation.params == runs.params[recommendation.findings.runoff["best_row"]]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_taguchi_falls_back_on_a_row_if_all_rivals_answer_wrongly(objective):
    assert wrong_members("taguchi", objective, Stage.RUNOFF) == []


def test_a_forbidden_row_does_not_tilt_the_response_table():
    def means(**changes):
        findings = Formula(additive).choose(plan(**changes)).findings
        return [entry["mean"] for entry in findings.response], findings.rows.count(None)

    whole, _ = means()
    holed, lost = means(forbidden=["S == 1 and L == 1"])
    assert lost == 1 and holed == pytest.approx(whole)


def test_a_grid_counts_each_conditional_configuration_once():
    parameters = {"discretization": ["standard", "static"], "alpha": [0.2, 0.4, 0.6], "S": [1, 2]}
    assert plan(parameters=parameters, strategy={"kind": "grid"}).strategy.configurations() == 8


def test_a_parameter_that_the_solver_needs_takes_its_default_when_its_condition_fails():
    parameters = {"L": {"levels": [5, 7], "when": "S > 1"}, "S": [1, 2]}
    pairs = [(p["S"], p["L"]) for p in plan(parameters=parameters).target.space.combinations()]
    assert pairs == [(1, 3), (2, 5), (2, 7)]


def test_the_baseline_is_the_defaults_with_what_the_study_fixes():
    parameters = {"N": [10, 20], "repair": "ro2", "S": {"levels": [1, 2], "default": 2}}
    baseline = plan(parameters=parameters).target.space.baseline()
    assert (baseline["N"], baseline["repair"], baseline["S"]) == (40, "ro2", 2)


@pytest.mark.parametrize(
    ("parameters", "verdict", "improvement"),
    [({"N": [20, 30]}, "better", 2), ({"N": [70, 80]}, "worse", -3), ({"N": [40, 50]}, "same", 0)],
)
def test_the_conclusion_says_how_the_recommendation_stands(parameters, verdict, improvement):
    confirmation = Formula(additive).conclude(plan(parameters=parameters)).confirmation
    assert (confirmation.verdict, confirmation.improvement) == (verdict, improvement)


def test_a_lucky_winner_is_not_confirmed():
    resolved = plan(
        parameters={"N": list(range(2, 22))}, strategy={"kind": "grid", "replicates": 2}
    )

    def verdict(k):
        runs = Formula(lambda p, seed: np.random.default_rng([k, p["N"], seed]).normal())
        return runs.conclude(resolved).confirmation.verdict

    assert [verdict(k) for k in range(200)].count("better") <= 12  # 5 are expected


def test_failed_runs_count_against_their_side_in_the_confirmation():
    def formula(params, seed):
        return np.nan if params["N"] == 40 and seed % 2 else 1 + seed % 3

    confirmation = Formula(formula).conclude(plan(confirmation={"replicates": 20})).confirmation
    odd_seeds = sum(seed_of(1, Stage.CONFIRM, block) % 2 for block in range(40))
    assert (confirmation.verdict, confirmation.failed, confirmation.baseline_failed) == (
        "better",
        0,
        odd_seeds,
    )
