"""Copies a record into MLflow: an experiment, a parent run, and a child for each configuration.

Doing it twice adds nothing. Runs are found again by their tags, and a metric's step and time come
from the record, so that the store drops a repeat.
"""

import itertools
import math
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from solvers.parameters import Params, show, show_all, show_only
from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import column_of, failed_runs, runs_frame
from tuning.report.exports import FORMATS, export_as
from tuning.report.files import PAGE, PLOT_FILES, PLOTS, is_current
from tuning.report.front import named
from tuning.report.text_tables import write_csv
from tuning.storage.conclusion import Conclusion
from tuning.storage.folder import reading
from tuning.tracking.internals import experiment_tags, routes
from tuning.tracking.store import RECORD

CONFIGURATION = "swarmtune.configuration"
LOGGED = "swarmtune.logged"
LACKS_FILES = "swarmtune.lacks_files"
DESCRIPTION = "mlflow.note.content"
MOST_COLUMNS = 40  # of parameters in the ranking; a tag has room for only so many names


class Mirror:
    def __init__(
        self, client: MlflowClient, folder: Path, artifacts: str, stepped: Callable[[], None]
    ) -> None:
        self._client = client
        self._folder = folder
        self._stepped = stepped  # tells the driver that MLflow still answers
        with reading(folder) as record:
            self._id, self._started = record.fact("id"), record.fact("started")
            self._study_file, self._versions = record.fact("study_file"), record.fact("versions")
            self._study = record.study()
            self._keys = _keys(record.fact("parameter_names"))
            conclusion = record.conclusion()
        self._cost = self._study.objectives.lead.wording.name
        self._figures = _keys(list(self._study.objectives.by_figure))
        self._further = {column_of(k): column_of(v) for k, v in list(self._figures.items())[1:]}
        self._experiment = self._find_or_make_experiment(artifacts)
        self.reading_seconds = 0.0
        self.refusal = ""  # why files could not be sent
        self._ranked = False
        found = self._without_duplicates()
        parent = found.pop("", None) or self._make_run(self._study.name, {})
        self._parent = parent.info.run_id
        self._link_to_parent()
        # A search that was given more runs has no conclusion again, and then a later one.
        finished = _ms(conclusion.finished if conclusion else 0)
        self._complete = parent.info.status == "FINISHED" and parent.info.end_time == finished
        # One that was concluded without a scope gets today's verdict. Of two values, MLflow shows
        # the later.
        self._delay = int(self._complete and "scope" not in parent.data.tags)
        self._lacks_files = LACKS_FILES in parent.data.tags
        self._complete &= not (self._delay or self._lacks_files)
        self._chosen = [
            (run.info.run_id, tag)
            for run in found.values()
            for tag in ("recommended", "front")
            if tag in run.data.tags
        ]
        self._children = {int(number): run.info.run_id for number, run in found.items()}
        self._logged = {int(k): int(run.data.tags.get(LOGGED, 0)) for k, run in found.items()}
        if not self._complete:
            self._describe_study()
            self._has_sent(self._send_description)

    def update(self, go_on: Callable[[], bool], is_last: bool) -> None:
        """The parent is concluded only when the driver has written the report."""
        if self._complete:
            return
        started = time.process_time()
        with reading(self._folder) as record:
            counts, conclusion = record.run_counts(), record.conclusion()
        if counts == self._logged and (conclusion is None or (self._ranked and not is_last)):
            return
        snapshot = Snapshot(self._folder)
        self.reading_seconds = time.process_time() - started
        step = len(snapshot.runs)  # of several values of a metric, MLflow shows the last step's
        for row in (
            snapshot.named(snapshot.configurations).sort_index().reset_index().to_dict("records")
        ):
            number = row["configuration"]
            if not go_on():
                return
            concludes = bool(conclusion) and not self._ranked
            # Costs against the best value found have moved since they were logged.
            has_moved = concludes and snapshot.references.settled
            if number in counts and (counts[number] != self._logged.get(number) or has_moved):
                self._update_child(snapshot, row, counts[number], step + concludes)
            if conclusion and concludes:
                self._conclude_child(row, conclusion, step + 2)
            self._stepped()
        self._ranked = bool(conclusion)
        if conclusion and is_last:
            self._without_duplicates()
            self._conclude(snapshot)

    def interrupt(self) -> None:
        if not self._complete:
            self._client.set_terminated(self._parent, "KILLED")

    def _find_or_make_experiment(self, artifacts: str) -> str:
        """The study's name, with a number if an earlier study of that name has taken it."""
        for k in itertools.count(1):
            name = self._study.name + (f" ({k})" if k > 1 else "")
            found = self._client.get_experiment_by_name(name)
            if found is None:
                tags = {RECORD: self._id, **experiment_tags(self._columns())}
                location = Path(artifacts, self._id).as_uri() if artifacts else None
                return str(self._client.create_experiment(name, location, tags))
            if found.tags.get(RECORD) == self._id and found.lifecycle_stage == "active":
                return str(found.experiment_id)
        raise AssertionError("unreachable")

    def _link_to_parent(self) -> None:
        """It has no estimate, so it comes last in the ranking. A user's own description stays."""
        if DESCRIPTION not in self._client.get_experiment(self._experiment).tags:
            ranking, files = routes(self._experiment, self._parent)
            text = f"[The report, plots and exports]({files}) · [The ranking]({ranking})"
            self._client.set_experiment_tag(self._experiment, DESCRIPTION, text)

    def _columns(self) -> list[str]:
        """Of the ranking in the UI, which is sorted by the first."""
        metrics = (
            "estimate",
            f"{self._cost}_mean",
            *self._further.values(),
            "value_mean",
            "failed",
        )
        params = [f"params.`{self._keys[name]}`" for name in list(self._study.tuned)[:MOST_COLUMNS]]
        tags = ["tags.`recommended`", *["tags.`front`"] * self._study.objectives.has_several]
        return [*(f"metrics.`{name}`" for name in metrics), *params, *tags]

    def _without_duplicates(self) -> dict[str, Run]:
        """The runs by their configuration. A slow server may create one that we had given up on."""
        found: dict[str, Run] = {}
        fullest_first = sorted(
            self._existing_runs(),
            key=lambda run: (int(run.data.tags.get(LOGGED, 0)), len(run.data.params)),
            reverse=True,
        )
        for run in fullest_first:
            if found.setdefault(run.data.tags.get(CONFIGURATION, ""), run) is not run:
                self._client.delete_run(run.info.run_id)
        return found

    def _existing_runs(self) -> Iterable[Run]:
        token = None
        while True:
            page = self._client.search_runs([self._experiment], page_token=token)
            self._stepped()
            yield from (run for run in page if run.data.tags.get(RECORD) == self._id)
            if not (token := page.token):
                return

    def _make_run(self, name: str, tags: Mapping[str, str], started: float | None = None) -> Run:
        start = _ms(started or self._started)
        tags = {**tags, RECORD: self._id, "mlflow.source.name": "swarmtune"}
        return self._client.create_run(self._experiment, start, tags, name)

    def _describe_study(self) -> None:
        study = self._study.identity
        settings = {"solver": study["solver"], "seed": study["seed"]}
        for table in ("strategy", "limits"):
            settings |= {f"{table}.{key}": value for key, value in study[table].items()}
        versions = {f"version.{name}": number for name, number in self._versions.items()}
        # `runs` can be raised, and MLflow never changes a parameter.
        budget = {key: str(settings.pop(key)) for key in ["strategy.runs"] if key in settings}
        settings.pop("strategy.initial", None)  # too long for one; it is in resolved.json
        self._client.update_run(self._parent, status="RUNNING")
        self._log(self._parent, [], settings, versions | budget)
        while self._chosen:
            self._client.delete_tag(*self._chosen.pop())

    def _send_description(self) -> None:
        if self._study_file is not None:
            self._client.log_text(self._parent, self._study_file, "study.toml")
        self._client.log_dict(self._parent, self._study.identity, "resolved.json")
        self._client.log_dict(self._parent, self._versions, "versions.json")

    def _has_sent(self, send_files: Callable[[], None]) -> bool:
        """Files may go to another store than figures do, and its refusal must not hold those up."""
        try:
            send_files()
        except Exception as error:
            self.refusal = str(error) or type(error).__name__
            return False
        return True

    def _update_child(
        self, snapshot: Snapshot, row: Mapping[Any, Any], count: int, step: int
    ) -> None:
        """Up to its first `count` runs, which `row` is known to cover."""
        number = row["configuration"]
        with reading(self._folder) as record:
            arrived = list(itertools.islice(record.runs(number), count))
        runs = new = runs_frame(arrived, snapshot.objectives)
        if logged := self._logged.get(number):
            new = runs_frame(arrived[logged:], snapshot.objectives)
        params = snapshot.params[number]
        if number not in self._children:
            tuned = show_only(params, self._study.tuned)
            name = f"{row['label']}: {tuned}".removesuffix(": ")[:250]
            tags = {"mlflow.parentRunId": self._parent, CONFIGURATION: str(number)}
            self._children[number] = self._make_run(name, tags, runs["finished"].min()).info.run_id

        last = _ms(runs["finished"].max())
        keys = [f"{of}_{what}" for of in ("value", self._cost) for what in ("mean", "best", "std")]
        summary = {key: row[key] for key in ("estimate", "runs", *keys)}
        summary |= {key: row[column] for column, key in self._further.items()}
        if failed := len(failed_runs(runs)):
            summary["failed"] = failed
        stepped: list[Metric] = []
        for stage, part in runs.groupby("stage"):
            prefix = "" if stage == row["stage"] else f"{stage}."
            if prefix:
                summary[f"{prefix}runs"] = len(part)
                summary[f"{prefix}{self._cost}_mean"] = part["cost"].mean()
            stepped += _each_run(new[(new["stage"] == stage) & new["value"].notna()], prefix)
        metrics = [Metric(k, float(v), last, step) for k, v in summary.items() if not math.isnan(v)]
        self._client.set_terminated(self._children[number], end_time=last)
        keyed = {self._keys[name]: value for name, value in params.items()}
        self._log(self._children[number], stepped + metrics, keyed, {LOGGED: str(len(runs))})
        self._logged[number] = len(runs)

    def _conclude_child(self, row: Mapping[Any, Any], conclusion: Conclusion, step: int) -> None:
        """Every estimate moves with the other configurations' runs."""
        number = row["configuration"]
        figures, at = {"estimate": row["estimate"]}, _ms(conclusion.finished) + self._delay
        roles = {"recommended": conclusion.recommended, "baseline": conclusion.baseline}
        tags = {role: "true" for role, holder in roles.items() if holder == number}
        for name, member in named(conclusion.front).items() if conclusion.front else ():
            if member["configuration"] == number:
                tags.setdefault("front", name)
                for figure, key in self._figures.items():
                    figures[f"front.{key}"] = member["objectives"][figure]
                    ends = member["intervals"][figure]
                    figures[f"front.{key}_low"], figures[f"front.{key}_high"] = ends
        metrics = [Metric(key, value, at, step) for key, value in figures.items()]
        self._log(self._children[number], metrics, {}, tags)

    def _conclude(self, snapshot: Snapshot) -> None:
        finished = _ms(snapshot.conclusion.finished)
        confirmation = snapshot.conclusion.confirmation
        figures = {"improvement": confirmation.improvement}
        figures["improvement_low"], figures["improvement_high"] = confirmation.interval
        if confirmation.speed_up:
            figures["speed_up"] = confirmation.speed_up
        if confirmation.failed or confirmation.baseline_failed:
            figures |= {
                "failed": confirmation.failed,
                "baseline_failed": confirmation.baseline_failed,
            }
        metrics = [Metric(key, value, finished + self._delay, 0) for key, value in figures.items()]
        recommendation = show_all(snapshot.recommended)[:5000]
        tags = {"recommendation": recommendation, "verdict": confirmation.verdict}
        self._log(self._parent, metrics, {}, tags | {"scope": str(confirmation.scope)})
        if self._has_sent(lambda: self._send_results(snapshot)):
            self.refusal = ""
            if self._lacks_files:
                self._client.delete_tag(self._parent, LACKS_FILES)
        else:
            self._client.set_tag(self._parent, LACKS_FILES, "true")
        self._client.set_terminated(self._parent, end_time=finished)
        self._complete = True

    def _send_results(self, snapshot: Snapshot) -> None:
        if self.refusal:
            self._send_description()
        configurations = snapshot.named(snapshot.configurations).reset_index()
        tables = {"runs": snapshot.results(), "configurations": configurations}
        if (response := snapshot.response()) is not None:
            tables["response"] = response
        if (shares := snapshot.importance()) is not None:
            tables["importance"] = shares.rename_axis("parameter").reset_index()
        with tempfile.TemporaryDirectory() as scratch:
            for name, table in tables.items():
                with Path(scratch, f"{name}.csv").open("w", encoding="utf-8") as file:
                    write_csv(table, file)
                self._stepped()
            for form, (name, _) in FORMATS.items():
                Path(scratch, name).write_text(export_as(snapshot, form), encoding="utf-8")
            _add_report(snapshot, Path(scratch))
            self._stepped()
            self._client.log_artifacts(self._parent, scratch)

    def _log(self, run: str, metrics: list[Metric], params: Params, tags: dict[str, str]) -> None:
        """Tags go last, because one of them says that the metrics are there."""
        *earlier, last = range(0, max(len(metrics), 1), 800)  # one call takes 1,000 entries in all
        for at in earlier:
            self._client.log_batch(run, metrics[at : at + 800])
            self._stepped()
        self._client.log_batch(
            run,
            metrics[last:],
            [Param(name, show(value)[:6000]) for name, value in params.items()],
            [RunTag(name, value) for name, value in tags.items()],
        )


def _add_report(snapshot: Snapshot, folder: Path) -> None:
    if is_current(snapshot):
        (folder / PLOTS).mkdir()
        for name in (PAGE, *PLOT_FILES):
            if (snapshot.folder / name).is_file():
                shutil.copyfile(snapshot.folder / name, folder / name)
    else:
        report.page.write_report(snapshot, folder)


def _keys(names: list[str]) -> dict[str, str]:
    """A different key for each name, of the few characters that MLflow takes."""
    keys: dict[str, str] = {}
    for name in names:
        key = re.sub(r"[^\w. -]|^\.", "_", name)[:200]
        while key in keys.values() or (key != name and key in names):
            key += "_"
        keys[name] = key
    return keys


def _each_run(runs: pd.DataFrame, prefix: str) -> list[Metric]:
    rows = zip(runs["value"], runs["finished"], runs["block"], strict=True)
    return [Metric(f"{prefix}value", float(value), _ms(at), block) for value, at, block in rows]


def _ms(seconds: float) -> int:
    return int(seconds * 1000)
