"""The whole search: it decides at which fidelity each batch runs, and when there is enough."""

import copy
import math
from collections.abc import Sequence
from typing import Any

from solvers.parameters import Params, show_all
from tuning.runs.blocks import Stage
from tuning.runs.outcome import Status
from tuning.strategies.findings import Rung, Settled
from tuning.strategies.search import rungs
from tuning.strategies.search.closing import has_mishaps
from tuning.strategies.search.ledger import Told
from tuning.strategies.search.on_a_rung import SearchOnARung
from tuning.strategies.search.settings import SearchSettings
from tuning.strategies.search.short_search import ShortSearch
from tuning.strategies.search.strategy import Shape
from tuning.strategies.search.tolerance import LEAST_SAVING, Tolerance, expected_share
from tuning.strategies.strategy import (
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
    TuningProblem,
)


class Ladder(SearchOnARung):
    """The search at the full limit, with one below it on each rung. Without a range it has none.

    A batch of full runs is recorded as a list of proposals. One of short runs is recorded as a
    table that also has its rung, and so is the decision to settle, as a batch without runs.
    """

    def __init__(self, settings: SearchSettings, problem: TuningProblem) -> None:
        super().__init__(settings, problem)
        shared = settings.model_copy(update={"small_budget": bool(self.settings.small_budget)})
        self._rungs: list[ShortSearch] = []
        for fidelity in rungs.short_fidelities(problem.fidelities):
            self._rungs.append(ShortSearch(shared, problem, fidelity, self._rungs))
        self._below = list(self._rungs)

    def configurations(self) -> int:
        return super().configurations() + self._most_short_runs()

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: self._runs + self._most_short_runs()}

    def start(self, context: Context) -> None:
        super().start(context)
        for rung in self._rungs:
            rung.start(context)
        self._tolerance = Tolerance(len(self._region.encoding.names))
        self._settled: Settled | None = None

    def ask(self, recorded: Any, size: int | None = None) -> Batch | None:
        if self._is_check_due() and recorded is None:
            recorded = self._settling()
        match recorded:
            case {"expected": expected}:
                return self._settle(expected)
            case {"rung": place, "proposals": proposals, "size": short_size}:
                return self._short_batch(place, proposals, short_size)
            case list():
                return super().ask(recorded, size)
        for place, most_runs in self._rungs_due(size):
            batch = self._short_batch(place, None, size and min(size, most_runs))
            if batch:
                return batch
        if self._has_to_wait(size):
            return None
        return super().ask(None, size)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        for rung in self._rungs:
            rung.tell([told for told in evaluations if self._rung_of(told.request) is rung])
        super().tell([told for told in evaluations if self._rung_of(told.request) is None])
        self._pay_for_short_runs()

    def recommend(self) -> Recommendation:
        if not self._ledger.told:  # the choosing was ended before any full run had
            highest = next(rung for rung in reversed(self._rungs) if rung.told_runs)
            return Recommendation(highest.leader())
        recommendation = super().recommend()
        findings = recommendation.findings._replace(
            rungs=self._rung_findings() or None, settled=self._settled
        )
        return recommendation._replace(findings=findings)

    def _most_short_runs(self) -> int:
        most = [min(rung.runs()[Stage.TUNE], self._runs / rung.share) for rung in self._rungs]
        return sum(map(math.floor, most))

    def _rung_of(self, request: Request) -> ShortSearch | None:
        fidelities = self.problem.fidelities
        fidelity = fidelities and fidelities.of(request.limits_of(request.blocks.start))
        return next((rung for rung in self._rungs if rung.fidelity == fidelity), None)

    def _next_shape(self, size: int, is_due: bool) -> Shape | None:
        shape = super()._next_shape(size, is_due)
        if shape and shape.given and self._rungs and not self._batches:
            return shape._replace(proposals=0)  # those wait for what the short runs say
        return shape

    def _rungs_due(self, size: int | None) -> list[tuple[int, int]]:
        """Gives the place of each rung that is to have a batch, and the most runs it can afford."""
        is_ending = size == 0 or self._settled or self._closing.leaders
        is_first = not self._batches and self._given
        if not self._rungs or is_ending or is_first:
            return []
        trusts = [above.trust_in_the_rung_below() for above in [*self._rungs[1:], self]]
        allowances = rungs.allowances(self._blocks.taken, self._expected_budget(), trusts)
        affordable = (self.budget.left() - rungs.LAST_SHARE) * self._runs
        due = []
        for place, (rung, allowance) in enumerate(zip(self._rungs, allowances, strict=True)):
            most_runs = math.floor(affordable / rung.share)
            if rung.taken * self._price_of(rung) < allowance and rung.next_runs() <= most_runs:
                due.append((place, most_runs))
        return due

    def _price_of(self, rung: ShortSearch) -> float:
        """Gives what a short run costs in full ones. A clock also counts the time to start it."""
        if self.settings.allowance.is_open_ended and rung.mean_spent() and self.mean_spent():
            return rung.mean_spent() / self.mean_spent()
        return rung.share

    def _short_batch(
        self, place: int, proposals: list[Params] | None, size: int | None
    ) -> Batch | None:
        batch = self._rungs[place].ask(proposals, size)
        if batch is None:
            return None
        self._pay_for_short_runs()
        return batch._replace(proposals={"rung": place, "proposals": batch.proposals, "size": size})

    def _pay_for_short_runs(self) -> None:
        runs = sum(rung.budget.used().runs * rung.share for rung in self._rungs)
        time = sum(rung.budget.used().time for rung in self._rungs)
        self.budget.set_aside(runs, time)

    def _has_to_wait(self, size: int | None) -> bool:
        """Full runs are dear. The first and the last of them wait for the short runs under way."""
        if not any(rung.runs_under_way for rung in self._rungs):
            return False
        is_risky = has_mishaps(self._objectives.timer, self._ledger.told)
        has_no_hint = not any(rung.told_runs for rung in self._rungs)
        return has_no_hint or self._is_closing(size, is_risky)

    def _ranked_runs(self, share: float) -> list[Told]:
        """Adds the short runs with wrong answers, which rule their configurations out."""
        told = super()._ranked_runs(share)
        tried = {show_all(entry.evaluation.request.params) for entry in told}
        answers = self._objectives.answers
        for rung in self._rungs:
            for entry in rung.told:
                runs = answers.checked(entry.evaluation.outcomes)
                [wrong] = runs.have(Status.WRONG).nonzero()
                if len(wrong) and show_all(entry.evaluation.request.params) in tried:
                    evaluation = entry.evaluation._replace(outcomes=runs.at(wrong))
                    told.append(entry._replace(evaluation=evaluation))
        return told

    def _rung_findings(self) -> list[Rung]:
        findings = []
        for rung, above in zip(self._rungs, [*self._rungs[1:], self], strict=False):
            weight = above.weight_of_the_rung_below()
            weight = weight and round(weight, 2)
            findings.append(Rung(fidelity=rung.fidelity, runs=rung.told_runs, weight=weight))
        return findings

    def _is_check_due(self) -> bool:
        """It is asked for recorded batches too, so that a resumed search checks alike."""
        if not self.settings.tolerance or self._settled or self._closing.leaders:
            return False
        is_nearly_over = self.budget.left() < LEAST_SAVING
        return self._tolerance.is_due(self.told_runs) and not is_nearly_over

    def _settling(self) -> dict[str, float] | None:
        """Gives what the record is to keep, if no gain beyond the tolerance is expected."""
        objectives = copy.deepcopy(self._objectives)
        now = self._standings(objectives)
        halfway = self._standings(objectives, share=0.5)
        doublings = math.log2(self._expected_budget() / self._blocks.taken)
        expected = expected_share(now, halfway, objectives.lead.least_cost, doublings)
        assert self.settings.tolerance
        return {"expected": expected} if expected <= self.settings.tolerance else None

    def _settle(self, expected: float) -> Batch:
        """Leaves of the budget only what the closing runs need."""
        self._settled = Settled(expected=expected)
        is_risky = has_mishaps(self._objectives.timer, self._ledger.told)
        self.budget.cut_to(self._closing.reserve(self._blocks.taken, is_risky))
        return Batch([], {"expected": expected}, begins_closing=True)
