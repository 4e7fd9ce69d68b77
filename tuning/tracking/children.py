"""What the child run of each configuration shows."""

import math
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from mlflow.entities import Metric

from solvers.parameters import show, show_only
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import ARRIVAL, MEASURED
from tuning.report.choice import FRONT_TAG, choice_of
from tuning.report.text_tables import figure
from tuning.runs.blocks import ABLATING
from tuning.runs.curve import Curve, thinned
from tuning.runs.outcome import Status
from tuning.runs.run import RunKey
from tuning.tracking import markdown
from tuning.tracking.ablation import ABLATION, ablation_marks
from tuning.tracking.keys import FAULTS, FINAL, LOGGED, PROVISIONAL, STATE, Keys
from tuning.tracking.standing import LEADERS, Standing
from tuning.tracking.stored_run import LONGEST_TAG, Contents, Passing, StoredRun, milliseconds

PASSING = Passing(
    tags=("recommended", "baseline", FRONT_TAG, FAULTS, "bounds.", ABLATION),
    metrics=("estimate", "_estimate", "rank", "front.", f"{ABLATION}."),
)
MOST_POINTS = 100  # of one instance in one stage
MOST_CURVE_POINTS = 20
SHORT = "at_"  # before a fidelity
MOST_SEEDS = 4  # in a row of the description
MOST_ROWS = 200  # of the description, which has room for fewer
_MORE = "The parent run's `runs.csv` has the other instances."


class _Run(NamedTuple):
    """One of a configuration's runs.

    Attributes:
        measured: its figure in the first objective.
    """

    stage: str
    block: int
    instance: str
    seed: int
    status: str
    value: Any
    measured: float
    cost: float
    finished: float


class Children:
    """Gives the contents of each child, for a study at one moment.

    Args:
        snapshot: the study.
        keys: its names in MLflow.
        standing: its estimates and ranks.
    """

    def __init__(self, snapshot: Snapshot, keys: Keys, standing: Standing) -> None:
        self._snapshot = snapshot
        self._keys = keys
        self._standing = standing
        self._choice = choice_of(snapshot)
        self._ablation_marks = ablation_marks(snapshot)
        self._test = set(snapshot.study.test)

    def contents(self, number: int, count: int, child: StoredRun | None) -> Contents:
        """Gives what a configuration's child is to show.

        Args:
            number: that of the configuration.
            count: how many of its runs may be sent, in the order of their arrival.
            child: as MLflow has it now.
        """
        snapshot = self._snapshot
        params = snapshot.params[number]
        runs = self._runs(number, count)
        by_instance = defaultdict(list)
        for run in runs:
            by_instance[run.stage, run.instance].append(run)

        tuned = show_only(params, snapshot.study.tuned)
        contents = Contents(
            name=f"{snapshot.labels[number]}: {tuned}".removesuffix(": "),
            time=max(run.finished for run in runs),
            params={self._keys.parameters[name]: show(value) for name, value in params.items()},
            description=self._description(by_instance),
        )
        # Of MLflow's plots of several runs, one opens on the metric that was sent first, and the
        # others on the first in the alphabet.
        for key in ("estimate", "_estimate"):
            contents.figures[key] = self._standing.estimates.get(number, math.nan)
        rank = self._standing.ranks.get(number, math.nan)
        # A rank that is sent has to be kept up to date, so until the end only leaders get one.
        if snapshot.finished or rank <= LEADERS or (child and child.has("rank")):
            contents.figures["rank"] = rank
        contents.figures |= self._summary(number, runs)
        contents.figures |= self._means_by_instance(number, by_instance)
        for name, value in params.items():
            if _is_number(value):
                contents.figures[self._keys.as_metric(name)] = value

        tags = child.tags if child else {}
        new_runs = runs[int(tags.get(LOGGED, 0)) :]
        contents.points += self._values(number, new_runs)
        contents.points += self._curves(number, new_runs)
        # A child without a state is from a release that sent no run under its instance.
        contents.points += self._by_seed(number, new_runs if STATE in tags else runs)
        self._mark(number, contents)
        contents.tags[LOGGED] = str(len(runs))
        return contents

    def started(self, number: int) -> float:
        """Gives when a configuration's first run ended."""
        return float(self._columns["finished"][self._snapshot.rows_of(number)].min())

    def _runs(self, number: int, count: int) -> list[_Run]:
        rows = self._snapshot.rows_of(number)
        rows = rows[np.argsort(self._columns[ARRIVAL][rows])[:count]]
        columns = [self._columns[name][rows].tolist() for name in _Run._fields]
        return list(map(_Run._make, zip(*columns, strict=True)))

    def _prefix(self, number: int, stage: str) -> str:
        """Gives what stands before a key. The stage in which it first ran has nothing there."""
        if number in self._table and stage == self._table[number]["stage"]:
            return ""
        return f"{stage}."

    def _has_own_metrics(self, stage: str, instance: str) -> bool:
        is_short = stage.startswith(SHORT)
        return instance in self._keys.instances and stage not in ABLATING and not is_short

    def _seed_number(self, run: _Run) -> int:
        """Counts a run's seed among those of its instance in its stage, from 1."""
        study = self._snapshot.study
        return run.block // len(study.test if run.instance in self._test else study.train) + 1

    def _summary(self, number: int, runs: list[_Run]) -> dict[str, float]:
        summary = {}
        if number in self._table:  # else it has only short runs, or an ablation's
            row = self._table[number]
            summary["runs"] = row["runs"]
            for name in ("value", self._snapshot.wording.name):
                for statistic in ("mean", "best", "std"):
                    summary[f"{name}_{statistic}"] = row[f"{name}_{statistic}"]
            for column, key in self._keys.further.items():
                summary[key] = row[column]
        failed = sum(run.status in (Status.FAILED, Status.WRONG) for run in runs)
        if failed:
            summary["failed"] = failed

        by_stage = defaultdict(list)
        for run in runs:
            by_stage[run.stage].append(run)
        for stage, in_stage in by_stage.items():
            if prefix := self._prefix(number, stage):
                summary[f"{prefix}runs"] = len(in_stage)
                summary[prefix + self._keys.cost_mean] = _mean_cost(in_stage)
        return summary

    def _means_by_instance(
        self, number: int, by_instance: Mapping[tuple[str, str], list[_Run]]
    ) -> dict[str, float]:
        return {
            self._prefix(number, stage) + self._keys.mean_on(instance): _mean_cost(runs)
            for (stage, instance), runs in by_instance.items()
            if self._has_own_metrics(stage, instance)
        }

    def _values(self, number: int, runs: list[_Run]) -> Iterator[Metric]:
        """Gives the value of each run that has one, with its block as the step."""
        for run in runs:
            if run.value is not None and not math.isnan(run.value):
                key = f"{self._prefix(number, run.stage)}value"
                yield Metric(key, float(run.value), milliseconds(run.finished), run.block)

    def _by_seed(self, number: int, runs: list[_Run]) -> Iterator[Metric]:
        """Gives each run's figure under its instance. Equal steps have equal seeds."""
        for run in runs:
            step = self._seed_number(run)
            is_shown = self._has_own_metrics(run.stage, run.instance) and step <= MOST_POINTS
            if is_shown and run.status == Status.OK:
                key = self._prefix(number, run.stage) + self._keys.figure_on(run.instance)
                yield Metric(key, run.measured, milliseconds(run.finished), step)

    def _curves(self, number: int, runs: list[_Run]) -> Iterator[Metric]:
        """Gives the curve of each instance's first seed, with the effort as the step."""
        for run in runs:
            if not (self._has_own_metrics(run.stage, run.instance) and self._seed_number(run) == 1):
                continue
            curve = self._snapshot.curves.get(RunKey(number, run.stage, run.block))
            if curve is None:
                continue
            key = self._prefix(number, run.stage) + self._keys.curve_on(run.instance)
            for step, value in _by_step(curve.tolist()).items():
                yield Metric(key, value, milliseconds(run.finished), step)

    def _description(self, by_instance: Mapping[tuple[str, str], list[_Run]]) -> str:
        wording = self._snapshot.wording
        header = ["instance", "stage", "runs", f"mean {wording.label}", f"{wording.name} (seed)"]
        stages = list(dict.fromkeys(stage for stage, _ in by_instance))
        in_order = sorted(by_instance, key=lambda key: (stages.index(key[0]), key[1]))
        rows = [_row(by_instance[key]) for key in in_order[:MOST_ROWS]]
        return markdown.table([header, *rows], LONGEST_TAG, _MORE)

    def _mark(self, number: int, contents: Contents) -> None:
        """Adds a configuration's part in the choice, and what the judge has against it."""
        snapshot = self._snapshot
        contents.tags[STATE] = FINAL if snapshot.finished else PROVISIONAL
        is_chosen = False
        if snapshot.finished:
            conclusion = snapshot.conclusion
            is_chosen = number in (conclusion.recommended, conclusion.baseline)
            if number == conclusion.recommended:
                contents.tags["recommended"] = "true"
                contents.marks.append("recommended")
            if number == conclusion.baseline:
                contents.tags["baseline"] = "true"
        elif self._standing.ranks.get(number) == 1:
            contents.marks.append("leader so far")

        for marks in (self._choice.marks(number, self._keys.figures), self._ablation_marks[number]):
            contents.tags |= marks.tags
            contents.figures |= marks.metrics
            contents.marks += marks.words
        is_baseline = snapshot.params[number] == snapshot.study.baseline
        if is_baseline and snapshot.labels[number] != "defaults":
            contents.marks.append("defaults")

        # Of one that has only had short runs, the judge may know nothing.
        is_suspect = not snapshot.may_lead[number] and snapshot.history(number).all_runs()
        if is_chosen or is_suspect:
            faults = snapshot.judgement(number).faults
            if faults:
                contents.tags[FAULTS] = " ".join(fault.key for fault in faults)
                contents.marks.append("unsound")

    @cached_property
    def _table(self) -> dict[Any, dict[Any, Any]]:
        return self._snapshot.named(self._snapshot.configurations).to_dict("index")

    @cached_property
    def _columns(self) -> dict[str, Any]:
        runs = self._snapshot.all_runs
        names = {name: name for name in (*_Run._fields, ARRIVAL)}
        names["measured"] = MEASURED + self._snapshot.objectives.lead.figure
        columns = {name: runs[column].to_numpy() for name, column in names.items()}
        short_runs = self._snapshot.short_runs  # they come first, and each fidelity is a stage here
        stages = [f"{SHORT}{fidelity:.12g}" for fidelity in short_runs["fidelity"].tolist()]
        columns["stage"] = np.array([*stages, *columns["stage"][len(stages) :]], object)
        return columns


def _by_step(curve: Curve) -> dict[int, float]:
    """MLflow's steps are whole numbers, so any other efforts are counted in thousandths."""
    points = thinned(curve, MOST_CURVE_POINTS)
    scale = 1 if all(effort == int(effort) for effort, _ in points) else 1000
    return {min(round(scale * effort), sys.maxsize): value for effort, value in points}


def _is_number(value: object) -> TypeGuard[float]:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return abs(value) <= sys.float_info.max


def _mean_cost(runs: list[_Run]) -> float:
    """Leaves out the failed runs, as the table of configurations does."""
    costs = [run.cost for run in runs if not math.isnan(run.cost)]
    return statistics.fmean(costs) if costs else math.nan


def _row(runs: list[_Run]) -> list[str]:
    """Gives the cells for the runs of one stage on one instance."""
    each = []
    for run in sorted(runs, key=lambda run: run.block)[:MOST_SEEDS]:
        cost = figure(run.cost, 4) if run.status == Status.OK else run.status
        each.append(f"{cost} ({run.seed})")
    if len(runs) > MOST_SEEDS:
        each.append("…")
    mean = figure(_mean_cost(runs), 4)
    return [runs[0].instance, runs[0].stage, str(len(runs)), mean, ", ".join(each)]
