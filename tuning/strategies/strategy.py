"""The seam between choosing runs and making them: a strategy asks for runs, and is told them."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from solvers.parameters import Params
from tuning.judge.judge import Judge
from tuning.objectives.objective import Objective
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.runs.curve import Curve
from tuning.runs.limits import NO_LIMITS, Fidelities, RunLimits
from tuning.space.parameter import Floats
from tuning.space.space import Space
from tuning.strategies.earlier import Earlier
from tuning.strategies.findings import Findings
from tuning.strategies.settings import StrategySettings


class Request(NamedTuple):
    """Runs of one configuration. Its requests in a stage are equal, or have no block in common.

    Attributes:
        label: what the configuration is called, if this is its first mention.
        limits: for each block, those that replace the study's. It is empty if none does.
    """

    params: Params
    label: str
    stage: Stage
    blocks: range
    limits: tuple[RunLimits, ...] = ()

    def limits_of(self, block: int) -> RunLimits:
        """Gives the limits that replace the study's on one of its blocks."""
        if not self.limits:
            return NO_LIMITS
        return self.limits[block - self.blocks.start]


class Batch(NamedTuple):
    """The requests that a strategy makes together.

    Attributes:
        proposals: for the record, if they are slow to work out or rounding could change them. They
            may be any JSON, and `ask` gets it back when the study is resumed.
        begins_closing: whether it and all later batches depend on where the budget ends. The record
            forgets their proposals if the budget is raised.
    """

    requests: list[Request]
    proposals: Any = None
    begins_closing: bool = False


class Evaluation(NamedTuple):
    """A request with its runs.

    Attributes:
        configuration: its number in the record.
        outcomes: in the order of the blocks.
        curves: those of the same runs. Each is empty if its run has none.
    """

    request: Request
    configuration: int
    outcomes: Outcomes
    curves: Sequence[Curve] = ()

    @property
    def is_whole(self) -> bool:
        """Whether it has all its runs. It lacks some if the choosing was ended meanwhile."""
        return len(self.outcomes) == len(self.request.blocks)


class Recommendation(NamedTuple):
    """What a strategy has chosen.

    Attributes:
        other_members: the rest of the front, if there is one.
        contenders: if there are any, all are confirmed, and the best of them is recommended.
    """

    params: Params
    findings: Findings = Findings()
    other_members: Sequence[Params] = ()
    contenders: Mapping[str, Params] = {}


class TuningProblem(NamedTuple):
    """What a strategy knows of a study before any run.

    Attributes:
        instances: how many training instances there are.
        is_deterministic: if so, a run that is asked for again is not made again.
        limits: those of every run.
        timeout: the seconds after which any run is killed.
        fidelities: the limit that is a range, if one is. A strategy may make short runs then.
    """

    space: Space
    instances: int
    objectives: Objectives
    is_deterministic: bool = False
    limits: RunLimits = NO_LIMITS
    timeout: float | None = None
    fidelities: Fidelities | None = None


class Context(NamedTuple):
    """What a strategy gets when the choosing starts.

    Attributes:
        judge: it also has the study's objectives, ready to give costs.
        seed: that of the study.
        features: a row for each training instance, if they have features.
        earlier: the studies in `start_from`.
    """

    judge: Judge
    seed: int
    features: Floats | None = None
    earlier: Sequence[Earlier] = ()


class Strategy(Protocol):
    """Decides which runs to make, and what to recommend.

    It must depend on the outcomes alone, since a study resumes by choosing again from the start.

    Attributes:
        table: the class of its settings.
    """

    table: ClassVar[type[StrategySettings]]

    def __init__(self, settings: Any, problem: TuningProblem) -> None:
        """Refuses what it cannot do. `settings` are of the class `table`."""

    @property
    def settings(self) -> StrategySettings:
        """Those of the study, with what it left open filled in."""

    def configurations(self) -> int:
        """Gives how many it tries in the stage `tune`, at most."""

    def runs(self) -> dict[Stage, int]:
        """Gives how many runs it asks for in each stage, at most."""

    def least_runs(self) -> int:
        """Gives how many runs a configuration needs before it could be recommended."""

    def start(self, context: Context) -> None:
        """Forgets all that it was told before."""

    def ask(self, recorded: Any, size: int | None = None) -> Batch | None:
        """Gives the next batch, or None if it has to be told more first, or is done.

        Args:
            recorded: the proposals that this batch had before the study was resumed. It must have
                them again.
            size: how many runs the batch should have, for a strategy that follows the workers. It
                is 0 once the wall time calls for the strategy's last runs.
        """

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        """Takes the outcomes of one batch, in the order of its requests.

        A strategy that follows the workers may be told any of its requests, in any order.
        """

    def recommend(self) -> Recommendation:
        """Chooses among the judge's candidates, once it has been told all that it asked for."""


def paired_costs(objective: Objective, evaluations: Sequence[Evaluation]) -> Floats:
    """Gives a row of costs for each evaluation, with failed runs priced.

    Args:
        objective: it is calibrated by these runs.
        evaluations: all on the same blocks.
    """
    outcomes = Outcomes.joined([evaluation.outcomes for evaluation in evaluations])
    objective.calibrate(outcomes)
    return np.reshape(objective.priced_costs(outcomes), (len(evaluations), -1))
