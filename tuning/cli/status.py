"""`swarmtune status`: how far a study is, and who leads."""

import time
from datetime import timedelta
from pathlib import Path
from typing import Any

from instances.errors import plural
from solvers.parameters import show
from tuning.analysis.result import Result
from tuning.cli.terminal import command, say, say_table
from tuning.record import is_running, reading, tuned_names

LEADERS = 5


def status_document(folder: Path) -> dict[str, Any]:
    running, result = is_running(folder), Result(folder)
    with reading(folder) as record:
        study, planned = record.fact("study"), record.fact("planned")
        done, (failed, message) = sum(record.run_counts().values()), record.failures()
        latest = record.latest_times(max(50, done // 20))
    running &= not result.finished
    left = None
    if running and planned and len(latest) > 1:
        left = max(planned - done, 0) * (max(latest) - min(latest)) / (len(latest) - 1)
    return {
        "study": study["name"],
        "solver": study["solver"],
        "state": "finished" if result.finished else "running" if running else "interrupted",
        "runs": done,
        "planned": done if result.finished else planned,
        "failed": failed,
        "message": message,
        "last_run": max(latest, default=None),
        "seconds_left": left,
        "tuned": tuned_names(study),
        "leaders": result._leaders(LEADERS),
    }


def say_status(folder: Path) -> None:
    status = status_document(folder)
    finished, count = status["state"] == "finished", plural(status["runs"], "run")
    if status["planned"] and not finished:
        count = f"{status['runs']:,} of up to {status['planned']:,} runs"
    say(f"{status['study']}: {status['state']}, {count}", bold=True)
    if status["seconds_left"] is not None:
        ago = _duration(time.time() - status["last_run"])
        say(f"About {_duration(status['seconds_left'])} left. The last run ended {ago} ago.")
    if status["failed"]:
        say(f"{plural(status['failed'], 'run')} failed. One said: {status['message']}")
    if status["leaders"]:
        say("\nThe recommendation, and the next best" if finished else "\nThe leaders so far")
        rows = [
            [
                *(show(one["params"].get(name, "-")) for name in status["tuned"]),
                f"{one['estimate']:.4f}",
            ]
            for one in status["leaders"]
        ]
        say_table([*status["tuned"], "estimated gap (%)"], rows, ">")
    if finished:
        say(f"\nFor its confirmation: {command('export', folder)}")
    elif status["state"] == "interrupted":
        say("\nTo resume it, run the same `swarmtune run` command again.")


def _duration(seconds: float) -> str:
    return str(timedelta(seconds=round(max(seconds, 0))))
