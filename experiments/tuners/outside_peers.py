"""irace, crace and SMAC3, each in a process of its own that asks this one for its runs.

A peer reads the job as JSON from a file. It prints `run INSTANCE SEED LIMIT NAME=VALUE...` and
reads the value back, and ends with `best NAME=VALUE...`, with a `|` between the members of a
front. So no run pays for starting Python.
"""

import json
import math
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
    """Gives irace's recommendation."""
    job = job_of(task, budget, seed)
    numbers = [budget, seed, job["instances"], task.is_deterministic, task.cutoff]
    command = [os.environ.get("IRACE4_RSCRIPT", "Rscript"), str(_HERE / "irace.R")]
    command += [f"{number:.0f}" for number in numbers if number is not None]
    return serve(task, budget, command, _irace_files(job))[0]


def crace(task: TuningTask, budget: int, seed: int) -> Params:
    """Gives crace's recommendation, for a time."""
    job = job_of(task, budget, seed)
    job["logarithms"] = {}  # crace 1.4.0 hangs on a logarithmic range of real numbers
    for name, entry in job["parameters"].items():
        if entry.get("log") and not entry["whole"]:
            job["logarithms"][name] = [entry["low"], entry["high"]]
            entry |= {end: round(math.log(entry[end]), 4) for end in ("low", "high")}
            entry["log"] = False
            if name in job["start"]:
                job["start"][name] = round(math.log(job["start"][name]), 4)
    command = [os.environ.get("CRACE_PYTHON", sys.executable), "-P", str(_HERE / "crace_peer.py")]
    return serve(task, budget, command, _irace_files(job) | {"job.json": json.dumps(job)})[0]


def _irace_files(job: dict[str, Any]) -> dict[str, str]:
    parameters = job["parameters"]
    lines = [_irace_parameter(name, entry) for name, entry in parameters.items()]
    start = [str(job["start"].get(name, "NA")) for name in parameters]
    return {
        "parameters.txt": "\n".join(lines) + "\n",
        "start.txt": f"{' '.join(parameters)}\n{' '.join(start)}\n",
    }


def _irace_parameter(name: str, entry: dict[str, Any]) -> str:
    """Gives a line of irace's parameter file."""
    if "levels" in entry:
        kind = "c"
        domain = entry["levels"]
    else:
        kind = "i" if entry["whole"] else "r"
        if entry["log"]:
            kind += ",log"
        domain = [entry["low"], entry["high"]]
    line = f'{name} "{name}=" {kind} ({_listed(domain)})'
    if "parent" in entry:
        line += f" | {entry['parent']} %in% c({_listed(entry['among'])})"
    return line


def _listed(values: list[Any]) -> str:
    return ", ".join(json.dumps(value) for value in values)


def smac(task: TuningTask, budget: int, seed: int) -> Params:
    """Gives SMAC3's recommendation."""
    return smac_front(task, budget, seed, objectives=1)[0]


def smac_front(task: TuningTask, budget: int, seed: int, objectives: int = 2) -> list[Params]:
    """Gives SMAC3's front, by ParEGO."""
    command = [os.environ.get("SMAC_PYTHON", sys.executable), "-P", str(_HERE / "smac3.py")]
    job = job_of(task, budget, seed) | {"objectives": objectives}
    return serve(task, budget, command, {"job.json": json.dumps(job)})


def job_of(task: TuningTask, budget: int, seed: int) -> dict[str, Any]:
    """Gives all that a peer is told, as plain data."""
    parameters: dict[str, dict[str, Any]] = {}
    for name, parameter in task.space.parameters.items():
        entry = parameter.to_json()
        entry.pop("when", None)
        if task.is_choice(name):
            entry = {"levels": [show(level) for level in entry["levels"]]}
        parameters[name] = entry
        for rule in task.space.conditions(name):
            (parent,) = rule.names
            levels = task.space.parameters[parent].to_json()["levels"]
            among = [show(level) for level in levels if rule.holds({parent: level})]
            parameters[name] |= {"parent": parent, "among": among}
    start = task.start()
    for name, value in start.items():
        if task.is_choice(name):
            start[name] = show(value)
    return {
        "budget": budget,
        "cutoff": task.cutoff,
        "deterministic": task.is_deterministic,
        "seed": seed,
        "instances": len(task.train),
        "parameters": parameters,
        "start": start,
    }


def serve(task: TuningTask, budget: int, command: list[str], files: dict[str, str]) -> list[Params]:
    """Starts a peer in a folder with these files, makes its runs, and gives its recommendation."""

    def parsed(settings: list[str]) -> Params:
        pairs = (setting.split("=") for setting in settings)
        return {name: task.space.solver.declared[name].parse(text) for name, text in pairs}

    runs = 0.0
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
                        runs += float(limit) / task.fidelities.high if task.fidelities else 1
                        if runs > budget + 1e-6:  # a sum of times may be passed a little
                            peer.kill()
                            raise RuntimeError(f"{command} asked for more than its budget")
                        arguments = [parsed(settings), task.train[int(instance)], int(seed)]
                        if task.cutoff:
                            arguments.append(float(limit))
                        elif task.fidelities:
                            arguments.append(int(limit))
                        value = task.value(*arguments)
                        print(*np.ravel(value), file=peer.stdin, flush=True)
                    case ["best", *settings]:
                        members = " ".join(settings).split("|")
                        return [parsed(member.split()) for member in members]
    raise RuntimeError(f"{command} ended without a recommendation")
