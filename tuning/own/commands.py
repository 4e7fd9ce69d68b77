"""Checks a user's command, and finds its files."""

import os
import re
import shlex
import shutil
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from instances.errors import InputError, excerpt, unknown
from solvers.parameters import Choice
from tuning.own.declaring import Declarations
from tuning.own.files import full, is_installed, module_files, needed
from tuning.own.found import Found
from tuning.own.making.command import Command
from tuning.own.making.templates import Template, fields, fill, words_of

_OF_A_RUN = ("seed", "instance", "configuration", "instance_number")
_INTERPRETER = re.compile(r"(python[\d.]*|(ba|z|da)?sh|Rscript|julia|java|perl|ruby|node|env)")


def find_command(
    written: Any, declared: Declarations, limits: dict[str, Any], folder: Path
) -> Found:
    template = _template(written)
    words, names = words_of(template), [parameter.name for parameter in declared.parameters]
    if taken := {"seed", "instance"} & set(names):
        raise InputError(f"{{{min(taken)}}} is each run's own. Give that parameter another name.")
    known, used = [*names, *_OF_A_RUN, *limits], {name for word in words for name in fields(word)}
    for name in sorted(used - set(known)):
        if re.fullmatch(r"[^\W\d][\w.-]*", name):  # else it is some program's own braces
            raise unknown("field", name, known, f"For the text itself, write {{{{{name}}}}}.")
    deciding = " ".join(parameter.when or "" for parameter in declared.parameters)
    for parameter in declared.parameters:
        if parameter.name not in used and parameter.name not in deciding:
            name = parameter.name
            raise InputError(
                f'{name} never reaches it. Add, for example, "--{name}", "{{{name}}}".'
            )
        for level in parameter.choices if isinstance(parameter, Choice) else ():
            try:
                fill([word for word in words if ":words}" in word], {parameter.name: level})
            except ValueError:
                raise InputError(
                    f"the level {excerpt(level)} has an open quote. Close it."
                ) from None

    _require_program(words[0], folder)
    paths = {word: full(folder, word) for word in words if not set(fields(word)) & set(known)}
    paths |= {word: full(folder, word.partition("=")[2]) for word in paths if word[:1] == "-"}
    own = {w: path for w, path in paths.items() if os.path.isfile(path) and not is_installed(path)}
    modules = [name for flag, name in pairwise(words) if flag == "-m"]
    first = [*own.values(), *(file for name in modules for file in module_files(name, [folder]))]
    shipped = [word for word, path in own.items() if word == str(path)]
    values = {key: limits[key] for key in limits if key != "target"} | dict.fromkeys(names)
    script = next(iter(own), words[0]) if _INTERPRETER.fullmatch(Path(words[0]).name) else words[0]
    maker = partial(Command, template, values, shipped)
    return Found(Path(script).name, {"command": template}, needed(first, folder), maker, used)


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
    path = full(folder, name)
    if fields(name) or ("/" not in name and shutil.which(name)):
        return
    if "/" not in name:
        cure = (
            f"Write ./{name}."
            if os.path.isfile(path)
            else "Give each word its own quotes." * (" " in name)
        )
        raise InputError(
            f"there is no program {excerpt(name)} on the PATH. {cure or 'Install it.'}"
        )
    if not os.path.isfile(path):
        raise InputError(f"there is no program {path}. Build it, or correct its path.")
    if not os.access(path, os.X_OK):
        raise InputError(f"{name} is not executable. Run: chmod +x {shlex.quote(str(path))}")
    with path.open("rb") as file:
        if re.fullmatch(rb"#!.*\r\n", file.readline(300)):
            raise InputError(f"{name} has Windows line ends. Save it with Unix ones.")
