"""What an ablation found, as the record keeps it."""

from typing import TypedDict

from solvers.parameters import Params, Value
from tuning.space.parameter import Json
from tuning.storage.record import Record

FACT = "ablation"
SHARE_TO_KEEP = 0.95  # of the gain, by the fewest changes


class Step(TypedDict):
    """One change on the way from the defaults to the recommendation."""

    parameter: str
    value: Value
    also: Params  # what changes along with it
    share: float | None  # of the whole gain, if there is one
    interval: list[float] | None  # of the share; None also where the runs put no bound on it
    cost: float  # after this step
    failed: int  # of its runs


class Fewest(TypedDict):
    """The fewest changes that keep nearly all of the gain."""

    changes: Params
    params: Params
    share: float | None  # of the recommendation's gain, in the runs that confirm it
    interval: list[float] | None
    on: str  # the instances' role
    confirmation: Json  # against the defaults


class Ablation(TypedDict):
    """Which of a recommendation's changes mattered."""

    recommended: int
    blocks: int  # of each configuration
    runs: int
    baseline_cost: float
    gain: float
    interval: list[float]
    path: list[Step]
    fewest: Fewest | None


def ablation_in(record: Record) -> Ablation | None:
    """Gives the record's ablation, unless a search has gone on since and recommends another."""
    ablation: Ablation | None = record.fact(FACT)
    conclusion = record.conclusion()
    if ablation and conclusion and ablation["recommended"] == conclusion.recommended:
        return ablation
    return None
