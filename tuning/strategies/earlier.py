"""What a study keeps of those in its `start_from`, so that it resumes without them."""

from typing import TypedDict

from solvers.parameters import Params
from tuning.space.parameter import Json


class EarlierCosts(TypedDict):
    """An earlier study's runs in one objective, as columns."""

    configurations: list[int]  # places in the study's list
    instances: list[int]
    costs: list[float | None]  # None for a failure
    weights: list[float]
    capped: list[bool]
    price: float | None
    cutoff: float | None


class Earlier(TypedDict):
    """An earlier study, as the record keeps it."""

    name: str
    runs: int
    parameters: dict[str, Json]
    configurations: list[Params]
    objectives: dict[str, EarlierCosts]  # by figure
    seen: list[str]  # this study's test instances that it trained on
