"""Tasks whose runs have a fidelity."""

import json
import math
import os
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from experiments.tuners import tasks
from experiments.tuners.function import no_kernel
from experiments.tuners.simulated import Simulated
from experiments.tuners.tasks import SETS, TuningTask
from solvers.parameters import Parameter, Params, Real, Whole
from solvers.solver import Solver
from tuning.runs.limits import Fidelities
from tuning.space.space import Space

EVALUATIONS = Fidelities("evaluations", 2_000, 100_000)
MOVES = Fidelities("fidelity", 8_000, 400_000)  # of PyVRP
STEPS = Fidelities("fidelity", 2, 100)  # of a formula
EPOCHS = Fidelities("fidelity", 1, 52)
TEST_SEEDS = 6
FORMULAS = ("misleading", "silent")
FORMULA_PARAMETERS = 16


def fidelity_task(name: str, repetition: int) -> TuningTask:
    """Gives a task by its name. Each repetition of `lcbench` has another data set."""
    if name in SETS:
        task = tasks.task(name, int(EVALUATIONS.high))
        return replace(task, fidelities=EVALUATIONS, test_seeds=TEST_SEEDS)
    if name == "pyvrp":
        return replace(tasks.task(name), fidelities=MOVES)
    if name in FORMULAS:
        return _formula_task(name)
    return _lcbench_task(repetition, is_for_development=name == "lcbench-dev")


def _formula_task(name: str) -> TuningTask:
    """Any short run of `silent` is noise. One of `misleading` is another solver's, which also
    prefers what is bad in a full run."""
    solver = Simulated(FORMULA_PARAMETERS, is_mixed=False, seed=1)
    other = Simulated(FORMULA_PARAMETERS, is_mixed=False, seed=2)

    def gap(params: Params, instance: int, seed: int, fidelity: float = STEPS.high) -> float:
        if fidelity == STEPS.high:
            return solver.gap(params, instance, seed)
        shortness = STEPS.high / fidelity
        if name == "silent":
            return shortness * np.random.default_rng(seed).lognormal(0, 0.5)
        return shortness * other.gap(params, instance, seed) / math.sqrt(solver.slowdown(params))

    task = solver.task(is_timed=False)
    return replace(task, test=task.train, value=gap, fidelities=STEPS)


# The columns that YAHPO Gym's network takes, after the epoch.
_LCBENCH_COLUMNS = (
    *("batch_size", "learning_rate", "momentum", "weight_decay"),
    *("num_layers", "max_units", "max_dropout"),
)
_ACCURACY = 1  # the place of the validation accuracy among its outputs


def _lcbench_task(repetition: int, is_for_development: bool) -> TuningTask:
    """The cost is the validation error in percent. There is one instance, and no noise."""
    folder = Path(os.environ["YAHPO_DATA"], "lcbench")
    entries = json.loads((folder / "config_space.json").read_text())["hyperparameters"]
    by_name = {entry["name"]: entry for entry in entries}
    data_sets = by_name["OpenML_task_id"]["choices"][0 if is_for_development else 1 :: 2]
    codes = json.loads((folder / "encoding.json").read_text())["OpenML_task_id"]
    code = codes[data_sets[(repetition - 1) % len(data_sets)]]
    network = _network(folder / "model.onnx")
    categories, numbers = (entry.name for entry in network.get_inputs())

    def error(params: Params, instance: int, seed: int, epochs: float = EPOCHS.high) -> float:
        row = [epochs, *(params[name] for name in _LCBENCH_COLUMNS)]
        inputs = {categories: np.array([[code]], np.int32), numbers: np.array([row], np.float32)}
        return 100 - float(network.run(None, inputs)[0][0, _ACCURACY])

    declared = tuple(_declared(by_name[name]) for name in _LCBENCH_COLUMNS)
    space = Space(Solver("lcbench", "", "", "", 1, declared, no_kernel), None, [])
    return TuningTask(
        space, [0], [0], error, is_deterministic=True, test_seeds=1, fidelities=EPOCHS
    )


def _declared(entry: dict[str, Any]) -> Parameter:
    kind = Whole if entry["type"] == "uniform_int" else Real
    ends = (round(entry["lower"], 9), round(entry["upper"], 9))
    return kind(entry["name"], entry["default"], "", valid=ends, search=ends, log=entry["log"])


@cache
def _network(file: Path) -> Any:
    runtime = import_module("onnxruntime")
    options = runtime.SessionOptions()
    options.intra_op_num_threads = 1
    return runtime.InferenceSession(str(file), options)
