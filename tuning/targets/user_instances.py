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
    """An entry that is taken to the letter."""

    examples: ClassVar = {"instance": 'instance = "a.txt"'}

    instance: str
    arguments: OneOrMore[str] = []


@dataclass
class UserInstance:
    name: str
    text: str  # what the solver gets: a full path, or the entry itself
    arguments: list[str]
    files: list[Path]
    checksum: str
    best_known: float | None = None

    def bound(self) -> float | None:
        return None

    def packed(self, ships: bool) -> PackedInstance:
        bundle = Bundle.of(self.files, ships) if self.files else None
        return PackedInstance(self.text, self.arguments, bundle)


def user_instances(written: object, folder: Path, takes_arguments: bool) -> list[UserInstance]:
    if isinstance(written, Mapping):
        table = checked(InstanceTable, dict(written))
        if table.arguments and not takes_arguments:
            raise InputError("only a command with {instance} takes arguments. Remove them.")
        return [_instance(table.instance, table.arguments, folder)]
    if isinstance(written, bool) or not isinstance(written, str | os.PathLike | numbers.Integral):
        raise InputError(
            f"your own solver gets a path or a text for each instance; found {excerpt(written)}."
        )
    text = str(written)
    if not os.path.exists(absolute(folder, text)) and set(text) & set("*?["):
        matches = glob.glob(os.path.expanduser(text), root_dir=folder, recursive=True)
        if names := sorted(name for name in matches if absolute(folder, name).is_file()):
            return [_instance(name, [], folder) for name in names]
        if "*" in text:
            raise InputError(
                f"{excerpt(text)} matches no file in {folder.resolve()}. Check the pattern, or "
                "write { instance = ... } to pass it on as it is."
            )
    return [_instance(text, [], folder)]


def _instance(text: str, arguments: list[str], folder: Path) -> UserInstance:
    if not text or "\0" in text + "".join(arguments):
        raise InputError(f"{excerpt(text)} cannot be passed to a solver. Give it another name.")
    path = absolute(folder, text)
    name = os.path.normpath(text) if (files := files_in(path)) else text
    # Unlike a knapsack's, its name counts: a solver may take more from it than the content.
    parts = [os.path.basename(name) if files else name, arguments, list(map(digest, files))]
    checksum = hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
    name = " ".join([name, *map(shlex.quote, arguments)])
    return UserInstance(name, str(path) if files else text, arguments, files, checksum)
