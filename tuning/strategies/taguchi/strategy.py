"""Runs an orthogonal array, and then its best levels against its best row."""

from collections.abc import Sequence
from typing import Any, Literal

from solvers.parameters import Params, show_all
from swarmtune.errors import InputError, located
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json
from tuning.strategies.design import DesignSettings, FixedDesign
from tuning.strategies.findings import Findings
from tuning.strategies.samplers import TaguchiSampler, design_in, smallest_sampler
from tuning.strategies.settings import Layout
from tuning.strategies.strategy import (
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
    TuningProblem,
)
from tuning.strategies.taguchi.prediction import Predictor
from tuning.validation import OneOrMore


class TaguchiSettings(DesignSettings):
    """The table `[strategy]` of an orthogonal array."""

    array: str | None = None
    statistic: Literal["mean", "sn"] | None = None
    interactions: OneOrMore[Any] = []

    @property
    def layout(self) -> Layout:
        return Layout(self.replicates, self.statistic or "mean", self.array, self.interactions)

    def to_json(self) -> Json:
        stored: Json = {"kind": self.kind, "replicates": self.replicates, "array": self.array}
        if self.statistic == "sn":
            stored["statistic"] = self.statistic
        if self.interactions:
            stored["interactions"] = self.interactions
        return stored

    def method(self, configurations: int, runs: int, cost: str, findings: Findings) -> str:
        array = f"an {self.array} orthogonal array with {self.seeds_text(runs)}"
        if findings.response is None:
            return (
                f"We began {array}, ended it early, and chose among the rows that had all their "
                "runs."
            )
        statistic = f"mean {cost}"
        if self.statistic == "sn":
            statistic = "signal-to-noise ratio"
        text = (
            f"We ran the rows of {array}, and took each factor's level with the best {statistic}."
        )
        if self.interactions:
            pairs = ", ".join(" with ".join(pair) for pair in self.interactions)
            text += f" The array and that choice allowed for the interaction of {pairs}."
        return text


class Taguchi(FixedDesign):
    """Taguchi's method, with a runoff.

    Main effects mislead where factors interact, and the best row's mean is partly luck. So the
    best levels and the best row run again, on seeds that neither was chosen by.
    """

    table = TaguchiSettings
    _sampler: TaguchiSampler

    def __init__(self, settings: TaguchiSettings, problem: TuningProblem) -> None:
        space = problem.space
        if not space.factors():
            raise InputError(
                "there is nothing to tune: list two or more levels for a parameter. "
                'To run one configuration, use kind = "grid".'
            )
        with located("strategy"):
            sampler = smallest_sampler(space.factors(), settings.array, settings.interactions)
        super().__init__(settings.layout, sampler, problem)
        self._predictor = Predictor(space, *design_in(sampler))
        space.require_active(self._predictor.allowed)
        resolved = {
            "replicates": self._replicates,
            "array": f"L{len(sampler.rows)}",
            "interactions": self._predictor.named_interactions(),
        }
        self.settings = settings.model_copy(update=resolved)

    def configurations(self) -> int:
        # Conditions can make rows alike.
        return len({show_all(params) for params in self._predictor.allowed})

    def runs(self) -> dict[Stage, int]:
        rivals = 2 * self._problem.objectives.most_candidates
        blocks = len(self._blocks)
        return {Stage.TUNE: self.configurations() * blocks, Stage.RUNOFF: rivals * blocks}

    def start(self, context: Context) -> None:
        super().start(context)
        self._runoff: Sequence[Evaluation] | None = None  # empty while it is under way

    def ask(self, recorded: list[Params] | None, size: int | None = None) -> Batch | None:
        if not self._has_whole_array() or self._runoff is not None:
            return super().ask(recorded)
        self._runoff = []
        rows = self._evaluated_rows
        best_rows = [rows[row].request.params for row in self._best_rows(rows).front]
        predicted = self._selection.predicted(self._predictor, rows)
        predicted = [params for params in predicted if params not in best_rows]
        if not predicted:
            return None
        requests = []
        for label, rivals in {"best levels": predicted, "best row": best_rows}.items():
            requests += [Request(params, label, Stage.RUNOFF, self._blocks) for params in rivals]
        return Batch(requests)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        if self._table:
            self._note_runs(evaluations)
            self._runoff = evaluations
        else:
            super().tell(evaluations)

    def recommend(self) -> Recommendation:
        if not self._has_whole_array():  # a part of one says nothing of the levels
            return self._recommendation(self._evaluated_rows, Findings())
        response: Any = self._sampler.response_table(self._study)
        if self._statistic == "sn":  # its losses are the negative ratios
            response["mean"] *= -1
        numbers = {row: evaluation.configuration for row, evaluation in self._table.items()}
        findings = Findings(
            rows=[numbers.get(row) for row in range(len(self._sampler.rows))],
            response=response.to_dict("records"),
        )
        rivals: Sequence[Evaluation] = self._evaluated_rows
        if self._runoff:
            findings = findings._replace(runoff=self._selection.runoff_roles(self._runoff))
            if self._judge.usable_among(self._all_runs(self._runoff)):
                rivals = self._runoff
        return self._recommendation(rivals, findings)

    def _has_whole_array(self) -> bool:
        return 0 < len(self._table) == len(self._allowed_rows)
