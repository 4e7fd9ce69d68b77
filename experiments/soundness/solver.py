"""The simulated solver, and the truth about each of its configurations."""

import random
from typing import NamedTuple

from experiments.soundness.drawing import CUTOFF, FULL, GAP, Scenario, Short, Trap, When
from solvers.parameters import Params
from tuning.space.parameter import Json

NOISE = 0.05  # of a run's figures, as a share of them
FIT = 0.02  # how much a configuration happens to suit an instance, as a share of its cost
NOW_AND_THEN = 0.25
PENALTY = 10  # cutoffs, for an unsolved run
WORK = 100  # of the defaults, on an instance of size 1
SECONDS = 0.01  # for each unit of work


class Crash(Exception):
    """The run has crashed."""


class Hang(Exception):
    """The run never ends by itself."""


class Means(NamedTuple):
    """A configuration's true means on one instance, in runs in which no trap springs.

    Attributes:
        cost: as a multiple of the defaults' on an instance of size 1.
        bounded: the figure that has the bound, without its unit.
    """

    cost: float
    bounded: float


class Solver:
    """Its cost falls with `x` and in the mode `tuned`. The mode `risky` looks better still."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def size(self, instance: str) -> float:
        """Gives how hard an instance is. The mean over all that could be drawn is 1."""
        return self._rng("size", instance).uniform(0.5, 1.5)

    def answer(self, instance: str) -> int:
        """Gives an instance's optimum, where the value is an answer and no objective."""
        return self._rng("answer", instance).randrange(1000, 9000)

    def value(self, cost: float, instance: str) -> float:
        """Gives the value of a run with this cost. That of the cost 0 is the reference."""
        sign = -1 if self.scenario.direction == "maximize" else 1
        return self.scenario.unit * (1000 * self.size(instance) + sign * WORK * cost)

    def means(self, params: Params, instance: str | None) -> Means:
        """Gives the truth on an instance, or with None on all that could be drawn."""
        scenario = self.scenario
        x = float(params["x"] or 0)
        cost = 1 - scenario.gain * (0.5 * x + 0.5 * (params["mode"] != "plain"))
        if params["mode"] == "risky":
            cost *= 1 - scenario.lure
        load = 1.0
        if instance is not None:
            place = (round(2 * x), params["mode"], params.get("depth"))
            cost *= self.size(instance) * (1 + self._rng(place, instance).gauss(0, FIT))
            load = self._rng("load", instance).uniform(0.8, 1.2)
        strain = x if scenario.is_tight else 0
        bounded = {
            "load": (10 + 9 * strain) * load,
            "accuracy": 100 - (10 + 9 * strain) * load,
            "feasible": 1 - 0.5 * strain,
        }
        return Means(cost, bounded.get(str(scenario.bound), 0))

    def trap_share(self, params: Params, instance: str | None) -> float:
        """Gives the share of runs in which the trap springs. It takes what `means` takes."""
        scenario = self.scenario
        if scenario.trap == Trap.NONE or params["mode"] != "risky":
            return 0
        if scenario.when == When.ALWAYS:
            return 1
        if scenario.when == When.ON_ONE_INSTANCE:
            return float(instance == scenario.trapped_instance)
        if scenario.is_deterministic and instance is not None:
            return float(self.springs(params, instance, seed=0))
        return NOW_AND_THEN

    def springs(self, params: Params, instance: str, seed: int) -> bool:
        """Says whether the trap springs in a run that is not capped before."""
        if self.scenario.when != When.NOW_AND_THEN:
            return bool(self.trap_share(params, instance))
        luck = self._luck("trap", params, instance, seed).random()
        return luck < NOW_AND_THEN and bool(self.trap_share(params, None))

    def bounded_in_trap(self) -> float:
        """Gives the bounded figure of a run that breaks the bound, without its unit."""
        return {"load": 70, "accuracy": 30, "feasible": 0, "errors": 1}[str(self.scenario.bound)]

    def is_feasible(self, params: Params, instance: str, seed: int) -> bool:
        """Says whether a run is feasible, unless the trap springs."""
        luck = self._luck("feasible", params, instance, seed).random()
        return luck < self.means(params, instance).bounded

    def run(
        self, params: Params, instance: str, seed: int, cutoff: float | None, fidelity: float = FULL
    ) -> Json:
        """Gives a run's figures.

        Raises:
            Crash: if it crashes.
            Hang: if it hangs.
        """
        is_short = fidelity < FULL
        if is_short and self.scenario.short == Short.CRASHES and params["mode"] == "tuned":
            raise Crash("the run was too short")
        figures = self._sound_figures(params, instance, seed, fidelity)
        if cutoff is not None and figures["work"] >= cutoff:
            return self._unsolved(figures, cutoff)
        if not self.springs(params, instance, seed):
            return figures

        scenario = self.scenario
        match scenario.trap:
            case Trap.CRASHES:
                raise Crash("the solver has crashed")
            case Trap.HANGS:
                raise Hang("the solver hangs")
            case Trap.GIVES_UP:
                return self._unsolved(figures, scenario.unit)
            case Trap.OMITS:
                needed = [*scenario.figures, *filter(None, [scenario.bound])]
                del figures[self._rng("omitted").choice(needed)]
                if "value" not in figures:
                    figures.pop("curve", None)
            case Trap.FAILS_ITS_CHECK:
                figures["correct"] = False
            case Trap.ANSWERS_WRONGLY:
                figures["value"] += 7
            case Trap.BREAKS_BOUND:
                figures[str(scenario.bound)] = self.bounded_in_trap() * self.bound_unit()
        return figures

    def bound_unit(self) -> float:
        """Gives the unit of the figure that has the bound."""
        if self.scenario.bound == "feasible":
            return self.scenario.rate_unit
        return self.scenario.unit

    def price(self, figure: str) -> float | None:
        """Gives what the study says that a failure costs in an objective without a bound."""
        scenario = self.scenario
        if scenario.price is None:
            return None
        if figure != "value":
            return scenario.price * WORK * scenario.unit
        if scenario.value_kind != "mean":
            return scenario.price * WORK / 10
        # It has to be worse than any success, also on the largest and the smallest instance.
        sign = -1 if scenario.direction == "maximize" else 1
        return scenario.unit * (1000 + sign * (500 + 1.5 * scenario.price * WORK))

    def unsolved_cost(self) -> float:
        """Gives what an unsolved run counts as in `work`."""
        cutoffs = 1 + (PENALTY - 1) * GAP**0.5 if self.scenario.ranks_unsolved else PENALTY
        return float(cutoffs * CUTOFF * self.scenario.unit)

    def _sound_figures(self, params: Params, instance: str, seed: int, fidelity: float) -> Json:
        scenario = self.scenario
        means = self.means(params, instance)
        if fidelity < FULL and scenario.short == Short.MISLEADS:
            means = means._replace(cost=self.size(instance) ** 2 / means.cost)
        rng = self._luck("noise", params, instance, seed)

        def noisy(mean: float) -> float:
            return mean * (1 + rng.gauss(0, 0 if scenario.is_deterministic else NOISE))

        share = fidelity / FULL
        work = WORK * noisy(means.cost) * share
        cost = noisy(means.cost) / share**0.3
        figures: Json = {
            "value": self.value(cost, instance),
            "work": work * scenario.unit,
            "size": WORK * noisy(means.cost) * scenario.unit,
            "seconds": work * SECONDS,
            "solved": True,
        }
        if scenario.has_curves:
            figures["curve"] = self._curve(cost, instance, fidelity)
            _, figures["value"] = figures["curve"][-1]
        if "value" not in scenario.figures:
            figures["value"] = self.answer(instance)
        if scenario.bound == "feasible":
            figures["feasible"] = self.is_feasible(params, instance, seed) * scenario.rate_unit
        elif scenario.bound:
            figures[scenario.bound] = noisy(means.bounded) * scenario.unit
        return figures

    def _curve(self, cost: float, instance: str, end: float) -> list[tuple[float, float]]:
        """Gives a falling curve that ends at this cost, or for `anytime` has it as its mean."""
        factors = [1.3, 1.1, 0.9, 0.7, 0.7]
        if self.scenario.value_kind != "anytime":
            factors = [factor / factors[-1] for factor in factors]
        return [(end * k / 4, self.value(cost * f, instance)) for k, f in enumerate(factors)]

    def _unsolved(self, figures: Json, work: float) -> Json:
        seconds = work / self.scenario.unit * SECONDS
        return figures | {"work": work, "seconds": seconds, "solved": False, "gap": GAP}

    def _luck(self, purpose: str, params: Params, instance: str, seed: int) -> random.Random:
        if self.scenario.is_deterministic:
            seed = 0
        return self._rng(purpose, sorted(params.items()), instance, seed)

    def _rng(self, *keys: object) -> random.Random:
        return random.Random(repr((self.scenario.seed, keys)))
