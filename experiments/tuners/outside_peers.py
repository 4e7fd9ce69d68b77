"""irace and SMAC3, each in a process of its own that asks this one for its runs.

A peer reads the job as JSON from a file. It prints `run INSTANCE SEED LIMIT NAME=VALUE...` and
reads the value back, and ends with `best NAME=VALUE...`, with a `|` between the members of a
front. So no run pays for starting Python.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from experiments.tuners.tasks import TuningTask
from solvers.parameters import Params, show

_HERE = Path(__file__).parent
# SMAC's choices follow the order of Python's sets, and threads only slow its small forests.
_ENVIRONMENT = {"PYTHONHASHSEED": "0", "LOKY_MAX_CPU_COUNT": "1"}


def irace(task: TuningTask, budget: int, seed: int) -> Params:
    job = _job(task, budget, seed)
    lines = []
    for name, entry in job["parameters"].items():
        kind = "c" if "levels" in entry else "ri"[entry["whole"]] + ",log" * entry["log"]
        domain = entry.get("levels") or [entry["low"], entry["high"]]
        lines.append(f'{name} "" {kind} ({", ".join(map(json.dumps, domain))})')
        if "parent" in entry:
            lines[-1] += f" | {entry['parent']} %in% c({json.dumps(entry['among'])[1:-1]})"
    start = [str(job["start"].get(name, "NA")) for name in job["parameters"]]
    files = {
        "parameters.txt": "\n".join(lines) + "\n",
        "start.txt": f"{' '.join(job['parameters'])}\n{' '.join(start)}\n",
    }
    numbers = [budget, seed, job["instances"], task.is_deterministic, task.cutoff]
    command = [os.environ.get("IRACE4_RSCRIPT", "Rscript"), str(_HERE / "irace.R")]
    return _serve(task, budget, command + [f"{n:.0f}" for n in numbers if n is not None], files)[0]


def smac(task: TuningTask, budget: int, seed: int) -> Params:
    return smac_front(task, budget, seed, objectives=1)[0]


def smac_front(task: TuningTask, budget: int, seed: int, objectives: int = 2) -> list[Params]:
    command = [os.environ.get("SMAC_PYTHON", sys.executable), "-P", str(_HERE / "smac3.py")]
    job = _job(task, budget, seed) | {"objectives": objectives}
    return _serve(task, budget, command, {"job.json": json.dumps(job)})


def _job(task: TuningTask, budget: int, seed: int) -> dict[str, Any]:
    parameters: dict[str, dict[str, Any]] = {}
    for name, parameter in task.space.parameters.items():
        entry = parameter.to_json()
        entry.pop("when", None)
        is_choice = task.is_choice(name)
        parameters[name] = {"levels": list(map(show, entry["levels"]))} if is_choice else entry
        for rule in task.space.conditions(name):
            (parent,) = rule.names
            levels = task.space.parameters[parent].to_json()["levels"]
            among = [show(level) for level in levels if rule.holds({parent: level})]
            parameters[name] |= {"parent": parent, "among": among}
    start = {name: show(v) if task.is_choice(name) else v for name, v in task.start().items()}
    return {
        "budget": budget,
        "cutoff": task.cutoff,
        "deterministic": task.is_deterministic,
        "seed": seed,
        "instances": len(task.train),
        "parameters": parameters,
        "start": start,
    }


def _serve(
    task: TuningTask, budget: int, command: list[str], files: dict[str, str]
) -> list[Params]:
    def parsed(settings: list[str]) -> Params:
        pairs = (setting.split("=") for setting in settings)
        return {name: task.space.solver.declared[name].parse(text) for name, text in pairs}

    runs = 0
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=folder, env=os.environ | _ENVIRONMENT, **pipes) as peer:
            for line in peer.stdout or ():
                match line.split():
                    case ["start"]:
                        runs = 0
                    case ["run", instance, seed, limit, *settings]:
                        run = parsed(settings), task.train[int(instance)], int(seed)
                        if (runs := runs + 1) > budget:  # a sum of times may be passed a little
                            peer.kill()
                            raise RuntimeError(f"{command} asked for more than its budget")
                        value = task.value(*run, float(limit)) if task.cutoff else task.value(*run)
                        print(*np.ravel(value), file=peer.stdin, flush=True)
                    case ["best", *settings]:
                        return [parsed(one.split()) for one in " ".join(settings).split("|")]
    raise RuntimeError(f"{command} ended without a recommendation")
