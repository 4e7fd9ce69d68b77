"""Files that travel to a worker. There they keep their full paths, below a scratch folder."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class PackedFile(NamedTuple):
    """A file's bytes and its permissions."""

    content: bytes
    mode: int


@dataclass
class Bundle:
    """The files that a worker needs.

    Args:
        contents: Each file, by its full path. For None, the worker uses the files where they are.
        root: The folder below which the files were unpacked. It is empty until then.
    """

    contents: dict[str, PackedFile] | None = None
    root: str = ""

    @classmethod
    def of(cls, files: Iterable[Path], ships: bool) -> "Bundle":
        """Packs files for a worker.

        Args:
            files: Their full paths.
            ships: Whether the worker lacks them. If it has them, none is read.
        """
        if not ships:
            return cls()
        contents = {str(file): PackedFile(file.read_bytes(), file.stat().st_mode) for file in files}
        return cls(contents)

    def unpack(self, scratch: str) -> None:
        """Writes the files below the folder `scratch`, and lets go of their bytes."""
        if self.contents is None:
            return
        self.root = scratch
        while self.contents:
            name, packed = self.contents.popitem()
            file = Path(self.place(name))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(packed.content)
            file.chmod(packed.mode & 0o777 | 0o600)

    def place(self, path: str) -> str:
        """Gives the worker's path for a full path of the driver's."""
        return self.root + path

    def folder(self, path: str) -> str:
        """Gives the worker's path for a folder, and creates it if the files have travelled."""
        if self.root:
            os.makedirs(self.place(path), exist_ok=True)
        return self.place(path)


@dataclass
class PackedInstance:
    """An instance of a user's solver, on its way to a worker.

    Args:
        text: A full path, or an entry that names no file.
        arguments: The words that follow it in a command.
        bundle: Its files, if it has any.
    """

    text: str
    arguments: list[str] = field(default_factory=list)
    bundle: Bundle | None = None

    def locate(self, scratch: str) -> str:
        """Unpacks any files below the folder `scratch`, and gives the text that the solver gets."""
        if self.bundle is None:
            return self.text
        self.bundle.unpack(scratch)
        return self.bundle.place(self.text)
