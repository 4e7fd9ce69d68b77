"""Files that travel to a worker. There they keep their full paths, below a scratch folder."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Bundle:
    """Without `contents`, the worker uses the files where they are."""

    contents: dict[str, tuple[bytes, int]] | None = None  # the bytes and mode, by full path
    root: str = ""

    @classmethod
    def of(cls, files: Iterable[Path], ships: bool) -> "Bundle":
        packed = ((str(file), (file.read_bytes(), file.stat().st_mode)) for file in files)
        return cls(dict(packed) if ships else None)

    def unpack(self, scratch: str) -> None:
        if self.contents is None:
            return
        self.root = scratch
        while self.contents:
            name, (content, mode) = self.contents.popitem()
            file = Path(self.place(name))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
            file.chmod(mode & 0o777 | 0o600)

    def place(self, path: str) -> str:
        return self.root + path

    def folder(self, path: str) -> str:
        if self.root:
            os.makedirs(self.place(path), exist_ok=True)
        return self.place(path)


@dataclass
class PackedInstance:
    text: str  # a full path, or an entry that names no file
    arguments: list[str] = field(default_factory=list)
    bundle: Bundle | None = None

    def locate(self, scratch: str) -> str:
        if self.bundle is None:
            return self.text
        self.bundle.unpack(scratch)
        return self.bundle.place(self.text)
