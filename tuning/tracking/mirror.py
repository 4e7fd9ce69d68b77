"""Copies a record into MLflow: an experiment, a parent run, and a child for each configuration.

Doing it twice adds nothing. Runs are found again by their tags, and a metric's step and time come
from the record, so that the store drops a repeat.
"""

import itertools
import json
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
from tuning.analysis.result import Result
from tuning.analysis.tables import raw_runs, write_csv
from tuning.record import reading, tuned_names
from tuning.report.exports import FILES
from tuning.report.files import PAGE, PLOT_FILES, PLOTS, is_current
from tuning.tracking.store import VIEW

RECORD, CONFIGURATION, LOGGED = "swarmtune.record", "swarmtune.configuration", "swarmtune.logged"

_STATISTICS = [f"{of}_{what}" for of in ("value", "gap") for what in ("mean", "best", "std")]


class Mirror:
    def __init__(
        self, client: MlflowClient, folder: Path, artifacts: str, stepped: Callable[[], None]
    ) -> None:
        self._client, self._folder, self._stepped = client, folder, stepped
        with reading(folder) as record:
            self._facts = {
                key: record.fact(key)
                for key in ("id", "started", "study", "study_file", "versions", "conclusion")
            }
            self._keys = _keys(record.fact("parameter_names"))
        self._study = self._facts["study"]
        self._experiment = self._find_or_make_experiment(artifacts)
        self.reading_seconds, self._ranked = 0.0, False
        found = self._without_twins()
        parent = found.pop("", None) or self._make_run(self._study["name"], {})
        self._parent = parent.info.run_id
        # A search that was given more runs has no conclusion again, and then a later one.
        finished = _ms((self._facts["conclusion"] or {}).get("finished", 0))
        self._complete = parent.info.status == "FINISHED" and parent.info.end_time == finished
        self._recommended = [k for k, run in found.items() if "recommended" in run.data.tags]
        self._children = {int(number): run.info.run_id for number, run in found.items()}
        self._logged = {int(k): int(run.data.tags.get(LOGGED, 0)) for k, run in found.items()}
        if not self._complete:
            self._describe_study()

    def update(self, go_on: Callable[[], bool], is_last: bool) -> None:
        """The parent is concluded only when the driver has written the report."""
        if self._complete:
            return
        started = time.process_time()
        with reading(self._folder) as record:
            counts, conclusion = record.run_counts(), record.fact("conclusion")
        if counts == self._logged and (conclusion is None or (self._ranked and not is_last)):
            return
        result = Result(self._folder)
        self.reading_seconds = time.process_time() - started
        step = len(result._runs)  # of several values of a metric, MLflow shows the last step's
        for row in result.configurations.sort_index().reset_index().to_dict("records"):
            number = row["configuration"]
            if not go_on():
                return
            concludes = bool(conclusion) and not self._ranked
            # Gaps to the best value found have moved since they were logged.
            has_moved = concludes and result._references.settled
            if number in counts and (counts[number] != self._logged.get(number) or has_moved):
                self._update_child(result, row, counts[number], step + concludes)
            if concludes:
                self._conclude_child(row, conclusion, step + 2)
            self._stepped()
        self._ranked = bool(conclusion)
        if conclusion and is_last:
            self._without_twins()
            self._conclude(result, conclusion)

    def interrupt(self) -> None:
        if not self._complete:
            self._client.set_terminated(self._parent, "KILLED")

    def _find_or_make_experiment(self, artifacts: str) -> str:
        """The study's name, with a number if an earlier study of that name has taken it."""
        for k in itertools.count(1):
            name = self._study["name"] + (f" ({k})" if k > 1 else "")
            found = self._client.get_experiment_by_name(name)
            if found is None:
                tags = {
                    RECORD: self._facts["id"],
                    # The kind makes the UI open on runs, and not on traces.
                    "mlflow.experimentKind": "custom_model_development",
                    f"mlflow.sharedViewState.{VIEW}": self._ranking_view(),
                }
                location = Path(artifacts, self._facts["id"]).as_uri() if artifacts else None
                return str(self._client.create_experiment(name, location, tags))
            if found.tags.get(RECORD) == self._facts["id"] and found.lifecycle_stage == "active":
                return str(found.experiment_id)
        raise AssertionError("unreachable")

    def _ranking_view(self) -> str:
        """The UI's own view folds the children away, and shows no parameter or metric."""
        metrics = ("estimate", "gap_mean", "value_mean")
        columns = [
            *(f"metrics.`{name}`" for name in metrics),
            *(f"params.`{self._keys[name]}`" for name in tuned_names(self._study)),
            "tags.`recommended`",
        ]
        return json.dumps(
            {"selectedColumns": columns, "orderByKey": columns[0], "orderByAsc": True}
        )

    def _without_twins(self) -> dict[str, Run]:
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
            yield from (run for run in page if run.data.tags.get(RECORD) == self._facts["id"])
            if not (token := page.token):
                return

    def _make_run(self, name: str, tags: Mapping[str, str], started: float | None = None) -> Run:
        start = _ms(started or self._facts["started"])
        tags = {**tags, RECORD: self._facts["id"], "mlflow.source.name": "swarmtune"}
        return self._client.create_run(self._experiment, start, tags, name)

    def _describe_study(self) -> None:
        study = self._study
        settings = {"solver": study["solver"], "seed": study["seed"]}
        for table in ("strategy", "limits"):
            settings |= {f"{table}.{key}": value for key, value in study[table].items()}
        versions = {f"version.{name}": number for name, number in self._facts["versions"].items()}
        # `runs` can be raised, and MLflow never changes a parameter.
        budget = {key: str(settings.pop(key)) for key in ["strategy.runs"] if key in settings}
        settings.pop("strategy.initial", None)  # too long for one; it is in resolved.json
        self._client.update_run(self._parent, status="RUNNING")
        self._log(self._parent, [], settings, versions | budget)
        while self._recommended:
            self._client.delete_tag(self._children[int(self._recommended.pop())], "recommended")
        if self._facts["study_file"] is not None:
            self._client.log_text(self._parent, self._facts["study_file"], "study.toml")
        self._client.log_dict(self._parent, study, "resolved.json")
        self._client.log_dict(self._parent, self._facts["versions"], "versions.json")

    def _update_child(self, result: Result, row: Mapping[Any, Any], count: int, step: int) -> None:
        """Up to its first `count` runs, which `row` is known to cover."""
        number, references = row["configuration"], result._references
        with reading(self._folder) as record:
            arrived = list(itertools.islice(record.runs(number), count))
            runs = raw_runs(record, arrived, references)
            new = raw_runs(record, arrived[self._logged.get(number, 0) :], references)
            params = record.params(number)
        if number not in self._children:
            tuned = show_only(params, tuned_names(self._study))
            name = f"{row['label']}: {tuned}".removesuffix(": ")[:250]
            tags = {"mlflow.parentRunId": self._parent, CONFIGURATION: str(number)}
            self._children[number] = self._make_run(name, tags, runs["finished"].min()).info.run_id

        last = _ms(runs["finished"].max())
        summary = {key: row[key] for key in ("estimate", "runs", *_STATISTICS)}
        if failed := int((runs["status"] != "ok").sum()):
            summary["failed"] = failed
        stepped: list[Metric] = []
        for stage, part in runs.groupby("stage"):
            prefix = "" if stage == row["stage"] else f"{stage}."
            if prefix:
                summary |= {f"{prefix}runs": len(part), f"{prefix}gap_mean": part["gap"].mean()}
            stepped += _each_run(new[(new["stage"] == stage) & (new["status"] == "ok")], prefix)
        metrics = [Metric(k, float(v), last, step) for k, v in summary.items() if not math.isnan(v)]
        self._client.set_terminated(self._children[number], end_time=last)
        self._log(
            self._children[number],
            stepped + metrics,
            {self._keys[k]: v for k, v in params.items()},
            {LOGGED: str(len(runs))},
        )
        self._logged[number] = len(runs)

    def _conclude_child(
        self, row: Mapping[Any, Any], conclusion: Mapping[str, Any], step: int
    ) -> None:
        """Every estimate moves with the other configurations' runs."""
        number = row["configuration"]
        metric = Metric("estimate", row["estimate"], _ms(conclusion["finished"]), step)
        roles = [role for role in ("recommended", "baseline") if conclusion[role] == number]
        self._log(self._children[number], [metric], {}, dict.fromkeys(roles, "true"))

    def _conclude(self, result: Result, conclusion: Mapping[str, Any]) -> None:
        finished, confirmation = _ms(conclusion["finished"]), result.confirmation
        figures = {
            "improvement": confirmation["improvement"],
            "improvement_low": confirmation["interval"][0],
            "improvement_high": confirmation["interval"][1],
        }
        metrics = [Metric(key, value, finished, 0) for key, value in figures.items()]
        tags = {
            "recommendation": show_all(result.params)[:5000],
            "verdict": confirmation["verdict"],
        }
        self._log(self._parent, metrics, {}, tags)
        tables = {"runs": result.runs, "configurations": result.configurations.reset_index()}
        if result.response is not None:
            tables["response"] = result.response
        if result.importance is not None:
            tables["importance"] = result.importance.rename_axis("parameter").reset_index()
        with tempfile.TemporaryDirectory() as scratch:
            for name, table in tables.items():
                with Path(scratch, f"{name}.csv").open("w", encoding="utf-8") as file:
                    write_csv(table, file)
                self._stepped()
            for form, name in FILES.items():
                Path(scratch, name).write_text(result.export_as(form), encoding="utf-8")
            _add_report(result, Path(scratch))
            self._stepped()
            self._client.log_artifacts(self._parent, scratch)
        self._client.set_terminated(self._parent, end_time=finished)
        self._complete = True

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


def _add_report(result: Result, folder: Path) -> None:
    if is_current(result, result.folder):
        (folder / PLOTS).mkdir()
        for name in (PAGE, *PLOT_FILES):
            if (result.folder / name).is_file():
                shutil.copyfile(result.folder / name, folder / name)
    else:
        result.report(folder)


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
    return [
        Metric(prefix + "value", float(value), _ms(finished), block)
        for value, finished, block in zip(
            runs["value"], runs["finished"], runs["block"], strict=True
        )
    ]


def _ms(seconds: float) -> int:
    return int(seconds * 1000)
