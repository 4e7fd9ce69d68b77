"""irace's scenario file, and what becomes of each option of irace 3 and 4."""

import os
import re
import shutil
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.text import read_text
from tuning.importers.irace.syntax import Call, Name, Node, as_text, statements
from tuning.importers.irace.values import as_list, evaluate
from tuning.targets.dependencies import absolute

ALONE = ".evaluatesEachRunAlone"  # our own option; to irace it is a variable

_PROGRAMS = ["targetRunner", "targetRunnerLauncher", "targetEvaluator"]
_PATHS = [
    *("execDir", "parameterFile", "forbiddenFile", "configurationsFile", *_PROGRAMS),
    *("trainInstancesDir", "trainInstancesFile", "testInstancesDir", "testInstancesFile"),
]
_TEXTS = ["targetRunnerLauncherArgs", "targetCmdline"]
_TIMES = ["maxTime", "boundMax", "boundPar", "targetRunnerTimeout"]
_FLAGS = ["deterministic", "capping", "aclib", ALONE]
_NUMBERS = [
    *("maxExperiments", "minExperiments", "digits", "seed", *_TIMES),
    *("blockSize", "boundDigits", "targetRunnerRetries", "parallel", *_FLAGS),
]
_LISTS = ["instances", "testInstances"]
# They steer irace's own races, its log or its processes.
_RACING = [
    *("scenarioFile", "logFile", "recoveryFile", "quiet", "debugLevel", "sampleInstances"),
    *("testType", "testNbElites", "testIterationElites", "firstTest", "eachTest"),
    *("elitist", "elitistNewInstances", "elitistLimit", "softRestart", "softRestartThreshold"),
    *("postselection", "nbIterations", "nbExperimentsPerIteration", "minNbSurvival"),
    *("nbConfigurations", "mu", "confidence", "loadBalancing", "mpi", "budgetEstimation"),
    *("minMeasurableTime", "cappingType", "cappingAfterFirstTest", "boundType"),
    *("boundAsTimeout", "targetRunnerData"),
]
_LACKING = {
    "repairConfiguration": "swarmtune runs no R. Write the rule as a forbidden configuration",
    "targetRunnerParallel": "swarmtune runs no R. Remove it; Ray makes the runs in parallel",
    "batchmode": "swarmtune submits no jobs. Let the target runner run the solver itself",
    "initConfigurations": "swarmtune runs no R. List them in a configurationsFile",
    "parameters": "swarmtune runs no R. List them in a parameterFile",
    "forbiddenExps": "swarmtune runs no R. List them under [forbidden] in the parameterFile",
}
_UNUSED = {
    "targetRunnerRetries": "a run that fails is recorded as failed, and not tried again",
    "parallel": "pass --workers to `swarmtune run`",
}
_DEFAULTS = {"execDir": "", "parameterFile": "parameters.txt", "targetRunner": "target-runner"}
_OF_IRACE_3 = ["digits", "forbiddenFile", "targetRunnerLauncherArgs"]
_KNOWN = [*_PATHS, *_TEXTS, *_NUMBERS, *_LISTS, *_RACING, *_LACKING]
_MAX_SOURCES = 20


Options = dict[str, Any]  # by irace's names, with R's values


def is_irace_scenario(text: str) -> bool:
    """It has an option that is not also a key of a study, or includes another file."""
    keys = re.findall(r"^[ \t]*([\w.]+)[ \t]*(?:=|<-|\()", text, re.MULTILINE)
    telling = {*_KNOWN, "source", "include.scenario"} - {"seed", "instances", "parameters"}
    return not telling.isdisjoint(keys)


def is_of_irace_3(options: Options) -> bool:
    return any(key in options for key in _OF_IRACE_3)


class Scenario:
    """`options` has each one that is set, and those with a default path. An empty path is set too.
    Every path starts from `home`, also in a file that the scenario includes."""

    def __init__(self, home: Path, path: Path | None) -> None:
        self.options: Options = {}
        self.notes: list[str] = []
        self._home = home
        self._variables: dict[str, Any] = {}
        self._sources = 0
        self._file = path
        self._places: dict[str, str] = {}
        if path:
            self._read(path, home)
        if lacking := list(filter(self._has, _LACKING)):
            reasons = (f"{self._places[key]}: {key}: {_LACKING[key]}." for key in lacking)
            raise InputError("\n  ".join(reasons))
        for key, name in _DEFAULTS.items():
            self.options[key] = self.options.get(key) or str(home / name)
        self.notes += [
            f"{key} is not used: {why}." for key, why in _UNUSED.items() if self._has(key)
        ]
        if racing := ", ".join(key for key in self.options if key in _RACING):
            self.notes.append(f"Not used, as they concern irace's own races or logs: {racing}.")
        if old := ", ".join(key for key in _OF_IRACE_3 if key in self.options):
            self.notes.append(f"Read as in irace 3, since irace 4 refuses them: {old}.")

    def at(self, key: str) -> AbstractContextManager[None]:
        return located(self._places.get(key, self._file))

    def _has(self, key: str) -> bool:
        return self.options.get(key) not in (None, "", "0", 0)

    def _read(self, path: Path, folder: Path) -> None:
        """`folder` is R's working directory."""
        text = read_text(path)
        with located(path):
            if coded := re.search(r"^[ \t]*([\w.]+)\s*(=|<-)\s*function\b", text, re.MULTILINE):
                cure = _LACKING.get(coded[1], "swarmtune runs no R. Make it a program of its own")
                line = text.count("\n", 0, coded.start()) + 1
                raise InputError(f"line {line}: {coded[1]} is an R function: {cure}.")
            for line, node in statements(text):
                with located(f"line {line}"):
                    match node:
                        case Call("=" | "<-", (Name(key), value)):
                            self._set(key, value, folder)
                            self._places[key] = f"{path}: line {line}"
                        case Call("source" | "include.scenario" as how, (file, *flags)):
                            self._include(how, self._value(file, folder), flags, folder)
                        case _:
                            raise InputError("swarmtune runs no R. Keep only OPTION = VALUE.")

    def _include(self, how: str, name: Any, flags: list[Node], folder: Path) -> None:
        chosen = dict.fromkeys(("local", "chdir"), how != "source")
        for flag in flags:
            match flag:
                case Call("=", (Name(key), value)):
                    chosen[key] = bool(self._value(value, folder))
        if not isinstance(name, str):
            raise InputError(f"{how} needs the name of a file; found {excerpt(name)}.")
        if (count := self._sources + 1) > _MAX_SOURCES:
            raise InputError(f"over {_MAX_SOURCES} files are included. Does one include itself?")
        self._sources, before, file = count, dict(self.options), absolute(folder, name)
        self._read(file, file.parent if chosen["chdir"] else folder)
        if self.options != before and not chosen["local"]:
            self.notes.append(
                f"The options in {name} are used. irace ignores them, unless source() gets "
                "local = TRUE."
            )

    def _value(self, node: Node, folder: Path) -> Any:
        return evaluate(self._looked_up(node, folder), self._variables)

    def _looked_up(self, node: Node, folder: Path) -> Node:
        """With the answers to what it asks about its surroundings."""
        match node:
            case Call("getwd", ()):
                return str(folder)
            case Call("normalizePath", (name,)):
                return os.path.realpath(absolute(folder, str(self._value(name, folder))))
            case Call("Sys.getenv", (str(name), *others)) if len(others) < 2:
                self.notes.append(f"Sys.getenv({name!r}) is read now, and not in each run.")
                match others:
                    case [Call("=", (Name("unset"), unset))] | [unset] if name not in os.environ:
                        return self._looked_up(unset, folder)
                return os.environ.get(name, "")
            case Call(function, arguments):
                return Call(function, tuple(self._looked_up(one, folder) for one in arguments))
        return node

    def _set(self, key: str, node: Node, folder: Path) -> None:
        if key not in _KNOWN and not key.startswith("."):  # the user's own variable
            raise unknown("option", key, _KNOWN, "A variable of your own starts with a dot.")
        try:
            value = self._variables[key] = self._value(node, folder)
        except InputError:
            if key in _LACKING:
                raise InputError(f"{key}: {_LACKING[key]}.") from None
            if key not in _RACING and key not in _UNUSED:
                raise
            self._variables.pop(key, None)
            self.options[key] = True  # its value is not needed
            return
        if value is None or (value == "" and key in _NUMBERS):  # it keeps its default
            self.options.pop(key, None)
        elif key in _KNOWN:
            self.options[key] = self._checked(key, value)

    def _checked(self, key: str, value: Any) -> Any:
        if key in _PATHS or key in _TEXTS:
            if not isinstance(value, str):
                raise InputError(f"{key} should be a text; found {excerpt(value)}.")
            return self._path(key, value) if value and key in _PATHS else value
        if key in _NUMBERS:
            number = None if isinstance(value, list) else evaluate(Call("as.numeric", (value,)), {})
            limit = 2 if key in _FLAGS else {"digits": 16, "boundDigits": 16}.get(key, 2**63)
            if number is None or not 0 <= number < limit or (number % 1 and key not in _TIMES):
                raise InputError(f"{key} cannot be {excerpt(value)}. Give it a whole number.")
            return number
        if key in _LISTS:
            return [as_text(one) for one in as_list(value) if one not in (None, "")]
        return value

    def _path(self, key: str, name: str) -> str:
        """irace looks for a program on the PATH first. A launcher may be on another machine's."""
        path = absolute(self._home, name)
        if key in _PROGRAMS and "/" not in name and not name.startswith("."):
            is_elsewhere = key == "targetRunnerLauncher" and not os.path.exists(path)
            if is_elsewhere or shutil.which(name):
                return name
        return str(path)
