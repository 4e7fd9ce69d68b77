"""The seam between a strategy and whatever makes its runs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import optuna

from solvers.parameters import Params
from tuning.analysis.gaps import Floats, with_penalties
from tuning.studies.blocks import Stage

Plain = TypeVar("Plain")  # survives JSON


class Request(NamedTuple):
    configuration: int
    stage: Stage
    blocks: range


class Bench(Protocol):
    seed: int  # the study's

    def request(self, params: Params, label: str, stage: Stage, blocks: range) -> Request:
        """Has a configuration run on some blocks, and returns at once."""

    def gaps(self, request: Request) -> Floats:
        """Waits for those runs, and gives their gaps in the order of the blocks; NaN if failed."""

    def settle(self, requests: Sequence[Request]) -> None:
        """Gives each instance that has no reference yet the best value of these runs. Before that,
        its gaps are in the right order, but on a scale of their own."""

    def decide(self, name: str, work: Callable[[], Plain], *, again: bool) -> Plain:
        """What `work` gives, while the runs go on. It is kept: a resumed study gets the same answer
        whatever its machine. `again` has the work repeated all the same, for its side effects."""


@dataclass(frozen=True)
class Recommendation:
    params: Params
    findings: dict[str, Any] = field(default_factory=dict)  # plain data, kept in the record


class Strategy(Protocol):
    shuffles: bool  # it may stop amid a cycle of the instances, so their order must be random

    def describe(self) -> dict[str, Any]:
        """Its settings, as plain data."""

    def configurations(self) -> int:
        """How many it tries in the stage `tune`, at most."""

    def runs(self) -> dict[Stage, int]:
        """How many runs it asks for in each stage, at most."""

    def choose(self, bench: Bench) -> Recommendation:
        """Must depend on the gaps alone: a study resumes by choosing again from the start."""


def comparable_gaps(bench: Bench, requests: Sequence[Request], instances: int) -> Floats:
    """A row of gaps for each of some requests on the same blocks, with failed runs filled in."""
    bench.settle(requests)
    gaps = np.array([bench.gaps(request) for request in requests])
    on = np.tile(np.array(requests[0].blocks) % instances, len(requests))
    return with_penalties(gaps.ravel(), on).reshape(gaps.shape)


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Keeps Optuna from logging each study and trial."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
