"""The search: each batch is proposed from all the batches that it has been told of."""

import copy
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params, show_all
from tuning.model.observations import Hint, Observations, observed
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.space.parameter import Floats
from tuning.strategies.search import resolving, schedule
from tuning.strategies.search.budget import Budget, RunBudget, TimeBudget
from tuning.strategies.search.closing import MOST_SHARE, Closing, has_mishaps
from tuning.strategies.search.coverage import Coverage, DeterministicCoverage
from tuning.strategies.search.hints import earlier_models
from tuning.strategies.search.ledger import Ledger, Told
from tuning.strategies.search.proposer import Proposer
from tuning.strategies.search.recommending import Standings, tried_configurations
from tuning.strategies.search.region import Region
from tuning.strategies.search.resolving import LEAST_RUNS
from tuning.strategies.search.second_opinion import SecondOpinions
from tuning.strategies.search.settings import SearchSettings
from tuning.strategies.strategy import (
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
    TuningProblem,
)

UNCAPPED_SHARE = 1 / 4  # of the time that is left, which one of the leader's runs may take


class Shape(NamedTuple):
    """What a batch holds."""

    given: list[Params]  # the defaults and the listed configurations, if they are due
    proposals: int
    runs_of_each: int

    @property
    def runs(self) -> int:
        return (len(self.given) + self.proposals) * self.runs_of_each


class Search:
    """Lets one model of all runs choose the next ones.

    Attributes:
        written: its settings, as the study gives them.
        problem: what is tuned.
        budget: what is left to spend, once it has started.
    """

    table = SearchSettings

    def __init__(self, settings: SearchSettings, problem: TuningProblem) -> None:
        resolving.check(settings, problem)
        self.written = settings
        self.problem = problem
        self._sampler = settings.sampler
        settings = resolving.resolved(settings, problem)
        self._region = Region(problem.space, settings.initial, settings.favours_defaults)
        self.settings = settings.model_copy(update={"initial": self._region.listed})
        self._given = self._region.first()
        self._labels = {show_all(params): label for label, params in self._given.items()}
        assert settings.runs
        self._runs = settings.runs
        self._batch = settings.fixed_batch
        self._opening = schedule.opening(settings.small_budget)

    def configurations(self) -> int:
        if self.settings.follows_workers:
            return self._runs
        spent = 0
        count = 0
        batches = 0
        while spent < self._runs:
            given, proposals, runs_of_each = self._planned_shape(batches, spent)
            affordable = math.ceil((self._runs - spent) / runs_of_each)
            count += min(len(given) + proposals, affordable)
            spent += (len(given) + proposals) * runs_of_each
            batches += 1
        return count

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: self._runs}

    def least_runs(self) -> int:
        return 1

    def start(self, context: Context) -> None:
        self._context = context
        self._objectives = objectives = context.judge.objectives
        self.budget: Budget = RunBudget(self._runs)
        if self.settings.time:
            self.budget = self._time_budget(self.settings.time)
        self._capping = objectives.capping(is_wanted=self.settings.capping is not False)
        self._coverage = Coverage()
        if self.problem.is_deterministic:
            self._coverage = DeterministicCoverage(self.problem.instances)
        self._hints = {
            figure: earlier_models(context.earlier, figure, self._region)
            for figure in objectives.by_figure
        }
        self._proposer = Proposer(
            self._sampler,
            self._region,
            context.seed,
            objectives.constraints,
            self._opening.random_start,
        )
        self._ledger = Ledger()
        self._blocks = schedule.BlockSequence(self.problem.instances, self._opening)
        self._closing = Closing(self.problem.instances, self.problem.is_deterministic)
        self._opinions = SecondOpinions(self.problem.instances, self.problem.space.baseline())
        self._tried: set[str] = set()
        self._given_runs: Counter[str] = Counter()  # requests of each given configuration
        self._batches = 0

    def ask(self, recorded: list[Params] | None, size: int | None = None) -> Batch | None:
        if not self.budget.left() or self._coverage.is_exhausted:
            return None
        is_risky = has_mishaps(self._objectives.timer, self._ledger.told)
        if self._is_closing(size, is_risky):
            return self._closing_batch(recorded, is_risky)
        was_asked_before = self.settings.follows_workers and recorded is not None
        shape = self._next_shape(size or self._batch, was_asked_before)
        if shape is None:
            return None
        doubtful_place = None if shape.given else self._doubtful_place()
        if doubtful_place is not None:
            shape = shape._replace(given=[self.problem.space.baseline()])
        observations = self._observations_so_far()
        proposals = self._proposer.propose(observations, shape.proposals, shape.given, recorded)
        self._batches += 1

        configurations = shape.given + proposals
        requests: list[Request] = []
        for place, params in enumerate(configurations):
            runs = min(shape.runs_of_each, self._spare_runs(is_risky))
            if not (self.budget.left() and runs):
                break
            if place == 0 and doubtful_place is not None:
                blocks = self._blocks.take_at(doubtful_place, 1)
            elif place < len(shape.given):
                blocks = self._blocks_of_given(params, runs)
            else:
                blocks = self._blocks.take(runs)
            # The leader's runs go on to the cutoff, or its slowest ones would never be seen.
            is_leader = place == len(shape.given) and show_all(params) in self._tried
            may_cap = bool(self._ledger.told) and not is_leader
            requests.append(self._request(params, self._coverage.moved(params, blocks), may_cap))
        self._proposer.withdraw(len(configurations) - len(requests))
        return Batch(requests, proposals)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            asked = self._ledger.settle(evaluation)
            if not evaluation.is_whole:  # the choosing has ended
                continue
            spent = self._spent(evaluation.outcomes)[list(asked.paid)]
            self.budget.charge(spent, list(asked.paid.values()))
            places = np.array(evaluation.request.blocks) % self.problem.instances
            self._capping.note(places, evaluation.outcomes, evaluation.curves)

    def recommend(self) -> Recommendation:
        standings = self._standings(self._objectives)
        proven = self._closing.proven(self._ledger.told)
        recommendation = standings.recommendation(self._closing.leaders, proven)
        least_runs = resolving.least_runs(self.settings, self.problem)
        is_small = self.settings.small_budget and self.told_runs < least_runs
        findings = recommendation.findings._replace(small_budget=is_small or None)
        return recommendation._replace(findings=findings)

    @property
    def told(self) -> Sequence[Told]:
        """Its requests that have had runs."""
        return self._ledger.told

    @property
    def told_runs(self) -> int:
        """How many runs it has been told."""
        return sum(len(entry.evaluation.outcomes) for entry in self._ledger.told)

    def _first(self, share: float) -> list[Told]:
        """Gives the requests that have the first share of the runs so far."""
        counts = np.cumsum([len(entry.evaluation.outcomes) for entry in self._ledger.told])
        return self._ledger.told[: np.searchsorted(counts, share * self.told_runs) + 1]

    def _ranked_runs(self, share: float) -> list[Told]:
        return self._first(share)

    def _standings(self, objectives: Objectives, share: float = 1) -> Standings:
        """Ranks what the first share of the runs has tried. That fixes the objectives' scales."""
        tried = tried_configurations(self._ranked_runs(share), self.problem.is_deterministic)
        runs = [configuration.runs for configuration in tried]
        objectives.calibrate(Outcomes.joined(runs))
        points = [configuration.point for configuration in tried]
        observations = self._observations(objectives, points, runs, share)
        judge = self._context.judge
        return Standings(tried, observations, self._region, judge, self.problem.instances)

    def _is_closing(self, size: int | None, is_risky: bool) -> bool:
        is_called_for = size == 0 and len(self._ledger.told) >= LEAST_RUNS
        return bool(self._closing.leaders) or is_called_for or not self._spare_runs(is_risky)

    def _expected_budget(self) -> int:
        return self._blocks.taken + math.ceil(self.budget.expected_runs())

    def _spare_runs(self, is_risky: bool) -> int:
        """Gives how many more runs are likely to fit in before the closing."""
        budget = self._expected_budget()
        return max(budget - self._blocks.taken - self._closing.reserve(budget, is_risky), 0)

    def _may_begin_round(self) -> bool:
        """A round waits for all runs before it, unless that would leave many workers idle."""
        under_way = self._ledger.runs_under_way
        if not (under_way and self.settings.follows_workers):
            return not under_way
        if self._closing.leaders:
            return self._closing.is_round_over(self._ledger.told)
        return under_way > 2 * self._batch and len(self._ledger.told) >= LEAST_RUNS

    def _closing_batch(self, recorded: list[Params] | None, is_risky: bool) -> Batch | None:
        """Gives the next closing runs, or None if more has to be told first."""
        closing = self._closing
        is_first = not closing.leaders
        leaders = []
        if not closing.queue:
            if not self._may_begin_round():
                return None
            ranked = recorded or self._standings(copy.deepcopy(self._objectives)).contenders()
            # The wall time may end a search long before its other budgets would.
            budget = min(self._expected_budget(), math.ceil(self._blocks.taken / (1 - MOST_SHARE)))
            is_only = self._ledger.runs_under_way > 0  # too many workers would wait for another
            leaders = closing.plan_round(ranked, self._ledger.told, budget, is_risky, is_only)
        requests = []
        while closing.queue and self.budget.left():
            params, block = closing.queue.popleft()
            requests.append(self._request(params, range(block, block + 1), may_cap=False))
        return Batch(requests, leaders, is_first) if requests else None

    def _planned_shape(self, batches: int, spent: int) -> Shape:
        """Gives the batch that follows so many batches and runs, whatever the budget."""
        given = []
        if batches < self._opening.given:
            given = list(self._given.values())
        count, runs_of_each = schedule.next_batch(spent, self._batch)
        return Shape(given, max(count - len(given), count // 2, 1), runs_of_each)

    def _next_shape(self, size: int, is_due: bool) -> Shape | None:
        """Gives the next batch within the budget, or None if more has to be told first.

        A batch that `is_due` is given all the same.
        """
        shape = self._planned_shape(self._batches, self._blocks.taken)
        if self._batches == 1 and self._waiting_for_caps():
            shape = shape._replace(given=self._waiting_for_caps() * self._first_instances())
        under_way = self._ledger.runs_under_way
        if self.settings.follows_workers:
            # What is under way at the end has taught it nothing.
            wanted = min(size, max(2 * self._batch, self._runs // 2) - under_way)
            if wanted < self._batch and not is_due:
                return None
            runs_of_each = schedule.runs_of_each(self._blocks.taken, size)
            shape = Shape(shape.given, math.ceil(max(wanted, 1) / runs_of_each), runs_of_each)

        needs_times = self._capping.learns_from_runs or self.settings.time
        if needs_times and not self._ledger.told:
            return self._shape_before_any_time(shape)
        room = self.budget.room(self._most_spent(self._capping.mean_most_spent()))
        if room >= shape.proposals * shape.runs_of_each:
            return shape
        # Runs under way hold back more than they will use, so it is worth waiting for them.
        goes_on = self.settings.follows_workers and (is_due or room >= self._batch)
        if under_way and not goes_on:
            return None
        return shape._replace(proposals=math.ceil(room / shape.runs_of_each))

    def _shape_before_any_time(self, shape: Shape) -> Shape | None:
        """How long runs take is not known yet. The given configurations find out, alone."""
        if self._batches:
            return None
        if not shape.given:
            return shape
        waiting = self._waiting_for_caps()
        given = [params for params in shape.given if params not in waiting]
        return shape._replace(given=given * self._first_instances(), proposals=0)

    def _waiting_for_caps(self) -> list[Params]:
        """Gives the listed configurations, if they are to run only once the defaults have set caps.

        Where the defaults are favoured, a starting point is a guess, and may be far slower.
        """
        baseline = self.problem.space.baseline()
        given = list(self._given.values())
        if self.settings.favours_defaults and self._capping.learns_from_runs and baseline in given:
            return [params for params in given if params != baseline]
        return []

    def _first_instances(self) -> int:
        return min(self.problem.instances, self._opening.instances)

    def _doubtful_place(self) -> int | None:
        if self.problem.space.baseline() not in self._given.values():
            return None
        return self._opinions.next_place(self._objectives.timer, self._ledger.told)

    def _blocks_of_given(self, params: Params, runs: int) -> range:
        """Takes all given configurations through the same instances, so that they compare."""
        key = show_all(params)
        place = self._given_runs[key] % self._first_instances()
        self._given_runs[key] += 1
        return self._blocks.take_at(place, runs)

    def _request(self, params: Params, blocks: range, may_cap: bool) -> Request:
        """Gives a configuration these blocks, as far as the budget goes."""
        limits: list[RunLimits] = []
        paid = {}
        for block in blocks:
            if not self.budget.left():
                break
            place = block % self.problem.instances
            run_limits = self._limits(place, may_cap)
            if self._coverage.add(params, block):
                most = self._most_spent(run_limits.cutoff, place)
                self.budget.grant(1, most)
                paid[len(limits)] = most
            limits.append(run_limits)

        request = Request(params, self._label(params), Stage.TUNE, blocks[: len(limits)])
        if any(run_limits != NO_LIMITS for run_limits in limits):
            request = request._replace(limits=tuple(limits))
        self._tried.add(show_all(params))
        self._ledger.add(request, self._region.point(params), paid)
        return request

    def _label(self, params: Params) -> str:
        return self._given_label(params) or f"batch {self._batches}"

    def _given_label(self, params: Params) -> str | None:
        return self._labels.get(show_all(params))

    def _limits(self, place: int, may_cap: bool) -> RunLimits:
        """Gives the limits that replace the study's, for a run on the instance at this place."""
        if may_cap:
            return self._capping.limits(place, at_least=self._capping.wary_cap(place))
        cutoff = self._objectives.timer.cutoff
        share = UNCAPPED_SHARE * self.budget.room(cutoff)
        if not (cutoff and self._ledger.told) or share >= 1:
            return NO_LIMITS
        return self._capping.limits(place, at_least=share * cutoff)

    def _most_spent(self, cap: float | None, place: int | None = None) -> float | None:
        """Gives the most that a run can use of a budget in time, if that is known.

        Args:
            cap: its own, if it has one.
            place: that of its instance, if it is a certain run.
        """
        seconds = self.problem.limits.seconds or self.problem.timeout
        return cap or self._objectives.timer.cutoff or seconds

    def _time_budget(self, time: float) -> Budget:
        return TimeBudget(time, RunBudget(self._runs), self.settings.time_floor or 0)

    def _spent(self, outcomes: Outcomes) -> Floats:
        assert outcomes.spent is not None
        return outcomes.spent

    def _observations_so_far(self) -> list[Observations]:
        """Gives the runs of each request as the proposer takes them, for each objective."""
        told = self._ledger.told
        exhausted = [
            place
            for place, entry in enumerate(told)
            if self._coverage.has_all(entry.evaluation.request.params)
        ]
        numbers = [entry.asked.number for entry in told]
        awaited = []
        if self.settings.follows_workers:
            awaited = self._ledger.awaited_points()
        return [
            replace(observations, exhausted=exhausted, numbers=numbers, awaited=awaited)
            for observations in self._observed(self._objectives, told)
        ]

    def _observed(
        self, objectives: Objectives, told: Sequence[Told], share: float = 1
    ) -> list[Observations]:
        points = [entry.asked.point for entry in told]
        runs = [entry.evaluation.outcomes for entry in told]
        return self._observations(objectives, points, runs, share)

    def _observations(
        self, objectives: Objectives, points: list[list[float]], runs: list[Outcomes], share: float
    ) -> list[Observations]:
        """Gives the runs at these points in each objective, with their hints."""
        by_objective = []
        for objective in objectives:
            plain = observed(objectives, objective, points, runs, self._context.features)
            hints = self._hints_for(objective.figure, share)
            by_objective.append(replace(plain, hints=hints))
        return by_objective

    def _hints_for(self, figure: str, share: float) -> list[Hint]:
        """Gives what other runs say of a figure. Of this study's, only that first share counts."""
        return list(self._hints[figure])
