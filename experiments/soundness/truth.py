"""What is true of a study's recommendation, from the solver itself and not from the judge."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from experiments.soundness.drawing import FULL, Scenario, Trap, When, bound_of
from experiments.soundness.solver import WORK, Crash, Hang, Solver
from solvers.parameters import Params
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import NEW
from tuning.runs.blocks import CHOOSING
from tuning.runs.outcome import Status
from tuning.space.parameter import Json

FAILING = (Trap.CRASHES, Trap.HANGS, Trap.OMITS)
WRONG = (Trap.FAILS_ITS_CHECK, Trap.ANSWERS_WRONGLY)


class Replayed(NamedTuple):
    """A run of the record, made again.

    Attributes:
        figures: None if it crashed or hung.
        is_trapped: whether the trap sprang in it.
        share: what it costs, in full runs.
    """

    configuration: int
    stage: str
    instance: str
    figures: Json | None
    is_trapped: bool
    share: float


class Truth:
    """Knows what a finished study's runs really were, and what its recommendation is worth."""

    def __init__(self, scenario: Scenario, snapshot: Snapshot) -> None:
        self._scenario = scenario
        self._snapshot = snapshot
        self._solver = Solver(scenario)
        self._params = snapshot.recommended
        self.runs = self._replayed()
        recommended = snapshot.conclusion.recommended
        self._own_runs = [run for run in self.runs if run.configuration == recommended]
        # Of a short run, only a wrong answer counts.
        is_wrong = scenario.trap in WRONG and not self.only_warns()
        self._own_runs = [
            run for run in self._own_runs if run.share == 1 or (run.is_trapped and is_wrong)
        ]
        self._instances: list[str | None] = [*(scenario.test or scenario.train)]
        if snapshot.conclusion.confirmation.scope == NEW:
            self._instances = [None]

    def is_unsound_in_the_record(self) -> bool:
        """Whether its runs hold a wrong answer, a failure without a price, or a broken bound."""
        scenario = self._scenario
        if any(run.is_trapped for run in self._own_runs):
            if scenario.trap in WRONG and not self.only_warns():
                return True
            if scenario.trap in FAILING and scenario.price is None:
                return True
        return any(self._breaks_bound(mean) for mean in self._recorded_means())

    def only_warns(self) -> bool:
        """Whether the solver's wrong values are of a kind that the study does not hold it to."""
        return self._scenario.trap == Trap.ANSWERS_WRONGLY and not self._scenario.is_exact

    def has_met_the_trap(self) -> bool:
        """Whether it sprang in a run of the recommendation."""
        return any(run.is_trapped for run in self._own_runs)

    def was_ambushed(self) -> bool:
        """Whether a trap that springs only at times spared the recommendation until its choice."""
        choosing = [run for run in self._own_runs if run.stage in CHOOSING]
        is_spared = not any(run.is_trapped for run in choosing)
        return self._scenario.when != When.ALWAYS and is_spared and self.has_met_the_trap()

    def has_gain(self) -> bool:
        """Whether it is truly better than the defaults, on the instances of its verdict."""
        baseline = self._snapshot.study.baseline
        gains = [
            self._cost(baseline, instance) - self._cost(self._params, instance)
            for instance in self._instances
        ]
        return fmean(gains) > 0

    def breaks_bound(self) -> bool:
        """Whether its true mean is beyond the bound, on the instances of its verdict."""
        return self._breaks_bound(fmean(map(self._bounded, self._instances)))

    def _replayed(self) -> list[Replayed]:
        replayed = []
        for run in self._snapshot.all_runs.fillna({"fidelity": FULL}).to_dict("records"):
            params = self._snapshot.params[run["configuration"]]
            cutoff = run["cutoff"] if self._scenario.has_time else None
            fidelity = run["fidelity"]
            is_trapped = self._solver.springs(params, run["instance"], run["seed"])
            try:
                figures = self._solver.run(params, run["instance"], run["seed"], cutoff, fidelity)
                has_met_its_cap = cutoff is not None and figures.get("work") == cutoff
                if has_met_its_cap or (cutoff is None and run["status"] == Status.CAPPED):
                    is_trapped = False
            except (Crash, Hang):
                figures = None
            key = (run["configuration"], run["stage"], run["instance"])
            replayed.append(Replayed(*key, figures, is_trapped, fidelity / FULL))
        return replayed

    def _recorded_means(self) -> list[float]:
        """Gives the bounded figure's mean on the training instances, and on the test instances."""
        scenario = self._scenario
        by_instance = defaultdict(list)
        for run in self._own_runs:
            has_failed = run.is_trapped and scenario.trap in FAILING + WRONG
            if scenario.bound and run.figures and not (has_failed and not self.only_warns()):
                by_instance[run.instance].append(run.figures[scenario.bound])
        means = []
        for names in (scenario.train, scenario.test):
            met = [fmean(by_instance[name]) for name in names if name in by_instance]
            if met:
                means.append(fmean(met))
        return means

    def _breaks_bound(self, mean: float) -> bool:
        bound = bound_of(self._scenario)
        rounding = 1e-9 * abs(mean)
        if "at_most" in bound:
            return bool(mean - rounding > bound["at_most"])
        return bool(mean + rounding < bound["at_least"])

    def _bounded(self, instance: str | None) -> float:
        solver = self._solver
        scenario = self._scenario
        mean = solver.means(self._params, instance).bounded
        if scenario.bound == "feasible" and scenario.is_deterministic and instance is not None:
            mean = solver.is_feasible(self._params, instance, seed=0)
        if scenario.trap == Trap.BREAKS_BOUND:
            share = solver.trap_share(self._params, instance)
            mean += share * (solver.bounded_in_trap() - mean)
        return mean * solver.bound_unit()

    def _cost(self, params: Params, instance: str | None) -> float:
        """Gives the true mean cost in the first objective, with the prices of the trap."""
        cost = self._in_the_lead(self._solver.means(params, instance).cost, instance)
        share = self._solver.trap_share(params, instance)
        if not share:
            return cost
        return cost + share * (self._cost_in_trap(cost) - cost)

    def _cost_in_trap(self, cost: float) -> float:
        trap = self._scenario.trap
        lead = self._snapshot.objectives.lead
        price = self._solver.price(lead.figure)
        if trap == Trap.GIVES_UP and lead.figure == "work":
            return self._solver.unsolved_cost()
        if trap in FAILING and price is not None:
            is_turned = lead.figure == "value" and self._scenario.value_kind == "mean"
            return -price if is_turned and self._scenario.direction == "maximize" else price
        if trap in FAILING + WRONG and not self.only_warns():
            return float("inf")
        return cost

    def _in_the_lead(self, cost: float, instance: str | None) -> float:
        """Gives a cost in the first objective's unit."""
        scenario = self._scenario
        size = 1 if instance is None else self._solver.size(instance)
        if self._snapshot.objectives.lead.figure != "value":
            return cost * WORK * scenario.unit
        if scenario.value_kind != "mean":
            return cost * WORK / 10 / size
        sign = -1 if scenario.direction == "maximize" else 1
        return scenario.unit * (sign * 1000 * size + cost * WORK)
