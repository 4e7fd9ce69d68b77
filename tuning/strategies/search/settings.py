"""The table `[strategy]` of a search."""

import os
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WrapValidator
from pydantic_core import PydanticCustomError

from solvers.parameters import Params
from tuning.space.parameter import Json
from tuning.strategies.findings import Findings
from tuning.strategies.search.proposer import OURS
from tuning.strategies.search.schedule import (
    BATCH,
    GROWTH,
    instances_in_use,
    opening,
    runs_of_each,
    runs_to_reach,
)
from tuning.strategies.settings import Allowance, StrategySettings
from tuning.targets.target import Advice
from tuning.validation import Amount, Count, OneOrMore

AUTO: Any = "auto"  # in place of a number
USUAL_RUNS = 100  # the fewest that a budget in time is taken to allow
_STORED_IF_SET = (
    *("initial", "time", "time_floor", "wall", "start_from", "few_changes"),
    *("small_budget", "tolerance"),
)


def _or_auto(value: Any, validate: Callable[[Any], Any]) -> Any:
    if not isinstance(value, str):
        return validate(value)
    if value != AUTO:
        raise PydanticCustomError("auto", 'Input should be a whole number or "auto"')
    return value


def _as_text(path: Any) -> Any:
    if isinstance(path, os.PathLike):
        return os.fspath(path)
    return path


class SearchSettings(StrategySettings):
    """The keys of `kind = "search"`."""

    is_adaptive = True

    runs: Count | None = None
    sampler: Any = OURS
    time: Amount | None = None
    time_floor: Amount | None = None
    wall: Amount | None = None
    capping: bool | None = None
    few_changes: bool | None = None
    small_budget: bool | None = None
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    batch: Annotated[Count | None, WrapValidator(_or_auto)] = None
    initial: OneOrMore[dict[str, Any]] = []
    start_from: OneOrMore[Annotated[str, BeforeValidator(_as_text)]] = []

    @property
    def allowance(self) -> Allowance:
        return Allowance(self.runs, self.time, self.wall, self.tolerance)

    @property
    def follows_workers(self) -> bool:
        return bool(self.batch == AUTO)

    @property
    def favours_defaults(self) -> bool:
        if self.few_changes is None:
            return bool(self.small_budget)
        return self.few_changes

    @property
    def needs_curves(self) -> bool:
        return bool(self.capping)

    @property
    def fixed_batch(self) -> int:
        """The fewest runs of a batch, also where the workers decide its size."""
        if self.follows_workers or not self.batch:
            return opening(self.small_budget).batch
        return self.batch

    @property
    def given_configurations(self) -> Sequence[Params]:
        return self.initial

    @property
    def earlier_folders(self) -> Sequence[str]:
        return self.start_from

    def advised(self, advice: Advice) -> Self:
        changes: Json = {"initial": [*self.initial, *advice.starts]}
        if self.few_changes is None and advice.few_changes:
            changes["few_changes"] = True
        return self.model_copy(update=changes)

    def batch_sizes(self, runs: int) -> tuple[int, float]:
        # With so many proposals the leader can be among them. A fixed batch grows at that rate too.
        return self.fixed_batch * runs_of_each(runs, BATCH), runs / GROWTH

    def reach_warning(self, instances: int) -> str | None:
        first = opening(self.small_budget).instances
        needed = runs_to_reach(instances, first)
        if self.runs and self.runs < needed:
            return (
                f"{self.runs:,} runs reach only {instances_in_use(self.runs, first):,} of the "
                f"{instances:,} training instances, so the recommendation is chosen on a random "
                f"sample of them. To reach all, raise strategy.runs to {needed:,}."
            )
        if self.allowance.is_open_ended and needed > USUAL_RUNS:
            return (
                f"It takes {needed:,} runs to reach all {instances:,} training instances. If the "
                "time allows fewer, the recommendation is chosen on a random sample of them."
            )
        return None

    def idle_workers_advice(self, workers: int) -> str | None:
        if self.follows_workers or not self.batch or workers <= 2 * self.batch:
            return None
        return (
            f"At first only {2 * self.batch} runs are under way at a time. To use all workers, "
            f'start a study with batch = "auto" under [strategy], or with {workers} if it has to '
            "repeat exactly."
        )

    def brief(self) -> Json:
        stored = self.to_json()
        stored.pop("initial", None)
        stored.pop("start_from", None)
        return stored

    def to_json(self) -> Json:
        stored = {key: getattr(self, key) for key in ("kind", "runs", "sampler", "batch")}
        for key in _STORED_IF_SET:
            if getattr(self, key):
                stored[key] = getattr(self, key)
        if self.capping is not None:
            stored["capping"] = self.capping
        if self.small_budget and self.few_changes is False:
            stored["few_changes"] = False
        return stored

    def method(self, configurations: int, runs: int, cost: str, findings: Findings) -> str:
        sampler = f"Optuna's {self.sampler} sampler"
        if self.sampler == OURS:
            sampler = "Thompson sampling"
        text = (
            f"A search spent {runs:,} runs on {configurations:,} configurations. They were "
            f"proposed by {sampler}, and ranked by a Gaussian process with instance effects."
        )
        if self.favours_defaults:
            text += " Each change from the defaults had to make up for a small price."
        if findings.ended_early:
            text += " We ended it before its budget was spent."
        return text
