"""Copies a record into MLflow: an experiment, a parent run, and a child for each configuration.

Doing it twice adds nothing. Runs are found again by their tags, and only what differs is sent.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from mlflow import MlflowClient
from mlflow.entities import Run

from tuning.analysis.pace import Pace, pace_of
from tuning.analysis.snapshot import Snapshot
from tuning.storage.ablation import Ablation, ablation_in
from tuning.storage.folder import reading
from tuning.tracking import children, parent
from tuning.tracking.ablation import ABLATION
from tuning.tracking.artifacts import Artifacts
from tuning.tracking.experiment import StudyExperiment
from tuning.tracking.internals import RANKING_ROUTE
from tuning.tracking.keys import CONFIGURATION, LOGGED, Keys
from tuning.tracking.standing import Standing, Standings
from tuning.tracking.store import PARENT_RUN, RECORD
from tuning.tracking.stored_run import Contents, Passing, StoredRun, milliseconds
from tuning.tracking.views import ablation_view, views_of

PARENT = ""  # in place of a configuration's number


class _State(NamedTuple):
    """What tells whether a record has changed.

    Attributes:
        counts: how many runs of each configuration may be sent.
        finished: when the study was concluded, if it has been.
    """

    counts: dict[int, int]
    finished: float | None
    ablation: Ablation | None


class Mirror:
    """Keeps one study's runs in MLflow up to date with its record.

    Args:
        client: that of the store.
        folder: that of the study.
        artifacts: the folder for the store's files, or "" where a server keeps them.
        stepped: it is called after each step, and tells the driver that MLflow still answers.
        experiment: the name of the experiment, if the user has given one.

    Attributes:
        reading_seconds: the processor time that it last took to read the record.
    """

    def __init__(
        self,
        client: MlflowClient,
        folder: Path,
        artifacts: str,
        stepped: Callable[[], None],
        experiment: str = "",
    ) -> None:
        self.reading_seconds = 0.0
        self._client = client
        self._folder = folder
        self._stepped = stepped
        self._standings = Standings()
        self._shown: _State | None = None
        self._finished: Snapshot | None = None
        with reading(folder) as record:
            self._id = record.fact("id")
            self._study = record.study()
            self._keys = Keys(self._study, record.fact("parameter_names"))
            versions = record.fact("versions")
            study_file = record.fact("study_file")
            settings = parent.settings_of(self._study, versions, record.fact("started"))

        self._experiment = StudyExperiment(
            client, self._id, self._study.name, experiment, artifacts
        )
        runs = self._without_duplicates()
        if PARENT not in runs:
            runs[PARENT] = self._make_run(settings, settings.time, {})
        self._parent = runs.pop(PARENT)
        self._children = {int(number): run for number, run in runs.items()}
        self._experiment.save_views(views_of(self._study, self._keys))
        self._experiment.link_to(self._parent.id)
        settings.tags[RANKING_ROUTE] = self._experiment.pages(self._parent.id).ranking
        self._parent.show(settings, Passing())
        self._artifacts = Artifacts(client, self._parent, stepped)
        self._artifacts.send_study(self._study, study_file, versions)

    @property
    def refusal(self) -> str:
        """Why files could not be sent, or "" if they could."""
        return self._artifacts.refusal

    def update(self, go_on: Callable[[], bool], is_last: bool, with_report: bool = True) -> None:
        """Sends what the record has gained.

        Args:
            go_on: it is asked before each configuration, and may break the update off.
            is_last: whether the driver has done. Only then does the parent end.
            with_report: whether the last update draws the report, if the folder lacks it.
        """
        started = time.process_time()
        with reading(self._folder) as record:
            conclusion = record.conclusion()
            finished = conclusion.finished if conclusion else None
            state = _State(record.run_counts(), finished, ablation_in(record))
            pace = pace_of(record)
        if state.finished is None:
            self._parent.set_status("RUNNING")
        if state != self._shown or (is_last and state.finished is None):
            snapshot = Snapshot(self._folder)
            self.reading_seconds = time.process_time() - started
            if snapshot.finished and state.finished is None:  # it has finished meanwhile
                self.update(go_on, is_last, with_report)
                return
            if not self._show(snapshot, state, pace, go_on, is_last):
                return
            self._shown = state
            self._finished = snapshot if snapshot.finished else None
        if self._finished:
            self._conclude(self._finished, is_last, with_report)

    def interrupt(self) -> None:
        """Marks the parent as killed, unless the study has finished."""
        if self._parent.status != "FINISHED":
            self._parent.show(Contents(self._study.name, time.time()), parent.TIME_PASSES)
            self._parent.set_status("KILLED", time.time())

    def _show(
        self,
        snapshot: Snapshot,
        state: _State,
        pace: Pace,
        go_on: Callable[[], bool],
        is_last: bool,
    ) -> bool:
        """Updates the runs, and tells whether it got through."""
        standing = self._standings.of(snapshot, is_last=is_last)
        self._parent.show(parent.progress_of(snapshot, standing, pace), parent.TIME_PASSES)
        if not snapshot.finished:
            self._parent.show(parent.findings_so_far(snapshot, standing, pace), parent.PASSING)

        of_children = children.Children(snapshot, self._keys, standing)
        numbers = list(state.counts)
        if self._shown and not (snapshot.finished or is_last):
            numbers = list(self._with_news(state.counts, standing))
        for number in numbers:
            if not go_on():
                return False
            self._update_child(of_children, number, state.counts[number])
            self._stepped()

        if snapshot.finished:
            self._parent.show(parent.conclusion_of(snapshot, self._keys), parent.PASSING)
        if snapshot.ablation:
            self._experiment.save_views({ABLATION: ablation_view(self._study, self._keys)})
        return True

    def _with_news(self, counts: Mapping[int, int], standing: Standing) -> Iterator[int]:
        """Gives the configurations with new runs, and those that lead or seem to in MLflow.

        Every run moves all estimates a little, and sending them all would take too long.
        """
        leaders = standing.leaders
        threshold = standing.last_leaders_estimate
        for number, count in counts.items():
            child = self._children.get(number)
            if child is None or child.tags.get(LOGGED) != str(count):
                yield number
                continue
            seems_to_lead = child.has("rank") or child.metric("estimate") <= threshold
            if number in leaders or seems_to_lead:
                yield number

    def _update_child(self, of_children: children.Children, number: int, count: int) -> None:
        child = self._children.get(number)
        contents = of_children.contents(number, count, child)
        if child is None:
            tags = {PARENT_RUN: self._parent.id, CONFIGURATION: str(number)}
            child = self._make_run(contents, of_children.started(number), tags)
            self._children[number] = child
        child.set_status("FINISHED", contents.time)
        child.show(contents, children.PASSING)

    def _conclude(self, snapshot: Snapshot, is_last: bool, with_report: bool) -> None:
        self._artifacts.send_results(snapshot, is_last)
        if is_last:
            self._artifacts.send_report(snapshot, draws=with_report)
            self._without_duplicates()
            self._parent.set_status("FINISHED", snapshot.conclusion.finished)

    def _make_run(self, contents: Contents, started: float, tags: Mapping[str, str]) -> StoredRun:
        tags = {**tags, RECORD: self._id, "mlflow.source.name": "swarmtune"}
        experiment = self._experiment.id
        run = self._client.create_run(experiment, milliseconds(started), tags, contents.marked_name)
        return StoredRun(self._client, run, self._stepped)

    def _without_duplicates(self) -> dict[str, StoredRun]:
        """Gives the fullest run of each configuration, and deletes the others.

        A slow server may create a run that we had given up on.
        """
        by_configuration: dict[str, StoredRun] = {}
        for run in sorted(self._existing_runs(), key=_fullness, reverse=True):
            configuration = run.data.tags.get(CONFIGURATION, PARENT)
            if configuration in by_configuration:
                self._client.delete_run(run.info.run_id)
            else:
                by_configuration[configuration] = StoredRun(self._client, run, self._stepped)
        return by_configuration

    def _existing_runs(self) -> Iterator[Run]:
        ours = f"tags.`{RECORD}` = '{self._id}'"
        token = None
        while True:
            page = self._client.search_runs([self._experiment.id], ours, page_token=token)
            self._stepped()
            yield from page
            token = page.token
            if not token:
                return


def _fullness(run: Run) -> tuple[int, int]:
    return int(run.data.tags.get(LOGGED, 0)), len(run.data.params)
