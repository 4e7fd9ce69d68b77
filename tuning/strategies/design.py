"""What `taguchi` and `grid` share: a fixed table of configurations, all on the same blocks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from solvers.parameters import Params
from swarmtune.errors import plural
from tuning.objectives.front import BestRows
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.space.parameter import Levels
from tuning.strategies.findings import Findings
from tuning.strategies.optuna_bridge import quiet_optuna, suggest
from tuning.strategies.samplers import RowSampler
from tuning.strategies.selection import selection_for
from tuning.strategies.settings import Layout, StrategySettings
from tuning.strategies.soundness import fails_alone
from tuning.strategies.strategy import (
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
    TuningProblem,
)
from tuning.validation import Count


class DesignSettings(StrategySettings):
    """The keys that all fixed designs have."""

    replicates: Count = 10

    @property
    def layout(self) -> Layout:
        return Layout(self.replicates)

    def seeds_text(self, runs: int) -> str:
        """Says on which seeds the configurations ran, as part of a sentence."""
        return f"the same {plural(self.replicates, 'seed')} on each instance ({runs:,} runs)"


class FixedDesign:
    """A strategy whose first batch holds all allowed rows of a table.

    Args:
        layout: as the study gives it.
        sampler: it has the rows.
        problem: what is tuned.
    """

    def __init__(self, layout: Layout, sampler: RowSampler, problem: TuningProblem) -> None:
        self._problem = problem
        self._sampler = sampler
        self._statistic = layout.statistic
        self._selection = selection_for(problem.objectives, layout.statistic, problem.instances)
        self._replicates = 1 if problem.is_deterministic else layout.replicates
        self._blocks = range(problem.instances * self._replicates)

    def least_runs(self) -> int:
        return len(self._blocks)

    def start(self, context: Context) -> None:
        self._judge = context.judge
        objectives = context.judge.objectives
        self._selection = selection_for(objectives, self._statistic, self._problem.instances)
        self._allowed_rows: list[int] = []
        self._table: dict[int, Evaluation] = {}  # by row: those that have all their runs
        self._partly_run: set[int] = set()
        self._runs: dict[int, dict[Stage, Outcomes]] = {}  # by configuration
        with quiet_optuna():
            self._study = optuna.create_study(sampler=self._sampler)

    def ask(self, recorded: list[Params] | None, size: int | None = None) -> Batch | None:
        if self._allowed_rows:
            return None
        space = self._problem.space
        factors = {name: Levels(levels) for name, levels in space.factors().items()}

        def level(trial: optuna.Trial, name: str) -> Any:
            return suggest(trial, name, factors[name])

        requests = []
        for row in range(len(self._sampler.rows)):
            params = space.configuration(partial(level, self._study.ask()))
            if space.forbids(params):
                self._study.tell(row, state=TrialState.PRUNED)
            else:
                self._allowed_rows.append(row)
                requests.append(Request(params, f"row {row + 1}", Stage.TUNE, self._blocks))
        return Batch(requests)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        self._note_runs(evaluations)
        for row, evaluation in zip(self._allowed_rows, evaluations, strict=True):
            if evaluation.is_whole:
                self._table[row] = evaluation
            elif len(evaluation.outcomes):
                self._partly_run.add(evaluation.configuration)
        losses = self._selection.losses(self._evaluated_rows)
        for row, loss in zip(self._table, losses, strict=True):
            self._study.tell(row, loss)

    @property
    def _evaluated_rows(self) -> list[Evaluation]:
        return list(self._table.values())

    def _note_runs(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            by_stage = self._runs.setdefault(evaluation.configuration, {})
            by_stage[evaluation.request.stage] = evaluation.outcomes

    def _recommendation(
        self, evaluations: Sequence[Evaluation], findings: Findings
    ) -> Recommendation:
        """Recommends the best of some evaluations on the same blocks."""
        front, feasible = self._best_rows(evaluations)
        if feasible:
            numbers = dict.fromkeys(evaluations[row].configuration for row in [*front, *feasible])
            findings = findings._replace(alternatives=list(numbers)[1:])
        findings = findings._replace(partly_run=sorted(self._partly_run) or None)
        best, *others = (evaluations[row].request.params for row in front)
        return Recommendation(best, findings, others)

    def _best_rows(self, evaluations: Sequence[Evaluation]) -> BestRows:
        runs = self._all_runs(evaluations)
        owners = np.repeat(np.arange(len(runs)), [len(outcomes) for outcomes in runs])
        baseline = self._problem.space.baseline()
        is_baseline = np.array([entry.request.params == baseline for entry in evaluations])
        is_unsound = fails_alone(self._judge.objectives, Outcomes.joined(runs), owners, is_baseline)
        candidates = self._judge.candidates(runs)
        sound = [row for row in candidates if not is_unsound[row]]
        return self._selection.best_rows(evaluations, sound or candidates)

    def _all_runs(self, evaluations: Sequence[Evaluation]) -> list[Outcomes]:
        """Gives the runs of each evaluation's configuration, in every stage."""
        by_stage = [self._runs[evaluation.configuration] for evaluation in evaluations]
        return [Outcomes.joined(list(runs.values())) for runs in by_stage]
