"""The seam between choosing runs and making them: the driver asks for runs, and tells outcomes."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from solvers.parameters import Params
from tuning.objectives.failures import penalized
from tuning.objectives.objective import Objective, Outcomes
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats, Json
from tuning.storage.conclusion import Findings
from tuning.storage.earlier import Earlier
from tuning.study.plan import Planned


class Request(NamedTuple):
    """Runs of one configuration. Its requests in a stage are equal, or have no block in common."""

    params: Params
    label: str
    stage: Stage
    blocks: range
    caps: tuple[float, ...] = ()  # for each block, if its runs may be stopped before the cutoff

    def cap(self, block: int) -> float | None:
        return self.caps[block - self.blocks.start] if self.caps else None


class Batch(NamedTuple):
    requests: list[Request]
    # For the record, if they are slow to work out or if rounding could change them.
    proposals: list[Params] | None = None


class Evaluation(NamedTuple):
    """A request whose runs are all made, unless the wall time has cut them short."""

    request: Request
    configuration: int  # its number in the record
    outcomes: Outcomes


class Recommendation(NamedTuple):
    params: Params
    findings: Findings
    evaluations: Sequence[Evaluation] = ()  # all that it was told; the driver fills this in
    front: Sequence[Params] = ()  # its other members


class Context(NamedTuple):
    """What only some studies have."""

    features: Floats | None = None  # a row for each training instance
    others: Sequence[Objective] = ()  # further objectives, and constraints
    earlier: Sequence[Earlier] = ()  # the studies in `start_from`


NO_CONTEXT = Context()


class Strategy(Planned, Protocol):
    """It must depend on the outcomes alone: a study resumes by choosing again from the start."""

    def start(self, objective: Objective, seed: int, context: Context = NO_CONTEXT) -> None:
        """Forgets all that it was told before."""

    def ask(self, recorded: list[Params] | None) -> Batch | None:
        """The next batch, or None if it has to be told more first, or is done. `recorded` are the
        proposals that this batch had before the study was resumed, and must have again."""

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        """The outcomes of one batch, in the order of its requests."""

    def recommend(self) -> Recommendation:
        """Once it is done, and has been told all."""

    @staticmethod
    def method(settings: Json, configurations: int, runs: int, cost: str) -> str:
        """What it did, for a paper. `cost` is the objective's name for that."""


@runtime_checkable
class Flowing(Strategy, Protocol):
    """With `batch = "auto"`, it may be told any of its requests, in any order."""

    def resize(self, runs: int) -> None:
        """How many runs the next batch should have."""


def paired_costs(objective: Objective, evaluations: Sequence[Evaluation], place: int = 0) -> Floats:
    """A row of costs for each of some evaluations on the same blocks, with failed runs priced.
    `place` is the objective's among several."""
    outcomes = Outcomes.joined([one.outcomes for one in evaluations]).of_objective(place)
    objective.calibrate(outcomes)
    costs = penalized(objective.costs(outcomes), objective.price)
    return np.reshape(costs, (len(evaluations), -1))
