"""The seam between a strategy and whatever makes its runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import optuna
from numpy.typing import NDArray

from solvers.parameters import Params
from tuning.studies.blocks import Stage


class Request(NamedTuple):
    configuration: int
    stage: Stage
    blocks: range


class Bench(Protocol):
    def request(self, params: Params, label: str, stage: Stage, blocks: range) -> Request:
        """Has a configuration run on some blocks, and returns at once."""

    def gaps(self, request: Request) -> NDArray[np.float64]:
        """Waits for those runs, and gives their gaps in the order of the blocks."""


@dataclass(frozen=True)
class Recommendation:
    params: Params
    findings: dict[str, Any] = field(default_factory=dict)  # plain data, kept in the record


class Strategy(Protocol):
    def describe(self) -> dict[str, Any]:
        """Its settings, as plain data."""

    def configurations(self) -> int:
        """How many it tries in the stage `tune`."""

    def runs(self) -> dict[Stage, int]:
        """How many runs it asks for in each stage, at most."""

    def choose(self, bench: Bench) -> Recommendation:
        """Must depend on the gaps alone: a study resumes by choosing again from the start."""


@contextmanager
def optuna_study(sampler: optuna.samplers.BaseSampler) -> Iterator[optuna.Study]:
    """A study of gaps in memory, which does not log each trial."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield optuna.create_study(sampler=sampler, direction="minimize")
    finally:
        optuna.logging.set_verbosity(verbosity)
