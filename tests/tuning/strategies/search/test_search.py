"""The search as a strategy, on formulas."""

import math
from functools import cache

import numpy as np
import optuna
import pytest
from formulas import Formula, OneByOne
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import plan

from solvers import registry
from solvers.parameters import show_all
from tuning import InputError, SearchSampler
from tuning.runs.blocks import MAX_BLOCKS, Stage
from tuning.strategies.search import schedule

SPACE = {
    "N": {"low": 4, "high": 200, "log": True},
    "L": {"low": 1, "high": 10},
    "b": {"low": 5.0, "high": 100.0},
    "discretization": ["standard", "static", "elitist"],
    "alpha": {"low": 0.05, "high": 0.95},
}


def bowl(params):
    """0 at N = 12 with the static rule and alpha = 0.7. L and b do nothing."""
    rule = 4 * (params["alpha"] - 0.7) ** 2 if "alpha" in params else 0.8
    return math.log(params["N"] / 12) ** 2 + rule


def noise(params, seed):
    return np.random.default_rng([seed, *show_all(params).encode()]).normal()


def noisy_bowl(params, seed):
    return bowl(params) + 0.1 * noise(params, seed)


def planned(strategy, **changes):
    return plan(strategy=strategy, **{"parameters": SPACE} | changes)


def searched(formula=noisy_bowl, executor=None, changes=None, **strategy):
    executor = executor or Formula(formula)
    return executor, executor.choose(planned({"runs": 150} | strategy, **changes or {}))


def runs_of(executor):
    return [(show_all(r.params), k) for r in executor.requests for k in r.blocks]


def before_closing(executor):
    return [(params, block) for params, block in runs_of(executor) if block < MAX_BLOCKS // 4]


@cache
def undisturbed(sampler, runs):
    """Gives the executor of a search on the noisy bowl, which several tests look at."""
    executor, _ = searched(runs=runs, sampler=sampler)
    return executor


@pytest.fixture(scope="module")
def usual():
    return searched()


def test_finds_the_bottom_of_a_noisy_bowl_behind_a_condition(usual):
    assert bowl(usual[1].params) < 0.08


def test_says_which_parameters_mattered(usual):
    shares = usual[1].findings.importance
    assert sum(shares.values()) == pytest.approx(1)
    assert max(shares, key=shares.get) == "N"
    assert max(shares["L"], shares["b"]) < 0.03 < shares["alpha"] + shares["discretization"]


def test_on_pure_noise_a_parameter_seldom_seems_to_matter():
    misled = 0
    for seed in range(20):
        _, recommendation = searched(executor=Formula(noise, seed), runs=60)
        if any(recommendation.findings.importance.values()):
            misled += 1
    assert misled <= 2


def test_alternatives_differ_in_a_parameter_that_matters(usual):
    executor, recommendation = usual
    sets = [
        recommendation.params,
        *(executor.params[k] for k in recommendation.findings.alternatives),
    ]
    assert len(sets) > 3
    for k, params in enumerate(sets):
        for other in sets[:k]:
            assert (
                abs(math.log(params["N"] / other["N"])) > 0.7
                or params["discretization"] != other["discretization"]
                or abs(params.get("alpha", 0) - other.get("alpha", 0)) > 0.17
            )


def test_estimates_are_gaps_and_put_the_recommendation_first(usual):
    executor, recommendation = usual
    numbers, estimates = np.array(recommendation.findings.estimates).T
    truths = np.array([bowl(executor.params[int(k)]) for k in numbers])
    assert executor.params[int(numbers[estimates.argmin()])] == recommendation.params
    assert np.median(abs(estimates - truths)) < 0.1


def test_the_defaults_and_listed_configurations_come_first():
    executor, _ = searched(runs=40, initial=[{"N": 7}, {"discretization": "static", "alpha": 0.5}])
    defaults = registry.get("bfoa").complete({})
    static = defaults | {"discretization": "static", "alpha": 0.5}
    assert executor.params[:3] == [defaults, defaults | {"N": 7}, static]


def test_a_listed_configuration_in_a_narrow_well_is_followed_up():
    def well(params, seed):
        return noisy_bowl(params, seed) - 5 * math.exp(-(((params["b"] - 77) / 4) ** 2))

    assert abs(searched(well, runs=60, initial=[{"b": 77.0}])[1].params["b"] - 77) < 3


def test_defaults_outside_the_space_are_tried_and_not_recommended():
    changes = {"parameters": {"N": {"low": 4, "high": 20}}}
    executor, recommendation = searched(lambda p, _: -p["N"], changes=changes, runs=30)
    assert executor.params[0]["N"] == 40 and 16 < recommendation.params["N"] <= 20


def test_forbidden_defaults_are_not_tried():
    executor, _ = searched(changes={"forbidden": ["N * L > 100"]}, runs=60)
    assert all(params["N"] * params["L"] <= 100 for params in executor.params)


def test_a_parameter_with_a_condition_of_the_study_keeps_its_default_elsewhere():
    parameters = {"S": {"low": 1, "high": 4}, "L": {"low": 5, "high": 9, "when": "S > 2"}}
    executor, recommendation = searched(
        lambda p, _: -p["L"], changes={"parameters": parameters}, runs=40
    )
    assert all((p["L"] == 3) == (p["S"] <= 2) for p in executor.params[1:])
    assert recommendation.params["L"] == 9


@pytest.mark.parametrize("name", registry.NAMES)
def test_a_study_needs_only_a_solver_instances_and_runs(name):
    solver = registry.get(name)
    instance = "mkp-3x20-0.5-1" if solver.problem == "mkp" else "scp-20x40-0.2-1"
    resolved = plan(solver=name, instances=[instance], parameters=None, strategy={"runs": 48})
    executor = Formula(noise)
    recommendation = executor.choose(resolved)
    assert resolved.target.limits.evaluations and list(recommendation.findings.importance) == [
        parameter.name for parameter in solver.parameters if not parameter.optional
    ]
    assert executor.params[0] == solver.complete({})
    assert all(show_all(solver.complete(params)) == show_all(params) for params in executor.params)


@pytest.mark.parametrize(
    "sampler", ["swarmtune", "tpe", "random", optuna.samplers.TPESampler(seed=3)]
)
class TestEverySampler:
    def test_more_runs_begin_with_the_runs_of_fewer(self, sampler):
        fewer = before_closing(undisturbed(sampler, 45))
        more = runs_of(undisturbed(sampler, 70))
        assert len(fewer) == 41 and len(set(more)) == 70 and more[:41] == fewer

    def test_a_resumed_search_goes_on_as_an_undisturbed_one(self, sampler):
        resumed = Formula(noisy_bowl)
        resumed.proposals = undisturbed(sampler, 35).lasting_proposals
        searched(executor=resumed, runs=70, sampler=sampler)
        assert runs_of(resumed) == runs_of(undisturbed(sampler, 70))

    def test_nothing_forbidden_runs(self, sampler):
        executor, _ = searched(changes={"forbidden": ["L > 1"]}, runs=40, sampler=sampler)
        assert {params["L"] for params in executor.params} == {1}


def test_tpe_learns_from_the_runs():
    def late(sampler):
        return np.median(list(map(bowl, searched(sampler=sampler)[0].params[-40:])))

    assert late("tpe") < late("random") / 3


def test_recorded_proposals_win_over_what_a_sampler_would_propose_now():
    first, _ = searched(runs=40, sampler=optuna.samplers.RandomSampler())
    resumed = Formula(noisy_bowl)
    resumed.proposals = first.lasting_proposals
    searched(executor=resumed, runs=60, sampler=optuna.samplers.RandomSampler())
    assert runs_of(resumed)[:36] == before_closing(first)


def test_our_sampler_as_an_object_is_our_sampler():
    named, given = (
        runs_of(searched(runs=30, sampler=s)[0]) for s in ("swarmtune", SearchSampler())
    )
    assert named == given


def test_a_batch_starts_before_the_one_before_it_is_awaited():
    class Watching(OneByOne):
        def answer(self, task):
            ahead.append(self.scheduler.runs_under_way)
            return super().answer(task)

    ahead = []
    searched(executor=Watching(noisy_bowl), runs=80, batch=20)
    assert min(ahead[:40]) > 20


def test_instances_of_any_scale_count_alike():
    class Scaled(Formula):
        def answer(self, task):
            scale = 2.0**20 if task.block % 2 else 2.0**-10
            return scale * super().answer(task)

    plain, plain_best = searched(runs=60)
    scaled, scaled_best = searched(executor=Scaled(noisy_bowl), runs=60)
    assert runs_of(plain) == runs_of(scaled) and plain_best.params == scaled_best.params


def test_a_region_that_fails_is_left_although_it_lies_downhill():
    executor, recommendation = searched(
        lambda p, seed: np.nan if p["N"] < 30 else noisy_bowl(p, seed)
    )
    late = [request.params["N"] for request in executor.requests[-50:]]
    assert (
        30 <= recommendation.params["N"] < 45 and np.mean(np.array(late) < 30) < 0.2
    )  # by chance, half


@pytest.mark.parametrize("always", [np.nan, 0])
def test_an_instance_on_which_everything_fails_or_ties_misleads_nobody(always):
    class Broken(Formula):
        def answer(self, task):
            if task.block % 2:
                return always
            return super().answer(task)

    assert bowl(searched(executor=Broken(noisy_bowl))[1].params) < 0.15


@pytest.mark.parametrize("count", [1, 60])
def test_one_instance_or_more_than_it_can_visit(count):
    changes = {"instances": [f"mkp-2x5-0.5-{k}" for k in range(count)]}
    assert bowl(searched(changes=changes)[1].params) < 0.2


def test_a_search_takes_the_instances_in_a_shuffled_order_and_confirms_in_the_given_one():
    resolved = planned({"runs": 50}, instances=[f"mkp-2x5-0.5-{k}" for k in range(12)])
    order = [resolved.instance_of(Stage.TUNE, k) for k in range(12)]
    assert order != sorted(order) == [resolved.instance_of(Stage.CONFIRM, k) for k in range(12)]


def test_a_tiny_space_repeats_its_configurations_on_new_blocks():
    changes = {"parameters": {"start": ["random", "greedy"]}}
    executor, recommendation = searched(
        lambda p, s: noise(p, s) + (p["start"] == "random"), changes=changes
    )
    assert len(set(runs_of(executor))) == 150 and recommendation.params["start"] == "greedy"


@pytest.mark.parametrize(("runs", "most"), [(5_000, 1_100), (50_000, 1_800), (4_000_000, 3_200)])
def test_large_budgets_go_to_more_runs_of_each_configuration(runs, most):
    assert most / 2 < planned({"runs": runs}).strategy.configurations() < most


@settings(max_examples=50)
@given(st.integers(1, 40), st.lists(st.integers(1, 5), max_size=200))
def test_no_block_is_dealt_twice_and_instances_come_in_gradually(instances, counts):
    sequence = schedule.BlockSequence(instances)
    dealt = []
    for count in counts:
        blocks = sequence.take(count)
        in_use = max(count, schedule.USUAL.instances + len(dealt) // schedule.RUNS_AN_INSTANCE)
        assert len(blocks) == count and all(block % instances < in_use for block in blocks)
        dealt += blocks
    assert dealt == sorted(set(dealt))


@pytest.mark.parametrize(
    ("strategy", "changes", "message"),
    [
        ({"runs": 50}, {"parameters": {"N": 5}}, "nothing to tune"),
        ({"runs": 50}, {"parameters": {}}, "nothing to tune"),
        ({"runs": 50}, {"forbidden": ["L > 0"]}, "rules out every configuration"),
        ({"runs": 50}, {"parameters": {"L": [1, 2]}, "forbidden": ["L > 1"]}, "leaves one"),
        ({"runs": 50}, {"forbidden": ["discretization == 'static'"]}, "alpha: it is tuned only"),
        (
            {"runs": 50},
            {"parameters": {k: {"low": 1, "high": 5, "when": f"{o} > 1"} for k, o in ("SL", "LS")}},
            "circular",
        ),
        ({"runs": 50, "replicates": 3}, {}, 'strategy.replicates is not for kind = "search"'),
        ({"runs": 50, "kind": "grid"}, {}, 'strategy.runs is not for kind = "grid"'),
        ({"runs": 50, "sampler": "tep"}, {}, "sampler 'tep'"),
        ({"runs": 50, "sampler": 3}, {}, "a name or an Optuna sampler"),
        ({"runs": 50, "batch": 40}, {}, "too large to learn from.*up to 12"),
        ({"runs": 50, "initial": [{"M": 3}]}, {}, "configuration 1: .*parameter 'M'"),
        ({"runs": 50, "initial": [{}, {"N": 900}]}, {}, "configuration 2: N = 900 lies outside"),
        ({"runs": 50, "initial": [{"alpha": 0.5}]}, {}, "alpha is inactive here"),
        ({"runs": 50, "initial": [{"S": 9}]}, {}, "S is not tuned"),
        ({"runs": 50, "initial": [{"L": 9}]}, {"forbidden": ["L > 8"]}, "it is forbidden"),
        ({"runs": 50, "initial": ["N=3"]}, {}, "strategy.initial.0 should be a table"),
        ({"runs": 10**9}, {}, "too large"),
    ],
)
def test_refusals_name_their_cause(strategy, changes, message):
    with pytest.raises(InputError, match=message):
        planned(strategy, **changes)


def test_whole_bounds_make_a_whole_parameter_except_from_0_to_1():
    parameters = SPACE | {"b": {"low": 5, "high": 100}, "alpha": {"low": 0, "high": 1}}
    described = planned({"runs": 50}, parameters=parameters).target.space.parameters
    assert described["b"].domain.whole and not described["alpha"].domain.whole
