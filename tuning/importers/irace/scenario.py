"""Reads irace's scenario file, and says what becomes of each option of irace 3 and 4."""

import os
import re
import shutil
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.text import read_text
from tuning.importers.irace.syntax import Call, Name, Node, as_text, statements
from tuning.importers.irace.values import as_list, as_numeric, evaluate
from tuning.importers.refusals import Refusals
from tuning.importers.scenario_file import ScenarioFile
from tuning.targets.dependencies import absolute

EVALUATES_ALONE = ".evaluatesEachRunAlone"  # our own option; to irace it is a variable

_PROGRAMS = ["targetRunner", "targetRunnerLauncher", "targetEvaluator"]
_PATHS = [
    *("execDir", "parameterFile", "forbiddenFile", "configurationsFile", *_PROGRAMS),
    *("trainInstancesDir", "trainInstancesFile", "testInstancesDir", "testInstancesFile"),
]
_TEXTS = ["targetRunnerLauncherArgs", "targetCmdline"]
_TIMES = ["maxTime", "boundMax", "boundPar", "targetRunnerTimeout", "minMeasurableTime"]
_FLAGS = ["deterministic", "capping", "aclib", EVALUATES_ALONE]
_NUMBERS = [
    *("maxExperiments", "minExperiments", "digits", "seed", *_TIMES),
    *("blockSize", "boundDigits", "targetRunnerRetries", "parallel", *_FLAGS),
]
# A number must be below its limit.
_LIMITS = {"digits": 16, "boundDigits": 16, **dict.fromkeys(_FLAGS, 2)}
_DEFAULT_LIMIT = 2**63
_LISTS = ["instances", "testInstances"]
# They steer irace's own races, its log or its processes.
_RACING = [
    *("scenarioFile", "logFile", "recoveryFile", "quiet", "debugLevel", "sampleInstances"),
    *("testType", "testNbElites", "testIterationElites", "firstTest", "eachTest"),
    *("elitist", "elitistNewInstances", "elitistLimit", "softRestart", "softRestartThreshold"),
    *("postselection", "nbIterations", "nbExperimentsPerIteration", "minNbSurvival"),
    *("nbConfigurations", "mu", "confidence", "loadBalancing", "mpi", "budgetEstimation"),
    *("cappingType", "cappingAfterFirstTest", "boundType"),
    *("boundAsTimeout", "targetRunnerData"),
]
_REFUSED = {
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
_DEFAULT_PATHS = {"execDir": "", "parameterFile": "parameters.txt", "targetRunner": "target-runner"}
_ONLY_IN_IRACE_3 = ["digits", "forbiddenFile", "targetRunnerLauncherArgs"]
_ALL_OPTIONS = [*_PATHS, *_TEXTS, *_NUMBERS, *_LISTS, *_RACING, *_REFUSED]
_MAX_INCLUDED_FILES = 20

_FUNCTION_DEFINITION = re.compile(r"^[ \t]*(?P<name>[\w.]+)\s*(=|<-)\s*function\b", re.MULTILINE)

IraceOptions = dict[str, Any]  # by irace's names, with R's values


def is_irace_scenario(text: str) -> bool:
    """Tells whether a text includes another file, or sets an option that no study has as a key."""
    keys = re.findall(r"^[ \t]*([\w.]+)[ \t]*(?:=|<-|\()", text, re.MULTILINE)
    irace_keys = {*_ALL_OPTIONS, "source", "include.scenario"} - {"seed", "instances", "parameters"}
    return not irace_keys.isdisjoint(keys)


def is_of_irace_3(options: IraceOptions) -> bool:
    """Tells whether an option is set that irace 4 would refuse."""
    return any(key in options for key in _ONLY_IN_IRACE_3)


class IraceScenario(ScenarioFile):
    """The options of irace's scenario file, and of the files that it includes.

    Args:
        home: the folder from which every path starts, also in a file that the scenario includes.
        path: the scenario file, or None to take irace's defaults.

    Attributes:
        options: each option that is set, and those with a default path. An empty path is set too.
    """

    def __init__(self, home: Path, path: Path | None) -> None:
        super().__init__(path)
        self.options: IraceOptions = {}
        self.home = home
        self._variables: dict[str, Any] = {}
        self._included_files = 0
        self._refusals = Refusals()
        with self._refusals:
            if path:
                self._read(path, home)
            self._check_refused_options()
        for key, name in _DEFAULT_PATHS.items():
            self.options[key] = self.options.get(key) or str(home / name)
        self._note_unused_options()

    def _is_on(self, key: str) -> bool:
        return self.options.get(key) not in (None, "", "0", 0)

    def _check_refused_options(self) -> None:
        refusals = []
        for key, reason in _REFUSED.items():
            if self._is_on(key):
                refusals.append(f"{self._places[key]}: {key}: {reason}.")
        if refusals:
            raise InputError("\n  ".join(refusals))

    def _note_unused_options(self) -> None:
        for key, reason in _UNUSED.items():
            if self._is_on(key):
                self.notes.append(f"{key} is not used: {reason}.")
        racing = ", ".join(key for key in self.options if key in _RACING)
        if racing:
            self.notes.append(f"Not used, as they concern irace's own races or logs: {racing}.")
        outdated = ", ".join(key for key in _ONLY_IN_IRACE_3 if key in self.options)
        if outdated:
            self.notes.append(f"Read as in irace 3, since irace 4 refuses them: {outdated}.")

    def _read(self, path: Path, folder: Path) -> None:
        """Reads one file. Here and below, `folder` is R's working directory."""
        text = read_text(path)
        with located(path):
            _refuse_functions(text)
            numbered_statements = list(statements(text))
        for line, statement in numbered_statements:
            place = f"{path}: line {line}"
            with self._refusals.noted(), located(place):
                self._read_statement(statement, place, folder)

    def _read_statement(self, statement: Node, place: str, folder: Path) -> None:
        match statement:
            case Call("=" | "<-", (Name(key), value)):
                self._assign(key, value, folder)
                self._places[key] = place
            case Call("source" | "include.scenario" as function, (file, *arguments)):
                self._include(function, self._value(file, folder), arguments, folder)
            case _:
                raise InputError("swarmtune runs no R. Keep only OPTION = VALUE.")

    def _include(self, function: str, name: Any, arguments: list[Node], folder: Path) -> None:
        is_irace_function = function == "include.scenario"
        flags = {"local": is_irace_function, "chdir": is_irace_function}
        for argument in arguments:
            match argument:
                case Call("=", (Name(flag), value)):
                    flags[flag] = bool(self._value(value, folder))
        if not isinstance(name, str):
            raise InputError(f"{function} needs the name of a file; found {excerpt(name)}.")
        self._included_files += 1
        if self._included_files > _MAX_INCLUDED_FILES:
            raise InputError(
                f"over {_MAX_INCLUDED_FILES} files are included. Does one include itself?"
            )

        options_before = dict(self.options)
        file = absolute(folder, name)
        if flags["chdir"]:
            folder = file.parent
        self._read(file, folder)
        if self.options != options_before and not flags["local"]:
            self.notes.append(
                f"The options in {name} are used. irace ignores them, unless source() gets "
                "local = TRUE."
            )

    def _value(self, node: Node, folder: Path) -> Any:
        return evaluate(self._with_surroundings(node, folder), self._variables)

    def _with_surroundings(self, node: Node, folder: Path) -> Node:
        """Puts the answer in place of each call that asks for a folder or the environment."""
        match node:
            case Call("getwd", ()):
                return str(folder)
            case Call("normalizePath", (name,)):
                path = absolute(folder, str(self._value(name, folder)))
                return os.path.realpath(path)
            case Call("Sys.getenv", (str(name), *fallback)) if len(fallback) < 2:
                return self._environment_variable(name, fallback, folder)
            case Call(function, arguments):
                answered = [self._with_surroundings(argument, folder) for argument in arguments]
                return Call(function, tuple(answered))
        return node

    def _environment_variable(self, name: str, fallback: list[Node], folder: Path) -> Node:
        self.notes.append(f"Sys.getenv({name!r}) is read now, and not in each run.")
        if name in os.environ:
            return os.environ[name]
        match fallback:
            case [Call("=", (Name("unset"), value))] | [value]:
                return self._with_surroundings(value, folder)
        return ""

    def _assign(self, key: str, node: Node, folder: Path) -> None:
        is_users_variable = key.startswith(".")
        if key not in _ALL_OPTIONS and not is_users_variable:
            raise unknown("option", key, _ALL_OPTIONS, "A variable of your own starts with a dot.")
        try:
            value = self._value(node, folder)
        except InputError:
            if key in _REFUSED:
                raise InputError(f"{key}: {_REFUSED[key]}.") from None
            if key not in _RACING and key not in _UNUSED:
                raise
            self._variables.pop(key, None)
            self.options[key] = True  # its value is not needed
            return
        self._variables[key] = value
        if value is None or (value == "" and key in _NUMBERS):  # it keeps its default
            self.options.pop(key, None)
        elif key in _ALL_OPTIONS:
            self.options[key] = self._checked(key, value)

    def _checked(self, key: str, value: Any) -> Any:
        if key in _PATHS or key in _TEXTS:
            if not isinstance(value, str):
                raise InputError(f"{key} should be a text; found {excerpt(value)}.")
            if value and key in _PATHS:
                return self._path(key, value)
        if key in _NUMBERS:
            return _checked_number(key, value)
        if key in _LISTS:
            return [as_text(element) for element in as_list(value) if element not in (None, "")]
        return value

    def _path(self, key: str, name: str) -> str:
        """Gives the full path, except for a program that is found by its name."""
        path = absolute(self.home, name)
        if key in _PROGRAMS and "/" not in name and not name.startswith("."):
            # irace looks for a program on the PATH first. A launcher may be on another machine's.
            is_elsewhere = key == "targetRunnerLauncher" and not os.path.exists(path)
            if is_elsewhere or shutil.which(name):
                return name
        return str(path)


def _refuse_functions(text: str) -> None:
    definition = _FUNCTION_DEFINITION.search(text)
    if definition:
        name = definition["name"]
        cure = _REFUSED.get(name, "swarmtune runs no R. Make it a program of its own")
        line = text.count("\n", 0, definition.start()) + 1
        raise InputError(f"line {line}: {name} is an R function: {cure}.")


def _checked_number(key: str, value: Any) -> float:
    number: float | None = None
    if not isinstance(value, list):
        number = as_numeric(value)
    if number is not None and 0 <= number < _LIMITS.get(key, _DEFAULT_LIMIT):
        is_whole = number % 1 == 0
        if is_whole or key in _TIMES:
            return number
    raise InputError(f"{key} cannot be {excerpt(value)}. Give it a whole number.")
