"""A run in MLflow: what it is to show, and the fewest requests that make it show that."""

import hashlib
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag

from tuning.tracking.keys import DESCRIPTION

OUR_DESCRIPTION = "swarmtune.description"  # its digest, by which we see that a user has edited it

# The client splits a larger request, and sends the tags with the first part.
MOST_PARAMS = 100
MOST_METRICS = 800
LONGEST_PARAM = 6000
LONGEST_TAG = 5000
LONGEST_NAME = 250


@dataclass
class Contents:
    """What a run is to show.

    Attributes:
        name: without the marks.
        time: that of the figures, in seconds since 1970.
        marks: the words that stand before the name, such as "recommended".
        figures: metrics that replace their earlier values. One that is NaN is left out.
        step: that of the figures. With 0, MLflow draws them as bars.
        points: metrics that add to a history.
        description: in Markdown.
    """

    name: str
    time: float
    marks: list[str] = field(default_factory=list)
    params: dict[str, str] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    step: int = 0
    points: list[Metric] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    description: str = ""

    @property
    def marked_name(self) -> str:
        """The name that MLflow shows."""
        if not self.marks:
            return self.name[:LONGEST_NAME]
        return f"[{', '.join(self.marks)}] {self.name}"[:LONGEST_NAME]


class Passing(NamedTuple):
    """The keys of our tags and metrics that may cease to hold. One that ends in a dot is a prefix.

    Such a tag is then deleted. MLflow cannot delete a metric, so that becomes NaN.
    """

    tags: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()


class StoredRun:
    """Knows what the store has of a run, and sends only what differs.

    Args:
        client: that of the store.
        run: as the store has it now.
        stepped: it is called after each request.
    """

    def __init__(self, client: MlflowClient, run: Run, stepped: Callable[[], None]) -> None:
        self.id: str = run.info.run_id
        self.status: str = run.info.status
        self.tags: dict[str, str] = dict(run.data.tags)
        self._client = client
        self._stepped = stepped
        self._name: str = run.info.run_name
        self._end: int | None = run.info.end_time
        self._params = set(run.data.params)
        self._latest = {
            metric.key: Metric.from_proto(metric) for metric in run.data.to_proto().metrics
        }

    def metric(self, key: str) -> float:
        """Gives the value that MLflow shows of a metric, or NaN."""
        if key not in self._latest:
            return math.nan
        return float(self._latest[key].value)

    def has(self, metric: str) -> bool:
        """Says whether MLflow shows a number for this metric."""
        return not math.isnan(self.metric(metric))

    def show(self, contents: Contents, passing: Passing) -> None:
        """Sends what the run lacks. The tags go last, because some say that all else is there."""
        for key in list(self.tags):
            if key not in contents.tags and _is_among(key, passing.tags):
                self.drop_tag(key)
        self._rename(contents)
        params = [
            Param(key, value[:LONGEST_PARAM])
            for key, value in contents.params.items()
            if key not in self._params
        ]
        revised = self._revised(contents, passing)
        tags = self._description_tags(contents.description) | contents.tags
        self._send(params, [*revised, *contents.points], tags)
        self._params.update(contents.params)
        self._latest |= {metric.key: metric for metric in revised}

    def set_tags(self, tags: Mapping[str, str]) -> None:
        """Sets those of the tags that the run lacks, or has with another value."""
        self._send([], [], tags)

    def drop_tag(self, key: str) -> None:
        """Deletes a tag, if the run has it."""
        if key in self.tags:
            self._client.delete_tag(self.id, key)
            del self.tags[key]

    def set_status(self, status: str, end: float | None = None) -> None:
        """Sets the status. Only a run that has ended gets an `end`, in seconds since 1970."""
        if end is None:
            if status != self.status:
                self._client.update_run(self.id, status)
        elif (status, milliseconds(end)) != (self.status, self._end):
            self._end = milliseconds(end)
            self._client.set_terminated(self.id, status, self._end)
        self.status = status

    def _rename(self, contents: Contents) -> None:
        """Changes the marks, unless a user has given the run a name of their own."""
        _, _, unmarked = self._name.partition("] ")
        is_marked = self._name.startswith("[") and unmarked and contents.name.startswith(unmarked)
        is_ours = is_marked or self._name == contents.name[:LONGEST_NAME]
        if is_ours and self._name != contents.marked_name:
            self._client.update_run(self.id, self.status, contents.marked_name)
            self._name = contents.marked_name

    def _revised(self, contents: Contents, passing: Passing) -> list[Metric]:
        figures = {key: value for key, value in contents.figures.items() if not math.isnan(value)}
        for key in self._latest:
            if _is_among(key, passing.metrics):
                figures.setdefault(key, math.nan)

        revised = []
        for key, value in figures.items():
            timestamp = milliseconds(contents.time)
            step = contents.step
            if key in self._latest:
                latest = self._latest[key]
                if _is_stored_as(value, latest.value):
                    continue
                # Of several values, MLflow shows the one with the last step, and then time.
                timestamp = max(timestamp, latest.timestamp + 1)
                step = max(step, latest.step)
            revised.append(Metric(key, float(value), timestamp, step))
        return revised

    def _description_tags(self, description: str) -> dict[str, str]:
        """Gives the tags that set the description, unless a user has written one."""
        stored = self.tags.get(DESCRIPTION)
        if not description or (stored and _digest(stored) != self.tags.get(OUR_DESCRIPTION)):
            return {}
        description = description[:LONGEST_TAG]
        return {DESCRIPTION: description, OUR_DESCRIPTION: _digest(description)}

    def _send(self, params: list[Param], metrics: list[Metric], tags: Mapping[str, str]) -> None:
        cut = {key: value[:LONGEST_TAG] for key, value in tags.items()}
        changed = {key: value for key, value in cut.items() if self.tags.get(key) != value}
        param_parts = math.ceil(len(params) / MOST_PARAMS)
        metric_parts = math.ceil(len(metrics) / MOST_METRICS)
        parts = max(param_parts, metric_parts, bool(changed))
        for part in range(parts):
            last_tags = changed if part == parts - 1 else {}
            self._client.log_batch(
                self.id,
                metrics[part * MOST_METRICS : (part + 1) * MOST_METRICS],
                params[part * MOST_PARAMS : (part + 1) * MOST_PARAMS],
                [RunTag(key, value) for key, value in last_tags.items()],
                synchronous=True,
            )
            self._stepped()
        self.tags |= changed


def milliseconds(seconds: float) -> int:
    """Gives a time as MLflow keeps it."""
    return int(seconds * 1000)


def _is_among(key: str, keys: tuple[str, ...]) -> bool:
    first_word, dot, _ = key.partition(".")
    return key in keys or first_word + dot in keys


def _is_stored_as(value: float, stored: float) -> bool:
    if math.isnan(value):
        return math.isnan(stored)
    largest = sys.float_info.max  # which a database has in place of infinity
    return stored in (value, min(max(value, -largest), largest))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
