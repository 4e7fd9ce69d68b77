"""irace's scenario file, and what becomes of each option of irace 3 and 4."""

import os
import re
from pathlib import Path
from typing import Any

from instances.errors import InputError, excerpt, located, unknown
from instances.text import read_text
from tuning.importers.irace.syntax import Call, Name, statements
from tuning.importers.irace.values import as_list, evaluate
from tuning.targets.dependencies import absolute

_PATHS = [
    *("execDir", "parameterFile", "forbiddenFile", "configurationsFile", "targetRunner"),
    *("trainInstancesDir", "trainInstancesFile", "testInstancesDir", "testInstancesFile"),
]
_TEXTS = ["targetRunnerLauncher", "targetRunnerLauncherArgs", "targetCmdline"]
_NUMBERS = [
    *("maxExperiments", "minExperiments", "maxTime", "digits", "seed", "boundMax"),
    *("targetRunnerTimeout", "deterministic", "targetRunnerRetries", "parallel"),
]
_LISTS = ["instances", "testInstances"]
# They steer irace's own races, its log or its processes.
RACING = [
    *("scenarioFile", "logFile", "recoveryFile", "quiet", "debugLevel", "sampleInstances"),
    *("blockSize", "testType", "testNbElites", "testIterationElites", "firstTest", "eachTest"),
    *("elitist", "elitistNewInstances", "elitistLimit", "softRestart", "softRestartThreshold"),
    *("postselection", "nbIterations", "nbExperimentsPerIteration", "minNbSurvival"),
    *("nbConfigurations", "mu", "confidence", "loadBalancing", "mpi", "budgetEstimation"),
    *("minMeasurableTime", "cappingType", "cappingAfterFirstTest", "boundType", "boundDigits"),
    *("boundAsTimeout", "targetRunnerData"),
]
_LACKING = {
    "capping": "swarmtune has no adaptive capping. Remove it, and set limits.timeout",
    "targetEvaluator": "swarmtune has no target evaluator. Let the target runner print the cost",
    "repairConfiguration": "swarmtune runs no R. Write the rule as a forbidden configuration",
    "targetRunnerParallel": "swarmtune runs no R. Remove it; Ray makes the runs in parallel",
    "batchmode": "swarmtune submits no jobs. Let the target runner run the solver itself",
    "aclib": "swarmtune has no AClib mode. Use a target runner that prints the cost",
    "boundPar": "swarmtune penalises no bounded run. Let the target runner do so",
    "initConfigurations": "swarmtune runs no R. List them in a configurationsFile",
}
_MAX_SOURCES = 20


Options = dict[str, Any]  # by irace's names, with R's values


class Scenario:
    """`options` has each one that is set, with full paths. An empty path is set too."""

    def __init__(self, path: Path | None) -> None:
        self.options: Options = {}
        self._variables: dict[str, Any] = {}
        self._sources = 0
        if path:
            self._read(path)
            lacking = [f"{key}: {why}." for key, why in _LACKING.items() if self._has(key)]
            if self._has("maxTime"):
                lacking.append("maxTime: swarmtune has no time budget. Set maxExperiments instead.")
            if lacking:
                raise InputError(f"{path}: " + "\n  ".join(lacking))

    def _has(self, key: str) -> bool:
        return self.options.get(key) not in (None, "", "0", key == "boundPar")

    def _read(self, path: Path) -> None:
        text = read_text(path)
        with located(path):
            if coded := re.search(r"^[ \t]*([\w.]+)\s*(=|<-)\s*function\b", text, re.MULTILINE):
                cure = _LACKING.get(coded[1], "swarmtune runs no R. Make it a program of its own")
                raise InputError(f"{coded[1]} is an R function: {cure}.")
            for line, node in statements(text):
                with located(f"line {line}"):
                    match node:
                        case Call("=" | "<-", (Name(key), value)):
                            self._set(key, evaluate(value, self._variables), path.parent)
                        case Call("source", (str(other),)) if self._sources < _MAX_SOURCES:
                            self._sources += 1
                            self._read(absolute(path.parent, other))
                        case _:
                            raise InputError("swarmtune runs no R. Keep only OPTION = VALUE.")

    def _set(self, key: str, value: Any, folder: Path) -> None:
        self._variables[key] = value
        if key.startswith("."):  # the user's own variable
            return
        if key not in (known := [*_PATHS, *_TEXTS, *_NUMBERS, *_LISTS, *RACING, *_LACKING]):
            raise unknown("option", key, known, "A variable of your own starts with a dot.")
        if key in _PATHS or key in _TEXTS:
            if not isinstance(value := "" if value is None else value, str):
                raise InputError(f"{key} should be a text; found {excerpt(value)}.")
            value = os.fspath(absolute(folder, value)) if value and key in _PATHS else value
        elif key in _NUMBERS:
            value = evaluate(Call("as.numeric", (value,)), {})
            if value is not None and not 0 <= value < (16 if key == "digits" else 2**63):
                raise InputError(f"{key} cannot be {value:g}.")
        elif key in _LISTS:
            value = [evaluate(Call("as.character", (one,)), {}) for one in as_list(value)]
            value = list(filter(None, value))
        self.options[key] = value
