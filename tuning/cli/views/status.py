"""`swarmtune status`: how far a study is, and who leads."""

import time
from datetime import timedelta
from pathlib import Path

from solvers.parameters import show
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import command, echo, echo_json, echo_table
from tuning.report.exports import as_json
from tuning.report.text_tables import quoted
from tuning.report.verdict import FIRST_ONLY
from tuning.space.parameter import Json
from tuning.storage.folder import is_running, reading

LEADERS = 5


def show_status(folder: Path, wants_json: bool) -> None:
    running = is_running(folder)
    snapshot = Snapshot(folder)
    status = _document(snapshot, running and not snapshot.finished)
    if wants_json:
        echo_json(status)
    else:
        _echo_status(status, snapshot)


def _document(snapshot: Snapshot, running: bool) -> Json:
    with reading(snapshot.folder) as record:
        planned, done = record.fact("planned"), record.run_count()
        failed, message = record.failures()
        latest = record.latest_times(max(50, done // 20))
    left = None
    if running and planned and len(latest) > 1:
        left = max(planned - done, 0) * (max(latest) - min(latest)) / (len(latest) - 1)
    return {
        "study": snapshot.study.name,
        "solver": snapshot.study.solver,
        "state": "finished" if snapshot.finished else "running" if running else "interrupted",
        "runs": done,
        "planned": done if snapshot.finished else planned,
        "failed": failed,
        "message": message,
        "last_run": max(latest, default=None),
        "seconds_left": left,
        "tuned": snapshot.study.tuned,
        "leaders": as_json(snapshot, snapshot.leaders(LEADERS)),
    }


def _echo_status(status: Json, snapshot: Snapshot) -> None:
    finished, count = status["state"] == "finished", plural(status["runs"], "run")
    if status["planned"] and not finished:
        count = f"{status['runs']:,} of up to {status['planned']:,} runs"
    echo(f"{status['study']}: {status['state']}, {count}", bold=True)
    if status["seconds_left"] is not None:
        ago = _duration(time.time() - status["last_run"])
        echo(f"About {_duration(status['seconds_left'])} left. The last run ended {ago} ago.")
    if status["failed"]:
        echo(f"{plural(status['failed'], 'run')} failed. One said: {status['message']}")
    if status["leaders"]:
        echo("\nThe recommendation, and the next best" if finished else "\nThe leaders so far")
        header, rows = [*status["tuned"], f"estimated {snapshot.wording.label}"], []
        for one in status["leaders"]:
            values = [show(one["params"].get(name, "-")) for name in status["tuned"]]
            failures = snapshot.failures(one["params"])
            rows.append([*values, quoted(one["estimate"]), *[str(failures)] * bool(failures)])
        echo_table(header + ["failed runs"] * bool(failures), rows, ">")
    if snapshot.study.objectives.has_several and not finished:
        echo(FIRST_ONLY)
    if finished:
        echo(f"\nFor its confirmation: {command('export', snapshot.folder)}")
    elif status["state"] == "interrupted":
        echo("\nTo resume it, run the same `swarmtune run` command again.")


def _duration(seconds: float) -> str:
    return str(timedelta(seconds=round(max(seconds, 0))))
