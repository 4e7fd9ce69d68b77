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
    RUN_FIELDS,
    Part,
    Template,
    field_values,
    fields,
    fields_of,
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

_INTERPRETER = re.compile(r"(python[\d.]*|(ba|z|da)?sh|Rscript|julia|java|perl|ruby|node|env)")
_FIELD_NAME = re.compile(r"[^\W\d][\w.-]*")  # anything else in braces is some program's own
_SHELL_OPERATORS = {"|", ">", "<", "&&", "||", ";", "2>&1"}


class CommandOptions(SolverOptions):
    """The keys of `[solver]` for a command."""

    output: str = DEFAULT
    scorer: Any = None
    cutoff_digits: Annotated[int, Field(ge=0, le=15)] | None = None


class Command(UserSolver):
    """A user's program, which is started once for each run.

    Args:
        definition: What the study says of it.
    """

    key = "command"
    how_to_receive = 'Add, for example, "--{0}", "{{{0}}}" to the command.'
    needs_runner: ClassVar[bool] = True

    def __init__(self, definition: Definition) -> None:
        options = definition.options
        if not isinstance(options, CommandOptions):
            options = CommandOptions()
        self._output = options.output
        self._cutoff_digits = options.cutoff_digits
        self._scorer: Template = []
        if options.scorer is not None:
            with located("solver.scorer"):
                self._scorer = _read_template(options.scorer)
        if self._output not in OUTPUTS:
            with located("solver"):
                raise unknown("output", self._output, OUTPUTS)
        super().__init__(definition)

    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        written = _read_template(source)
        self._template = spelt_out(written, declared.declared)
        words = words_of([*self._template, *self._scorer])
        self._fields = parameter_fields(words, declared.declared)
        # The target is the word "best_known", which is of no use to a program.
        limit_fields = [key for key in limits if key != "target"]
        self._receives = set(fields_of(words)) - set(self._fields.values())
        self.takes_cutoff = "cutoff" in self._receives

        known_fields = dict.fromkeys([*self._fields.values(), *RUN_FIELDS, *limit_fields, "cutoff"])
        _check_fields(words, known_fields, self._fields)
        _check_parameters(words, self._fields, declared)
        programs = words[:1] + words_of(self._scorer)[:1]
        for program in programs:
            _require_program(program, self._folder)
        self._programs = _on_the_path(programs)
        self._modules = {module for switch, module in pairwise(words) if switch == "-m"}

        constant_words = [word for word in words if known_fields.keys().isdisjoint(fields(word))]
        named_files = _named_files(constant_words, self._folder)
        self._shipped = [word for word, file in named_files.items() if word == str(file)]
        self.name = _solver_name(words[0], list(named_files))
        first_files = [*named_files.values(), *_files_of_modules(words, self._folder)]
        return self._identity(written), needed(first_files, self._folder)

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        """Gives what makes this command's runs.

        Args:
            ships: Whether the workers lack the user's files.
            verbose: Whether to print each call, and the solver's output.
        """
        return CommandEvaluator(
            template=self._template,
            output=OUTPUTS[self._output],
            fields=self._fields,
            shipped=self._shipped,
            folder=str(self._folder),
            bundle=Bundle.of(self._files, ships),
            verbose=verbose,
            cutoff_digits=self._cutoff_digits,
            scorer=self._scorer,
        )

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        """Gives the words of the command that pass a configuration.

        Args:
            revision: The command's revision, as a record has it.
            names: The names of the study's parameters.
            params: The configuration.
        """
        all_names = dict.fromkeys([*names, *params])
        template = spelt_out(revision["command"], all_names)
        values = field_values(params, parameter_fields(template, all_names))
        return fill(switches_of(template, values), values)

    def _identity(self, written: Template) -> Json:
        """Gives the command, and those of its options that are not at their defaults."""
        identity: Json = {"command": written}
        if self._output != DEFAULT:
            identity["output"] = self._output
        if self._scorer:
            identity["scorer"] = self._scorer
        if self._cutoff_digits is not None:
            identity["cutoff_digits"] = self._cutoff_digits
        return identity


def _named_files(words: list[str], folder: Path) -> dict[str, Path]:
    """Gives the user's files by the words that name them, such as `a.py` or `--table=a.csv`."""
    files = {}
    for word in words:
        name = word
        if word.startswith("-"):
            _, _, name = word.partition("=")
        file = absolute(folder, name)
        if os.path.isfile(file) and not is_installed(file):
            files[word] = file
    return files


def _files_of_modules(words: list[str], folder: Path) -> list[Path]:
    """Lists the files that `python -m MODULE` runs."""
    files: list[Path] = []
    for switch, module in pairwise(words):
        if switch == "-m":
            files += module_files(module, [folder])
    return files


def _on_the_path(programs: list[str]) -> list[Path]:
    """Finds those that are named without a folder. An interpreter is not the solver."""
    names = [name for name in programs if "/" not in name and not _INTERPRETER.fullmatch(name)]
    return [Path(file) for name in names if (file := shutil.which(name))]


def _solver_name(program: str, file_words: list[str]) -> str:
    """Gives the name of the program, or of its script if the program is an interpreter."""
    name = Path(program).name
    if _INTERPRETER.fullmatch(name) and file_words:
        return Path(file_words[0]).name
    return name


def _check_fields(
    words: list[str], known_fields: Collection[str], of_parameter: Mapping[str, str]
) -> None:
    for name in ("instance", "seed"):
        if name in of_parameter.values():
            raise InputError(
                f"{{{name}}} is each run's own. For your parameter, write {{params.{name}}}."
            )
    for name in fields_of(words):
        if name not in known_fields and _FIELD_NAME.fullmatch(name):
            hint = f"For the text itself, write {{{{{name}}}}}."
            raise unknown("field", name, known_fields, hint)


def _check_parameters(
    words: list[str], of_parameter: Mapping[str, str], declared: Declarations
) -> None:
    words_with_field: defaultdict[str, list[str]] = defaultdict(list)
    for word in words:
        for field in set(fields(word)):
            words_with_field[field].append(word)
    read_by_conditions: set[str] = set()
    for condition in declared.conditions.values():
        read_by_conditions.update(condition.names)
    for name, parameter in declared.declared.items():
        field = of_parameter[name]
        if field not in words_with_field and name not in read_by_conditions:
            raise InputError(
                f'{name} never reaches it. Add, for example, "--{name}", "{{{name}}}".'
            )
        split_words = [word for word in words_with_field[field] if ":words}" in word]
        if split_words and isinstance(parameter, Choice):
            _check_quotes(split_words, field, parameter)


def _check_quotes(split_words: list[str], field: str, parameter: Choice) -> None:
    """Refuses a level that cannot be split into words."""
    for level in parameter.choices:
        try:
            fill(split_words, {field: level})
        except ValueError:
            raise InputError(f"the level {excerpt(level)} has an open quote. Close it.") from None


def _read_template(written: Any) -> Template:
    if isinstance(written, str):
        written = _split_line(written)
    if not isinstance(written, list | tuple) or not written or isinstance(written[0], list | tuple):
        raise InputError(f"expected a list of words, the program first; found {excerpt(written)}.")
    template: list[Part] = []
    for part in written:
        if isinstance(part, list | tuple):
            template.append([_read_word(word) for word in part])
        else:
            template.append(_read_word(part))
    return template


def _split_line(line: str) -> list[str]:
    try:
        words = shlex.split(line)
    except ValueError:
        raise InputError("it has an open quote. Write it as a list of words.") from None
    operators = _SHELL_OPERATORS.intersection(words)
    if operators:
        raise InputError(f"no shell runs it, so {min(operators)} does nothing. Use a script.")
    return words


def _read_word(written: Any) -> str:
    if isinstance(written, bool) or not isinstance(written, str | os.PathLike | int | float):
        raise InputError(f"expected a word in quotes; found {excerpt(written)}.")
    word = str(written)
    if "\0" in word:
        raise InputError(f"{excerpt(word)} cannot be passed to a program.")
    if word.startswith("~/"):
        return os.path.expanduser(word)
    return word


def _require_program(name: str, folder: Path) -> None:
    path = absolute(folder, name)
    if fields(name):  # only a run can tell which program it is
        return
    if "/" in name:
        _require_executable(name, path)
    elif not shutil.which(name):
        if os.path.isfile(path):
            cure = f"Write ./{name}."
        elif " " in name:
            cure = "Give each word its own quotes."
        else:
            cure = "Install it."
        raise InputError(f"there is no program {excerpt(name)} on the PATH. {cure}")


def _require_executable(name: str, path: Path) -> None:
    if not os.path.isfile(path):
        raise InputError(f"there is no program {path}. Build it, or correct its path.")
    if not os.access(path, os.X_OK):
        raise InputError(f"{name} is not executable. Run: chmod +x {shlex.quote(str(path))}")
    with path.open("rb") as file:
        first_line = file.readline(300)
    if re.fullmatch(rb"#!.*\r\n", first_line):
        raise InputError(f"{name} has Windows line ends. Save it with Unix ones.")
