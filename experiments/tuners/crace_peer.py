"""crace with its default settings and capping, asking outside_peers.py for its runs.

It imports nothing of ours, so that it can run in an environment of its own. It reads irace's files.
"""

import contextlib
import json
import math
import re
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from crace.configurator.crace import Crace
from crace.containers.scenario import Scenario
from crace.execution.target_runner import TargetRunner

PENALTY = 10
_PIPE = sys.stdout  # crace's own output goes elsewhere


@cache
def the_job() -> Any:
    """Gives what outside_peers.py has written."""
    return json.loads(Path("job.json").read_text())


def plain(settings: list[str]) -> Iterator[str]:
    """Turns the parameters that crace has as logarithms back into their values."""
    for name, text in (setting.split("=") for setting in settings):
        if name in the_job()["logarithms"]:
            low, high = the_job()["logarithms"][name]
            text = str(min(max(math.exp(float(text)), low), high))
        yield f"{name}={text}"


async def run_experiment(runner: Any, experiment: Any) -> tuple[str, int, str, str, float, float]:
    """Takes the place of a target runner's process. An unsolved run costs ten cutoffs."""
    line = experiment.get_exec_line()
    _, _, seed, instance, bound, cutoff, *settings = line.split()
    started = time.time()
    print("run", Path(instance).name, seed, bound, *plain(settings), file=_PIPE, flush=True)
    spent = max(min(float(input()), float(bound)), 0.01)
    cost = PENALTY * spent if spent >= float(cutoff) else spent
    return line, 0, f"{cost} {spent}", "", started, time.time()


def in_its_dialect(text: str, names: list[str]) -> str:
    """crace would keep the quotes around a level, and takes no dot in a name."""
    text = re.sub(r" c \(.*?\)", lambda levels: levels[0].replace('"', ""), text)
    for name in names:
        text = re.sub(rf'(?<!["\w.]){re.escape(name)}(?![\w.])', name.replace(".", "_"), text)
    return text


def main() -> None:
    job = the_job()
    Path("instances").mkdir()
    for number in range(job["instances"]):
        Path("instances", str(number)).touch()
    for file in map(Path, ("parameters.txt", "start.txt")):
        file.write_text(in_its_dialect(file.read_text(), job["parameters"]))
    Path("target-runner").touch(mode=0o755)
    options = {
        "trainInstancesDir": '"instances"',
        "configurationsFile": '"start.txt"',
        "seed": job["seed"],
        "maxTime": job["budget"],
        "capping": 1,
        "boundMax": int(job["cutoff"]),
        "deterministic": int(job["deterministic"]),
    }
    lines = [f"{name} = {value}\n" for name, value in options.items()]
    Path("scenario.txt").write_text("".join(lines))

    TargetRunner.run_experiment = run_experiment
    with Path("output.txt").open("w") as output, contextlib.redirect_stdout(output):
        configurator = Crace(Scenario.from_input(scenario_file="scenario.txt", console=True))
        configurator.run()
    race = configurator.race
    best = race.configurations.get_configuration(race.best_id)
    print("best", *plain(best.cmd.split()), flush=True)


if __name__ == "__main__":
    main()
