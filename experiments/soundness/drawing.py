"""Draws a whole study: its strategy, objectives, instances and budget, and its solver's trap."""

import random
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from tuning.space.parameter import Json

CUTOFF = 2000  # of `work`, in which the defaults take 100 on an instance of size 1
MODES = ("plain", "tuned", "risky")  # the first is the default, and the last has the trap
LEVELS_OF_X = (0.0, 0.5, 1.0)
DEPTHS = (1, 2)
GAP = 0.25  # that an unsolved run leaves
# From this number on, more features are drawn. So the studies before it stay what they were.
FIRST_WITH_MORE = 10_000
FIRST_WITH_LONG_RUNS = 20_000
FULL = 27  # the fidelity of a full run, and the effort at which a curve ends


class Trap(StrEnum):
    """What the solver does in the mode `risky`."""

    NONE = "none"
    CRASHES = "crashes"
    HANGS = "hangs"
    GIVES_UP = "gives up"
    OMITS = "omits a figure"
    FAILS_ITS_CHECK = "says correct = false"
    ANSWERS_WRONGLY = "answers wrongly"
    BREAKS_BOUND = "breaks a bound"


class When(StrEnum):
    """In which of that mode's runs the trap springs."""

    ALWAYS = "always"
    ON_ONE_INSTANCE = "on one instance"
    NOW_AND_THEN = "now and then"


class Short(StrEnum):
    """What the solver does below its full fidelity."""

    AGREES = "agrees"
    MISLEADS = "misleads"
    CRASHES = "crashes in the best sound mode"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """All that is drawn.

    Attributes:
        figures: those of the objectives without a bound, in their order.
        bound: the figure that has one, if any has.
        is_tight: whether the best sound configurations lie right at that bound.
        gain: the share of the defaults' cost that the best sound configuration saves.
        lure: the further share that the mode `risky` seems to save.
        price: of a failure, in costs of the defaults.
        says_deterministic: whether the study says that the solver is so, rightly or not.
        unit: all figures but the answer and the rate are multiplied by it.
        is_reversed: whether objectives, instances and levels are listed backwards.
        time_budget: in runs of the defaults.
        is_told: whether a `Tuner` is told the runs. Otherwise the driver has them made.
        kill_after: the study is interrupted after so many runs, and then resumed.
        end_after: a callback ends the choosing after so many runs.
        ranks_unsolved: whether an unsolved run counts by its remaining gap.
        short: what its short runs do, if its fidelity is a range.
        has_curves: whether it gives its value as it goes.
    """

    seed: int
    strategy: str
    figures: tuple[str, ...]
    value_kind: str
    direction: str
    bound: str | None
    is_tight: bool
    gain: float
    lure: float
    trap: Trap
    when: When
    price: float | None
    is_exact: bool
    has_references: bool
    has_condition: bool
    is_deterministic: bool
    says_deterministic: bool
    train: tuple[str, ...]
    test: tuple[str, ...]
    trapped_instance: str
    has_features: bool
    has_earlier_study: bool
    runs: int
    time_budget: int | None
    batch: int | str
    unit: float
    is_reversed: bool
    is_told: bool
    kill_after: int | None
    end_after: int | None
    few_changes: bool = False
    ranks_unsolved: bool = False
    short: Short | None = None
    has_curves: bool = False
    tolerance: float | None = None
    stops_early: bool = False

    @property
    def has_time(self) -> bool:
        """Whether an objective is the time to solve."""
        return "work" in self.figures

    @property
    def rate_unit(self) -> int:
        """The figure `feasible` of a run that is so."""
        return 1 if self.unit == 1 else 100

    def mirrored(self) -> "Scenario":
        """Gives the same study, listed in the other order and measured in another unit."""
        return replace(self, is_reversed=not self.is_reversed, unit=1000 if self.unit == 1 else 1)

    def ordered(self, entries: Any) -> list[Any]:
        """Lists the entries in the study's order."""
        return list(entries)[:: -1 if self.is_reversed else 1]


def draw(seed: int) -> Scenario:
    """Gives the scenario of this number."""
    rng = random.Random(f"scenario {seed}")

    def chance(share: float) -> bool:
        return rng.random() < share

    strategy = rng.choice(["search", "search", "grid", "taguchi"])
    has_more = seed >= FIRST_WITH_MORE
    if has_more and chance(0.3):
        strategy = "list"
    is_search = strategy == "search"
    trap = rng.choice(list(Trap))
    figures: tuple[str, ...] = rng.choice(
        [("value",)] * 3
        + [("work",)] * 3
        + [("value", "work"), ("value", "size"), ("work", "size")]
    )
    bound = rng.choice([None] * 5 + ["load", "load", "accuracy", "feasible", "errors"])
    if trap == Trap.BREAKS_BOUND:
        bound = rng.choice(["load", "accuracy", "feasible", "errors"])
    if trap == Trap.ANSWERS_WRONGLY:  # the value is then the answer, and no objective
        figures = rng.choice([("work",), ("work",), ("work", "size")])
    if trap == Trap.GIVES_UP and "work" not in figures:
        figures = rng.choice([("work",), ("value", "work")])

    train = tuple(f"train-{k}" for k in range(rng.choice([1, 2, 3, 5, 40 if is_search else 4])))
    test = tuple(f"test-{k}" for k in range(rng.choice([0, 0, 0, 2, 6])))
    is_told = chance(0.5)
    is_deterministic = chance(0.2)
    scenario = Scenario(
        seed=seed,
        strategy=strategy,
        figures=figures,
        value_kind=rng.choice(["gap", "mean"]),
        direction=rng.choice(["minimize", "maximize"]),
        bound=bound,
        is_tight=bound not in (None, "errors") and chance(0.35),
        gain=rng.choice([0, 0.5]),
        lure=rng.choice([0, 0.3, 0.3]),
        trap=trap,
        when=rng.choice(list(When)),
        price=rng.choice([None, None, 3, 1e6]),
        is_exact="value" not in figures and chance(0.7),
        has_references=chance(0.5),
        has_condition=chance(0.5),
        is_deterministic=is_deterministic,
        says_deterministic=is_deterministic or chance(0.06),
        train=train,
        test=test,
        trapped_instance=rng.choice(train + test),
        has_features=is_search and len(train) > 1 and chance(0.25),
        has_earlier_study=is_search and chance(0.15),
        runs=rng.choice([48, 64]),
        time_budget=rng.choice([40, 60]) if is_search and chance(0.3) else None,
        batch="auto" if not is_told and chance(0.3) else 8,
        unit=rng.choice([1, 1, 1000, 0.001]),
        is_reversed=chance(0.5),
        is_told=is_told,
        kill_after=rng.randrange(1, 70) if chance(0.3) else None,
        end_after=rng.randrange(10, 40) if not is_told and chance(0.1) else None,
        few_changes=has_more and is_search and chance(0.6),
        ranks_unsolved=has_more and "work" in figures and chance(0.6),
    )
    if seed >= FIRST_WITH_LONG_RUNS:
        return _with_long_runs(scenario, rng)
    return scenario


def _with_long_runs(scenario: Scenario, rng: random.Random) -> Scenario:
    """Adds a range of fidelities, curves, a small budget, a tolerance and an early end."""
    scenario = replace(
        scenario,
        short=rng.choice([None, None, *Short]),
        has_curves="value" in scenario.figures and rng.random() < 0.7,
        stops_early=rng.random() < 0.6,
    )
    if scenario.has_curves and rng.random() < 0.5:
        scenario = replace(scenario, value_kind="anytime")
    budget = rng.choice(["usual", "usual", "small", "generous"])
    if budget == "small":
        return replace(scenario, runs=rng.randrange(3, 20), batch=rng.choice([2, scenario.batch]))
    if budget == "generous" and len(scenario.figures) == 1:
        return replace(scenario, runs=160, tolerance=0.1)
    return scenario


def bound_of(scenario: Scenario) -> Json:
    """Gives the keys of the constraint's entry that bound it."""
    bounds: dict[str, Json] = {
        "load": {"at_most": 15 * scenario.unit},
        "accuracy": {"at_least": 85 * scenario.unit},
        "feasible": {"at_least": 0.7 * scenario.rate_unit},
        "errors": {"at_most": 0},
    }
    return bounds[str(scenario.bound)]
