"""The instances of a user's own solver: files that we never read, or plain text."""

import glob
import hashlib
import numbers
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from swarmtune.errors import InputError, excerpt
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.dependencies import absolute, digest, files_in
from tuning.validation import OneOrMore, Table, checked


class InstanceTable(Table):
    """An entry of `train` or `test` that is taken to the letter, and never as a pattern."""

    examples: ClassVar = {"instance": 'instance = "a.txt"'}

    instance: str
    arguments: OneOrMore[str] = []


@dataclass
class UserInstance:
    """An instance of a user's own solver.

    Args:
        name: What tables call it.
        text: What the solver gets: a full path, or the entry itself.
        arguments: The words that follow it in a command.
        files: The file that it names, or those of the folder that it names.
        checksum: A digest of its name, its arguments and its files.
        best_known: Its best-known value, if there is one.
    """

    name: str
    text: str
    arguments: list[str]
    files: list[Path]
    checksum: str
    best_known: float | None = None

    def bound(self) -> float | None:
        """Gives None: no bound can be worked out for an instance that we never read."""
        return None

    def packed(self, ships: bool) -> PackedInstance:
        """Gives the instance as an evaluator takes it.

        Args:
            ships: Whether the worker lacks the user's files.
        """
        if not self.files:
            return PackedInstance(self.text, self.arguments)
        return PackedInstance(self.text, self.arguments, Bundle.of(self.files, ships))


def user_instances(written: object, folder: Path, takes_arguments: bool) -> list[UserInstance]:
    """Gives the instances that an entry of `train` or `test` stands for.

    Args:
        written: A path, a pattern of paths, any other text or whole number, or a table.
        folder: The folder from which paths count.
        takes_arguments: Whether the solver can be given words after the instance.
    """
    if isinstance(written, Mapping):
        table = checked(InstanceTable, dict(written))
        if table.arguments and not takes_arguments:
            raise InputError("only a command with {instance} takes arguments. Remove them.")
        return [_instance(table.instance, table.arguments, folder)]
    if isinstance(written, bool) or not isinstance(written, str | os.PathLike | numbers.Integral):
        raise InputError(
            f"your own solver gets a path or a text for each instance; found {excerpt(written)}."
        )
    return [_instance(text, [], folder) for text in _expanded(str(written), folder)]


def _expanded(text: str, folder: Path) -> list[str]:
    """Gives the files that a pattern matches. Any other text stands for itself."""
    if os.path.exists(absolute(folder, text)) or set(text).isdisjoint("*?["):
        return [text]
    matches = glob.glob(os.path.expanduser(text), root_dir=folder, recursive=True)
    names = sorted(name for name in matches if absolute(folder, name).is_file())
    if not names and "*" in text:
        raise InputError(
            f"{excerpt(text)} matches no file in {folder.resolve()}. Check the pattern, or "
            "write { instance = ... } to pass it on as it is."
        )
    return names or [text]


def _instance(text: str, arguments: list[str], folder: Path) -> UserInstance:
    if not text or "\0" in text + "".join(arguments):
        raise InputError(f"{excerpt(text)} cannot be passed to a solver. Give it another name.")
    path = absolute(folder, text)
    files = files_in(path)
    if files:
        name = os.path.normpath(text)
        checksum = _checksum(os.path.basename(name), arguments, files)
        text = str(path)
    else:
        name = text
        checksum = _checksum(name, arguments, files)
    if arguments:
        name += " " + shlex.join(arguments)
    return UserInstance(name, text, arguments, files, checksum)


def _checksum(name: str, arguments: list[str], files: list[Path]) -> str:
    # Unlike a knapsack's, its name counts: a solver may take more from it than the content.
    parts = [name, arguments, [digest(file) for file in files]]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
