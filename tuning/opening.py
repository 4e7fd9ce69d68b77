"""Opens a study's folder for more runs, with MLflow following it, and writes its report."""

import logging
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from swarmtune.errors import listed
from tuning import report
from tuning.analysis.earlier import earlier_studies
from tuning.analysis.snapshot import Snapshot
from tuning.legacy.resuming import resumed
from tuning.report.files import is_current
from tuning.stages.wall import Wall, wall_of
from tuning.storage.beginning import begin, note_published
from tuning.storage.folder import FILE, writing
from tuning.storage.origin import note_origin
from tuning.storage.record import Record
from tuning.study.plan import Plan
from tuning.targets.registry import unwatched
from tuning.tracking.store import choose_store
from tuning.tracking.tracker import tracking

_log = logging.getLogger("swarmtune")

# By folder: what makes this process's `Tuner` let go of it.
_releases: dict[Path, Callable[[], object]] = {}


class Outputs(NamedTuple):
    """Where a study's results go.

    Attributes:
        out: it holds the study's folder, and the MLflow store unless `tracking_uri` names another.
        tracking: whether MLflow follows the study.
        report: whether the report is written at the end.
        experiment: the name of the study's experiment in MLflow, if the user gives one.
    """

    out: Path
    tracking_uri: str | None = None
    tracking: bool = True
    report: bool = True
    experiment: str | None = None


class OpenStudy(NamedTuple):
    """A study whose record we are the writer of.

    Attributes:
        plan: as the study began.
        wall: its budget in wall time, if it has one and has not finished.
        is_finished: whether it had its conclusion when it was opened.
        tell_tracker: has MLflow look at the record now.
    """

    plan: Plan
    record: Record
    wall: Wall | None
    is_finished: bool
    outputs: Outputs
    tell_tracker: Callable[[], None] | None

    def finish(self) -> Snapshot:
        """Gives the study once it has its conclusion, and writes its report."""
        self.record.publish()
        if self.tell_tracker:
            self.tell_tracker()
        snapshot = Snapshot(self.record.folder)
        if self.outputs.report:
            refresh_report(snapshot)
        return snapshot


@contextmanager
def open_study(plan: Plan, outputs: Outputs, started: float) -> Iterator[OpenStudy]:
    """Begins a study in `out/<name>`, or resumes it there. MLflow catches up at the end.

    Args:
        plan: that of the study.
        outputs: where its results go.
        started: from when its wall time counts, by `time.monotonic`.

    Raises:
        InputError: if the folder holds another study, or another process is running this one.
    """
    store = None
    if outputs.tracking:
        store = choose_store(outputs.tracking_uri, outputs.out, outputs.experiment)
    folder = outputs.out / plan.study.name
    if "working_dir_files" in folder.absolute().parts:
        _log.warning("Ray deletes a job's folder. To keep the results, give --out a full path.")
    earlier = []
    if not (folder / FILE).exists():  # a mistake here must leave no folder behind
        earlier = earlier_studies(plan)

    with ExitStack() as stack:
        record = stack.enter_context(take_over(folder))
        study = plan.study
        if record.is_blank():
            begin(record, plan, earlier or earlier_studies(plan))
        else:
            plan = resumed(record, plan)
        note_published(record, plan)
        _warn_of_unwatched(plan)

        is_finished = record.conclusion() is not None
        wall = None
        if is_finished:
            _log.info("The study in %s has finished; no run is repeated.", folder)
        else:
            wall = wall_of(plan, record, started)
            note_origin(record, study)
            record.set_fact("planned", plan.planned_runs())
            _announce(plan, record)
        stack.enter_context(record.shared_with_readers())
        tell_tracker = None
        if store:
            deadline = wall.deadline if wall else math.inf
            tell_tracker = stack.enter_context(tracking(folder, store, deadline, outputs.report))
        yield OpenStudy(plan, record, wall, is_finished, outputs, tell_tracker)


@contextmanager
def take_over(folder: Path) -> Iterator[Record]:
    """Opens a record for writing. A `Tuner` of this process that still has it is closed first."""
    release = _releases.pop(folder.resolve(), None)
    if release:
        release()
    with writing(folder) as record:
        yield record


def release_on_demand(folder: Path, release: Callable[[], object]) -> None:
    """Says how to make an idle writer let go of its folder, as a notebook's cell is run again."""
    _releases[folder.resolve()] = release


def refresh_report(snapshot: Snapshot) -> None:
    """Writes the report, unless it is up to date.

    An error is only a warning, since the study is done by now and must not seem to have failed.
    """
    try:
        if not is_current(snapshot):
            report.page.write_report(snapshot, snapshot.folder)
    except Exception as error:
        if os.environ.get("SWARMTUNE_TRACEBACK"):
            raise
        _log.warning("The report is not written (%s). `swarmtune report` tries again.", error)


def _warn_of_unwatched(plan: Plan) -> None:
    unseen = unwatched(plan.target)
    if unseen:
        _log.warning(
            "A change in these would not be noticed when the study resumes: %s. After such a "
            "change, start a new study.",
            listed(unseen, 5),
        )


def _announce(plan: Plan, record: Record) -> None:
    done = record.run_count()
    planned = plan.planned_runs()
    if done and planned:
        state = f"Resuming after {done:,} of up to {planned:,} runs"
    elif done:
        state = f"Resuming after {done:,} runs"
    elif planned:
        state = f"Starting up to {planned:,} runs"
    else:
        state = "Starting"
    _log.info("%s in %s", state, record.folder)
