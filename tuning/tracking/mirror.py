"""Copies a record into MLflow: an experiment, a parent run, and a child for each configuration.

Doing it twice adds nothing. Runs are found again by their tags, and a metric's step and time come
from the record, so that the store drops a repeat.
"""

import itertools
import math
import re
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from solvers.parameters import Params, show, show_all, show_only
from tuning.analysis.snapshot import Snapshot, conclusion_in
from tuning.analysis.tables import column_of, failed_runs, runs_frame
from tuning.report.choice import FRONT_TAG, choice_of, choice_tags
from tuning.report.timing import timing_of
from tuning.storage.conclusion import Conclusion
from tuning.storage.folder import reading
from tuning.tracking.artifacts import write_artifacts
from tuning.tracking.internals import experiment_tags, routes
from tuning.tracking.store import RECORD

# The names of tags.
CONFIGURATION = "swarmtune.configuration"
LOGGED = "swarmtune.logged"  # how many of a configuration's runs its child has
LACKS_FILES = "swarmtune.lacks_files"
FAULTS = "faults"  # what the judge has against a configuration
DESCRIPTION = "mlflow.note.content"

PARENT = ""  # in place of a configuration's number
MOST_COLUMNS = 40  # of parameters in the ranking; a tag has room for only so many names
MOST_METRICS = 800  # in one call, which takes 1,000 entries in all

Row = Mapping[Any, Any]  # of the table of configurations


class Mirror:
    """Keeps one study's runs in MLflow up to date with its record.

    Args:
        client: that of the store.
        folder: that of the study.
        artifacts: the folder for the store's files, or "" where a server keeps them.
        stepped: it is called after each step, and tells the driver that MLflow still answers.

    Attributes:
        reading_seconds: the processor time that it last took to read the record.
        refusal: why files could not be sent, or "" if they could.
    """

    def __init__(
        self, client: MlflowClient, folder: Path, artifacts: str, stepped: Callable[[], None]
    ) -> None:
        self.reading_seconds = 0.0
        self.refusal = ""
        self._client = client
        self._folder = folder
        self._stepped = stepped
        with reading(folder) as record:
            self._id = record.fact("id")
            self._started = record.fact("started")
            self._study_file = record.fact("study_file")
            self._versions = record.fact("versions")
            self._study = record.study()
            self._parameter_keys = _keys(record.fact("parameter_names"))
        conclusion = conclusion_in(folder)
        objectives = self._study.objectives
        self._cost = objectives.lead.wording.name
        self._figure_keys = _keys(list(objectives.by_figure))
        self._further_keys = {  # by the column in the table of configurations
            column_of(objective.figure): column_of(self._figure_keys[objective.figure])
            for objective in objectives.further
        }

        self._experiment = self._find_or_make_experiment(artifacts)
        children = self._without_duplicates()
        parent = children.pop(PARENT, None) or self._make_run(self._study.name, {})
        self._parent = parent.info.run_id
        self._link_to_parent()
        self._children = {int(number): run.info.run_id for number, run in children.items()}
        self._logged = {int(number): _logged_runs(run) for number, run in children.items()}
        self._has_concluded_children = False

        is_concluded = _has_conclusion(parent, conclusion)
        # A parent that was concluded by other rules gets today's verdict. Of two values, MLflow
        # shows the later.
        is_outdated = is_concluded and self._verdict_tags(conclusion) != _verdict_tags_of(parent)
        self._delay_ms = 1 if is_outdated else 0
        self._lacks_files = LACKS_FILES in parent.data.tags
        self._is_complete = is_concluded and not is_outdated and not self._lacks_files
        if not self._is_complete:
            self._describe_study()
            for child in reversed(children.values()):
                self._forget_choice(child)
            self._try_to_send(self._send_description)

    def update(self, go_on: Callable[[], bool], is_last: bool) -> None:
        """Sends what the record has gained.

        Args:
            go_on: it is asked before each configuration, and may break the update off.
            is_last: whether the driver has written the report. Only then is the parent concluded.
        """
        if self._is_complete:
            return
        started = time.process_time()
        with reading(self._folder) as record:
            counts = record.run_counts()
            is_finished = record.conclusion() is not None
        concludes_children = is_finished and not self._has_concluded_children
        concludes_parent = is_finished and is_last
        if counts == self._logged and not (concludes_children or concludes_parent):
            return
        snapshot = Snapshot(self._folder)
        self.reading_seconds = time.process_time() - started

        # Of several values of a metric, MLflow shows the last step's.
        step = len(snapshot.runs)
        if concludes_children:
            step += 1
        # Costs against the best value found have moved since they were logged.
        # So have the answers that count as wrong.
        may_move = snapshot.references.settled or snapshot.objectives.exact
        have_costs_moved = concludes_children and bool(may_move)
        for row in (
            snapshot.named(snapshot.configurations).sort_index().reset_index().to_dict("records")
        ):
            if not go_on():
                return
            number = row["configuration"]
            has_news = counts.get(number) != self._logged.get(number) or have_costs_moved
            if number in counts and has_news:
                self._update_child(snapshot, row, counts[number], step)
            if concludes_children:
                self._conclude_child(snapshot, row, step + 1)
            self._stepped()
        self._has_concluded_children = is_finished
        if concludes_parent:
            self._without_duplicates()
            self._conclude(snapshot)

    def interrupt(self) -> None:
        """Marks the parent as killed, unless the study has finished."""
        if not self._is_complete:
            self._client.set_terminated(self._parent, "KILLED")

    # The experiment and its runs.

    def _find_or_make_experiment(self, artifacts: str) -> str:
        """Gives its id. It has the study's name, with a number if another study has taken that."""
        name = self._study.name
        number = 1
        while experiment := self._client.get_experiment_by_name(name):
            if experiment.tags.get(RECORD) == self._id and experiment.lifecycle_stage == "active":
                return str(experiment.experiment_id)
            number += 1
            name = f"{self._study.name} ({number})"
        location = None
        if artifacts:
            location = Path(artifacts, self._id).as_uri()
        tags = {RECORD: self._id, **experiment_tags(self._columns())}
        return str(self._client.create_experiment(name, location, tags))

    def _columns(self) -> list[str]:
        """Gives the columns of the ranking in the UI, which is sorted by the first."""
        further = self._further_keys.values()
        metrics = ["estimate", f"{self._cost}_mean", *further, "value_mean", "failed"]
        params = [self._parameter_keys[name] for name in self._study.tuned[:MOST_COLUMNS]]
        tags = ["recommended", *choice_tags(self._study.objectives)]
        columns = [f"metrics.`{key}`" for key in metrics]
        columns += [f"params.`{key}`" for key in params]
        columns += [f"tags.`{key}`" for key in tags]
        return columns

    def _link_to_parent(self) -> None:
        """Describes the experiment with links, unless a user has described it.

        The parent has no estimate, so it comes last in the ranking and is hard to find.
        """
        if DESCRIPTION not in self._client.get_experiment(self._experiment).tags:
            ranking, files = routes(self._experiment, self._parent)
            text = f"[The report, plots and exports]({files}) · [The ranking]({ranking})"
            self._client.set_experiment_tag(self._experiment, DESCRIPTION, text)

    def _without_duplicates(self) -> dict[str, Run]:
        """Gives the fullest run of each configuration, and deletes the others.

        A slow server may create a run that we had given up on.
        """
        fullest_first = sorted(
            self._existing_runs(),
            key=lambda run: (_logged_runs(run), len(run.data.params)),
            reverse=True,
        )
        by_configuration: dict[str, Run] = {}
        for run in fullest_first:
            configuration = run.data.tags.get(CONFIGURATION, PARENT)
            if configuration in by_configuration:
                self._client.delete_run(run.info.run_id)
            else:
                by_configuration[configuration] = run
        return by_configuration

    def _existing_runs(self) -> Iterator[Run]:
        token = None
        while True:
            page = self._client.search_runs([self._experiment], page_token=token)
            self._stepped()
            yield from (run for run in page if run.data.tags.get(RECORD) == self._id)
            token = page.token
            if not token:
                return

    def _make_run(self, name: str, tags: Mapping[str, str], started: float | None = None) -> Run:
        start = _milliseconds(started or self._started)
        tags = {**tags, RECORD: self._id, "mlflow.source.name": "swarmtune"}
        return self._client.create_run(self._experiment, start, tags, name)

    def _log(self, run: str, metrics: list[Metric], params: Params, tags: dict[str, str]) -> None:
        """Sends the tags with the last metrics, because one of them says that all are there."""
        *earlier, last = range(0, max(len(metrics), 1), MOST_METRICS)
        for start in earlier:
            self._client.log_batch(run, metrics[start : start + MOST_METRICS])
            self._stepped()
        self._client.log_batch(
            run,
            metrics[last:],
            [Param(name, show(value)[:6000]) for name, value in params.items()],
            [RunTag(name, value) for name, value in tags.items()],
        )

    # The children.

    def _forget_choice(self, child: Run) -> None:
        """Removes the tags of an earlier conclusion, since a search may have gone on."""
        for tag in (FRONT_TAG, FAULTS, "recommended"):
            if tag in child.data.tags:
                self._client.delete_tag(child.info.run_id, tag)

    def _update_child(self, snapshot: Snapshot, row: Row, count: int, step: int) -> None:
        """Sends a configuration's first `count` runs, which `row` is known to cover."""
        number = row["configuration"]
        with reading(self._folder) as record:
            arrived = list(itertools.islice(record.runs(number), count))
        runs = runs_frame(arrived, snapshot.objectives)
        new_runs = runs
        if self._logged.get(number):
            new_runs = runs_frame(arrived[self._logged[number] :], snapshot.objectives)
        params = snapshot.params[number]
        if number not in self._children:
            self._children[number] = self._make_child(row, params, runs["finished"].min())

        last = _milliseconds(runs["finished"].max())
        metrics = _value_of_each_run(new_runs, row["stage"])
        for key, value in self._summary(row, runs).items():
            if not math.isnan(value):
                metrics.append(Metric(key, float(value), last, step))
        keyed = {self._parameter_keys[name]: value for name, value in params.items()}
        self._client.set_terminated(self._children[number], end_time=last)
        self._log(self._children[number], metrics, keyed, {LOGGED: str(len(runs))})
        self._logged[number] = len(runs)

    def _make_child(self, row: Row, params: Params, started: float) -> str:
        name = f"{row['label']}: {show_only(params, self._study.tuned)}".removesuffix(": ")
        tags = {"mlflow.parentRunId": self._parent, CONFIGURATION: str(row["configuration"])}
        return str(self._make_run(name[:250], tags, started).info.run_id)

    def _summary(self, row: Row, runs: pd.DataFrame) -> dict[str, float]:
        """Gives a configuration's figures. Those of its later stages have the stage in the key."""
        keys = ["estimate", "runs"]
        for figure in ("value", self._cost):
            keys += [f"{figure}_mean", f"{figure}_best", f"{figure}_std"]
        summary = {key: row[key] for key in keys}
        for column, key in self._further_keys.items():
            summary[key] = row[column]
        failed = len(failed_runs(runs))
        if failed:
            summary["failed"] = failed
        for stage, in_stage in runs.groupby("stage"):
            if stage != row["stage"]:
                summary[f"{stage}.runs"] = len(in_stage)
                summary[f"{stage}.{self._cost}_mean"] = in_stage["cost"].mean()
        return summary

    def _conclude_child(self, snapshot: Snapshot, row: Row, step: int) -> None:
        """Sends its part in the choice, and its estimate, which the others' runs have moved."""
        number = row["configuration"]
        conclusion = snapshot.conclusion
        roles = {"recommended": conclusion.recommended, "baseline": conclusion.baseline}
        tags = {role: "true" for role, holder in roles.items() if holder == number}
        if tags or not snapshot.may_lead[number]:
            faults = snapshot.judgement(number).faults
            if faults:
                tags[FAULTS] = " ".join(fault.key for fault in faults)
        marks = choice_of(snapshot).marks(number, self._figure_keys)
        metrics = self._final_metrics({"estimate": row["estimate"]} | marks.metrics, snapshot, step)
        self._log(self._children[number], metrics, {}, tags | marks.tags)

    def _final_metrics(
        self, figures: dict[str, float], snapshot: Snapshot, step: int
    ) -> list[Metric]:
        timestamp = _milliseconds(snapshot.conclusion.finished) + self._delay_ms
        return [Metric(key, value, timestamp, step) for key, value in figures.items()]

    # The parent.

    def _describe_study(self) -> None:
        identity = self._study.identity
        settings = {"solver": identity["solver"], "seed": identity["seed"]}
        for table in ("strategy", "limits"):
            for key, value in identity[table].items():
                settings[f"{table}.{key}"] = value
        settings.pop("strategy.initial", None)  # too long for a parameter; it is in resolved.json
        tags = {f"version.{name}": number for name, number in self._versions.items()}
        if "strategy.runs" in settings:  # it can be raised, and MLflow never changes a parameter
            tags["strategy.runs"] = str(settings.pop("strategy.runs"))
        self._client.update_run(self._parent, status="RUNNING")
        self._log(self._parent, [], settings, tags)

    def _conclude(self, snapshot: Snapshot) -> None:
        conclusion = snapshot.conclusion
        metrics = self._final_metrics(_confirmed_figures(snapshot), snapshot, step=0)
        tags = self._verdict_tags(conclusion)
        for stale in _verdict_tags_of(self._client.get_run(self._parent)).keys() - tags.keys():
            self._client.delete_tag(self._parent, stale)
        tags["recommendation"] = show_all(snapshot.recommended)[:5000]
        self._log(self._parent, metrics, {}, tags)
        if self._try_to_send(lambda: self._send_results(snapshot)):
            self.refusal = ""
            if self._lacks_files:
                self._client.delete_tag(self._parent, LACKS_FILES)
        else:
            self._client.set_tag(self._parent, LACKS_FILES, "true")
        self._client.set_terminated(self._parent, end_time=_milliseconds(conclusion.finished))
        self._is_complete = True

    def _verdict_tags(self, conclusion: Conclusion | None) -> dict[str, str]:
        if conclusion is None:
            return {}
        confirmation = conclusion.confirmation
        tags = {"verdict": confirmation.verdict, "scope": str(confirmation.scope)}
        if confirmation.faults:
            tags[FAULTS] = " ".join(confirmation.faults)
        for figure, state in conclusion.bounds.items():
            tags[f"bounds.{self._figure_keys[figure]}"] = state
        return tags

    def _try_to_send(self, send_files: Callable[[], None]) -> bool:
        """Says whether the files arrived.

        Files may go to another store than figures do, and its refusal must not hold those up.
        """
        try:
            send_files()
        except Exception as error:
            self.refusal = str(error) or type(error).__name__
            return False
        return True

    def _send_description(self) -> None:
        if self._study_file is not None:
            self._client.log_text(self._parent, self._study_file, "study.toml")
        self._client.log_dict(self._parent, self._study.identity, "resolved.json")
        self._client.log_dict(self._parent, self._versions, "versions.json")

    def _send_results(self, snapshot: Snapshot) -> None:
        if self.refusal:
            self._send_description()
        with tempfile.TemporaryDirectory() as scratch:
            write_artifacts(snapshot, Path(scratch), self._stepped)
            self._client.log_artifacts(self._parent, scratch)


def _has_conclusion(parent: Run, conclusion: Conclusion | None) -> bool:
    """Says whether the parent shows this conclusion.

    A search that was given more runs has no conclusion again, and then a later one.
    """
    if conclusion is None or parent.info.status != "FINISHED":
        return False
    return bool(parent.info.end_time == _milliseconds(conclusion.finished))


def _verdict_tags_of(parent: Run) -> dict[str, str]:
    return {
        key: value
        for key, value in parent.data.tags.items()
        if key in ("verdict", "scope", FAULTS) or key.startswith("bounds.")
    }


def _logged_runs(child: Run) -> int:
    return int(child.data.tags.get(LOGGED, 0))


def _confirmed_figures(snapshot: Snapshot) -> dict[str, float]:
    confirmation = snapshot.conclusion.confirmation
    low, high = confirmation.interval
    figures = {
        "improvement": confirmation.improvement,
        "improvement_low": low,
        "improvement_high": high,
    }
    for estimate in timing_of(snapshot).estimates(confirmation):
        figures[estimate.name] = estimate.value
    if confirmation.failed or confirmation.baseline_failed:
        figures["failed"] = confirmation.failed
        figures["baseline_failed"] = confirmation.baseline_failed
    return figures


def _value_of_each_run(runs: pd.DataFrame, first_stage: str) -> list[Metric]:
    """Gives a metric for each run that has a value, with its block as the step."""
    metrics = []
    for stage, in_stage in runs[runs["value"].notna()].groupby("stage"):
        key = "value"
        if stage != first_stage:
            key = f"{stage}.value"
        columns = zip(in_stage["value"], in_stage["finished"], in_stage["block"], strict=True)
        for value, finished, block in columns:
            metrics.append(Metric(key, float(value), _milliseconds(finished), block))
    return metrics


def _keys(names: list[str]) -> dict[str, str]:
    """Gives a different key for each name, of the few characters that MLflow takes."""
    keys: dict[str, str] = {}
    for name in names:
        key = re.sub(r"[^\w. -]|^\.", "_", name)[:200]
        while key in keys.values() or (key != name and key in names):
            key += "_"
        keys[name] = key
    return keys


def _milliseconds(seconds: float) -> int:
    return int(seconds * 1000)
