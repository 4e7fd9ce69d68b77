import numpy as np
import pytest
from benches import FormulaBench, concluded, plan

from tuning.studies.blocks import Stage
from tuning.studies.plan import STRATEGIES


def additive(params, seed):
    return abs(params["N"] - 20) / 10 + abs(params["S"] - 3) + abs(params["L"] - 2) * 2


def levels(params):
    return params["N"], params["S"], params["L"]


@pytest.mark.parametrize("kind", STRATEGIES)
class TestEveryStrategy:
    def chosen(self, kind, formula, **changes):
        strategy = {"kind": kind} | ({"runs": 100} if kind == "search" else {})
        resolved, bench = plan(strategy=strategy, **changes), FormulaBench(formula)
        return resolved, bench, resolved.strategy.choose(bench).params

    def test_finds_the_optimum_of_an_additive_response(self, kind):
        assert levels(self.chosen(kind, additive)[2]) == (20, 3, 2)

    def test_asks_for_the_same_runs_each_time_and_no_more_than_it_planned(self, kind):
        resolved, bench, _ = self.chosen(kind, additive)
        assert bench.requests == self.chosen(kind, additive)[1].requests
        assert {request.stage for request in bench.requests} <= {Stage.TUNE, Stage.RUNOFF}
        for stage, planned in resolved.strategy.runs().items():
            assert sum(len(r.blocks) for r in set(bench.requests) if r.stage == stage) <= planned

    def test_neither_runs_nor_recommends_what_is_forbidden(self, kind):
        _, bench, best = self.chosen(kind, additive, forbidden=["S == 3 and L == 2"])
        assert all(levels(params)[1:] != (3, 2) for params in bench.params)
        assert levels(best) == (20, 2, 2)

    def test_leaves_inactive_parameters_out(self, kind):
        parameters = {"alpha": [0.2, 0.6], "discretization": ["standard", "static"], "S": [1, 2]}
        _, bench, best = self.chosen(kind, lambda p, _: p.get("alpha", 1), parameters=parameters)
        assert all(("alpha" in p) == (p["discretization"] == "static") for p in bench.params)
        assert best["alpha"] == 0.2

    def test_survives_a_constant_response(self, kind):
        _, bench, best = self.chosen(kind, lambda params, seed: 1.0)
        assert best in bench.params

    def test_counts_a_failed_run_as_worse_than_any_success(self, kind):
        def formula(params, seed):
            return np.nan if params["L"] == 2 else additive(params, seed) + 0.1 * params["L"]

        assert levels(self.chosen(kind, formula)[2]) == (20, 3, 1)

    def test_survives_all_runs_failing(self, kind):
        _, bench, best = self.chosen(kind, lambda params, seed: np.nan)
        assert best in bench.params


def test_taguchi_runs_the_best_levels_against_the_best_row_on_fresh_seeds():
    bench = FormulaBench(additive)
    found = plan(parameters={"N": [10, 20, 30], "S": [1, 2, 3], "L": [1, 3, 2]}).strategy.choose(
        bench
    )
    best_levels, best_row = found.findings["runoff"].values()
    assert [r.configuration for r in bench.requests if r.stage == Stage.RUNOFF] == [
        best_levels,
        best_row,
    ]
    assert best_levels not in found.findings["rows"] and best_row in found.findings["rows"]
    assert found.params == bench.params[best_levels]


def test_taguchi_keeps_the_best_row_where_the_best_levels_fail():
    def interacting(params, seed):
        return (
            99 if levels(params) == (20, 3, 3) else additive(params | {"L": params["L"] - 1}, seed)
        )

    bench = FormulaBench(interacting)
    found = plan().strategy.choose(bench)
    assert levels(bench.params[found.findings["runoff"]["best_levels"]]) == (20, 3, 3)
    assert found.params == bench.params[found.findings["runoff"]["best_row"]]


def test_a_forbidden_row_does_not_tilt_the_response_table():
    def means(**changes):
        findings = plan(**changes).strategy.choose(FormulaBench(additive)).findings
        return [entry["mean"] for entry in findings["response"]], findings["rows"].count(None)

    (whole, _), (holed, lost) = means(), means(forbidden=["S == 1 and L == 1"])
    assert lost == 1 and holed == pytest.approx(whole)


def test_a_grid_counts_each_conditional_configuration_once():
    parameters = {"discretization": ["standard", "static"], "alpha": [0.2, 0.4, 0.6], "S": [1, 2]}
    assert plan(parameters=parameters, strategy={"kind": "grid"}).strategy.configurations() == 8


def test_a_parameter_that_the_solver_needs_takes_its_default_when_its_condition_fails():
    parameters = {"L": {"levels": [5, 7], "when": "S > 1"}, "S": [1, 2]}
    found = [(p["S"], p["L"]) for p in plan(parameters=parameters).space.combinations()]
    assert found == [(1, 3), (2, 5), (2, 7)]


def test_the_baseline_is_the_defaults_with_what_the_study_fixes():
    parameters = {"N": [10, 20], "repair": "ro2", "S": {"levels": [1, 2], "default": 2}}
    baseline = plan(parameters=parameters).space.baseline()
    assert (baseline["N"], baseline["repair"], baseline["S"]) == (40, "ro2", 2)


@pytest.mark.parametrize(
    ("parameters", "verdict", "improvement"),
    [({"N": [20, 30]}, "better", 2), ({"N": [70, 80]}, "worse", -3), ({"N": [40, 50]}, "same", 0)],
)
def test_the_conclusion_says_how_the_recommendation_stands(parameters, verdict, improvement):
    comparison = concluded(plan(parameters=parameters), FormulaBench(additive))["comparisons"][
        "train"
    ]
    assert (comparison["verdict"], comparison["improvement"]) == (verdict, improvement)


def test_a_lucky_winner_is_not_confirmed():
    resolved = plan(
        parameters={"N": list(range(2, 22))}, strategy={"kind": "grid", "replicates": 2}
    )

    def verdict(k):
        bench = FormulaBench(lambda p, seed: np.random.default_rng([k, p["N"], seed]).normal())
        return concluded(resolved, bench)["comparisons"]["train"]["verdict"]

    assert [verdict(k) for k in range(200)].count("better") <= 12  # 5 are expected


def test_failed_runs_count_against_their_side_in_the_confirmation():
    def formula(params, seed):
        return np.nan if params["N"] == 40 and seed % 2 else 1 + seed % 3

    found = concluded(plan(confirmation={"replicates": 20}), FormulaBench(formula))
    comparison = found["comparisons"]["train"]
    assert comparison["verdict"] == "better"
    assert comparison["failed"] == 0 < comparison["baseline_failed"] < 40
