"""`swarmtune status`: how far a study is, and who leads."""

import time
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from solvers.parameters import show
from swarmtune.errors import plural
from tuning.analysis.pace import pace_of
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import command, echo, echo_json, echo_table
from tuning.report.choice import choice_of
from tuning.report.exports import recommendation_warnings
from tuning.report.parameter_sets import set_entries
from tuning.report.phrases import wrapped
from tuning.report.text_tables import TextTable, quoted
from tuning.space.parameter import Json
from tuning.storage.folder import is_running, reading

LEADERS = 5


class _StudyStatus(NamedTuple):
    """The entries of `status --json`."""

    study: str
    solver: str
    state: str
    runs: int
    planned: int | None
    failed: int
    message: str | None  # of one failed run
    last_run: float | None  # when it ended, in seconds since 1970
    seconds_left: float | None
    tuned: list[str]
    leaders: list[Json]
    verdict: str | None
    warnings: list[str]  # of the recommendation


def show_status(folder: Path, *, as_json: bool) -> None:
    """Prints a study's progress and its leaders.

    Args:
        folder: that of the study.
        as_json: whether to print one JSON document.
    """
    has_writer = is_running(folder)  # first, or a study that ends meanwhile would seem interrupted
    snapshot = Snapshot(folder)
    status = _status(snapshot, has_writer)
    if as_json:
        echo_json(status._asdict())
        return
    _echo_progress(status)
    if status.leaders:
        _echo_leaders(status, snapshot)
    for caveat in [*choice_of(snapshot).leader_caveats(), *status.warnings]:
        echo(wrapped(caveat))
    if status.state == "finished":
        echo(f"\nFor its confirmation: {command('export', snapshot.folder)}")
    elif status.state == "interrupted":
        echo(f"\nTo resume it, {snapshot.study.how_to_resume}.")


def _status(snapshot: Snapshot, has_writer: bool) -> _StudyStatus:
    with reading(snapshot.folder) as record:
        pace = pace_of(record)

    planned = pace.planned
    messages = snapshot.failure_messages()
    verdict = None
    warnings = []
    seconds_left = None
    if snapshot.finished:
        verdict = snapshot.conclusion.confirmation.verdict
        warnings = recommendation_warnings(snapshot)
        state = "finished"
        planned = pace.runs
    elif has_writer:
        state = "running"
        seconds_left = pace.seconds_left
    else:
        state = "interrupted"
    return _StudyStatus(
        study=snapshot.study.name,
        solver=snapshot.study.solver,
        state=state,
        runs=pace.runs,
        planned=planned,
        failed=len(messages),
        message=min(messages, default=None),
        last_run=pace.last_run,
        seconds_left=seconds_left,
        tuned=snapshot.study.tuned,
        leaders=set_entries(snapshot, snapshot.leaders(LEADERS)),
        verdict=verdict,
        warnings=warnings,
    )


def _echo_progress(status: _StudyStatus) -> None:
    count = plural(status.runs, "run")
    if status.planned and status.state != "finished":
        count = f"{status.runs:,} of up to {status.planned:,} runs"
    echo(f"{status.study}: {status.state}, {count}", bold=True)
    if status.seconds_left is not None and status.last_run is not None:
        ago = _duration(time.time() - status.last_run)
        echo(f"About {_duration(status.seconds_left)} left. The last run ended {ago} ago.")
    if status.failed:
        echo(f"{plural(status.failed, 'run')} failed. One said: {status.message}")


def _echo_leaders(status: _StudyStatus, snapshot: Snapshot) -> None:
    rows = []
    for leader in status.leaders:
        values = [show(leader["params"].get(name, "-")) for name in status.tuned]
        rows.append([*values, quoted(leader["estimate"])])
    table = TextTable([*status.tuned, f"estimated {snapshot.wording.label}"], rows)
    if snapshot.configurations["failed"].any():
        counts = [str(snapshot.failures(leader["params"])) for leader in status.leaders]
        table = table.with_column("failed runs", counts)
    if snapshot.finished:
        echo("\nThe recommendation, and the next best")
    else:
        echo("\nThe leaders so far")
    echo_table(table.header, table.rows, ">")


def _duration(seconds: float) -> str:
    return str(timedelta(seconds=round(max(seconds, 0))))
