"""Checks a user's command, and finds its files."""

import os
import re
import shlex
import shutil
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field

from solvers.parameters import Choice, Params
from swarmtune.errors import InputError, excerpt, located, unknown
from tuning.space.parameter import Json
from tuning.targets.bundle import Bundle
from tuning.targets.command.evaluator import CommandEvaluator
from tuning.targets.command.output import DEFAULT, OUTPUTS
from tuning.targets.command.template import (
    Template,
    field_values,
    fields,
    fill,
    parameter_fields,
    spelt_out,
    switches_of,
    words_of,
)
from tuning.targets.declarations import Declarations
from tuning.targets.dependencies import absolute, is_installed, module_files, needed
from tuning.targets.evaluator import Evaluator
from tuning.targets.target import Definition, SolverOptions
from tuning.targets.user_solver import UserSolver

_OF_A_RUN = ("seed", "instance", "configuration", "instance_number", "run")
_INTERPRETER = re.compile(r"(python[\d.]*|(ba|z|da)?sh|Rscript|julia|java|perl|ruby|node|env)")


class CommandOptions(SolverOptions):
    output: str = DEFAULT
    scorer: Any = None
    cutoff_digits: Annotated[int, Field(ge=0, le=15)] | None = None


class Command(UserSolver):
    key = "command"
    needs_runner: ClassVar[bool] = True

    def __init__(self, definition: Definition) -> None:
        options = definition.options
        own = options if isinstance(options, CommandOptions) else CommandOptions()
        self._output, self._cutoff_digits = own.output, own.cutoff_digits
        with located("solver.scorer"):
            self._scorer = [] if own.scorer is None else _template(own.scorer)
        if self._output not in OUTPUTS:
            with located("solver"):
                raise unknown("output", self._output, OUTPUTS)
        super().__init__(definition)

    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        folder = self._folder
        written = _template(source)
        self._template = spelt_out(written, declared.declared)
        words = words_of([*self._template, *self._scorer])
        self._fields = parameter_fields(words, declared.declared)
        # The target is the word "best_known", which is of no use to a program.
        self._limits = {key: value for key, value in limits.items() if key != "target"}
        known = dict.fromkeys([*self._fields.values(), *_OF_A_RUN, *self._limits, "cutoff"])
        self._receives = {name for word in words for name in fields(word)}
        self._receives -= set(self._fields.values())
        self.takes_cutoff = "cutoff" in self._receives
        _check_fields(words, known, self._fields)
        _check_parameters(words, self._fields, declared)
        for program in words[:1] + words_of(self._scorer)[:1]:
            _require_program(program, folder)

        plain = [word for word in words if known.keys().isdisjoint(fields(word))]
        paths = {w: absolute(folder, w.partition("=")[2] if w[:1] == "-" else w) for w in plain}
        own = {
            w: file for w, file in paths.items() if os.path.isfile(file) and not is_installed(file)
        }
        modules = [name for flag, name in pairwise(words) if flag == "-m"]
        imported = [file for name in modules for file in module_files(name, [folder])]
        self._shipped = [word for word, file in own.items() if word == str(file)]
        is_script = _INTERPRETER.fullmatch(Path(words[0]).name)
        self.name = Path(next(iter(own), words[0]) if is_script else words[0]).name
        about: Json = {"command": written}
        about |= {} if self._output == DEFAULT else {"output": self._output}
        about |= {"scorer": self._scorer} if self._scorer else {}
        about |= {} if self._cutoff_digits is None else {"cutoff_digits": self._cutoff_digits}
        return about, needed([*own.values(), *imported], folder)

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        bundle = Bundle.of(self._files, ships)
        return CommandEvaluator(
            self._template,
            OUTPUTS[self._output],
            self._limits,
            self._fields,
            self._shipped,
            str(self._folder),
            bundle,
            verbose,
            self._cutoff_digits,
            self._scorer,
        )

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        template = spelt_out(revision["command"], every := dict.fromkeys([*names, *params]))
        of_parameter = parameter_fields(template, every)
        values = field_values(params, of_parameter)
        return fill(switches_of(template, values), values)


def _check_fields(
    words: list[str], known: Collection[str], of_parameter: Mapping[str, str]
) -> None:
    if taken := min({"seed", "instance"}.intersection(of_parameter.values()), default=""):
        raise InputError(
            f"{{{taken}}} is each run's own. For your parameter, write {{params.{taken}}}."
        )
    for name in (name for word in words for name in fields(word) if name not in known):
        if re.fullmatch(r"[^\W\d][\w.-]*", name):  # else it is some program's own braces
            raise unknown("field", name, known, f"For the text itself, write {{{{{name}}}}}.")


def _check_parameters(
    words: list[str], of_parameter: Mapping[str, str], declared: Declarations
) -> None:
    passing = defaultdict[str, list[str]](list)
    for word in words:
        for field in set(fields(word)):
            passing[field].append(word)
    deciding = {name for condition in declared.conditions.values() for name in condition.names}
    for name, parameter in declared.declared.items():
        field = of_parameter[name]
        if field not in passing and name not in deciding:
            raise InputError(
                f'{name} never reaches it. Add, for example, "--{name}", "{{{name}}}".'
            )
        split = [word for word in passing[field] if ":words}" in word]
        for level in parameter.choices if split and isinstance(parameter, Choice) else ():
            try:
                fill(split, {field: level})
            except ValueError:
                raise InputError(
                    f"the level {excerpt(level)} has an open quote. Close it."
                ) from None


def _template(written: Any) -> Template:
    def word(one: Any) -> str:
        if isinstance(one, bool) or not isinstance(one, str | os.PathLike | int | float):
            raise InputError(f"expected a word in quotes; found {excerpt(one)}.")
        if "\0" in (text := str(one)):
            raise InputError(f"{excerpt(text)} cannot be passed to a program.")
        return os.path.expanduser(text) if text.startswith("~/") else text

    if isinstance(written, str):
        try:
            written = shlex.split(written)
        except ValueError:
            raise InputError("it has an open quote. Write it as a list of words.") from None
        if shell := {"|", ">", "<", "&&", "||", ";", "2>&1"} & set(written):
            raise InputError(f"no shell runs it, so {min(shell)} does nothing. Use a script.")
    if not isinstance(written, list | tuple) or not written or isinstance(written[0], list | tuple):
        raise InputError(f"expected a list of words, the program first; found {excerpt(written)}.")
    return [list(map(word, p)) if isinstance(p, list | tuple) else word(p) for p in written]


def _require_program(name: str, folder: Path) -> None:
    path = absolute(folder, name)
    if fields(name) or ("/" not in name and shutil.which(name)):
        return
    if "/" not in name:
        cure = "Give each word its own quotes." if " " in name else "Install it."
        cure = f"Write ./{name}." if os.path.isfile(path) else cure
        raise InputError(f"there is no program {excerpt(name)} on the PATH. {cure}")
    if not os.path.isfile(path):
        raise InputError(f"there is no program {path}. Build it, or correct its path.")
    if not os.access(path, os.X_OK):
        raise InputError(f"{name} is not executable. Run: chmod +x {shlex.quote(str(path))}")
    with path.open("rb") as file:
        if re.fullmatch(rb"#!.*\r\n", file.readline(300)):
            raise InputError(f"{name} has Windows line ends. Save it with Unix ones.")
