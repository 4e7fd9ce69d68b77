"""The files that a solver may read, going by the texts in its code and its data."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from tuning.targets.dependencies import absolute, is_installed

MAX_FILES, MAX_BYTES = 1000, 2**30  # of a folder that is only named

_PATH = re.compile(r"[^\0\n]{1,1000}")
_WRITTEN = re.compile(  # the names of such folders
    r"^\.|cache|joblib|(?<![a-z])(te?mp|log|out|output|result|plot|checkpoint)s?(?![a-z])", re.I
)
_ENDING = re.compile(r"[\w.-]*\.\w+")


class Mentions:
    def __init__(self, texts: Iterable[str], folders: Sequence[Path]) -> None:
        """A text may name a file in one of `folders`, or in a folder that another text names."""
        self._texts = {text for text in texts if _PATH.fullmatch(text) and text.isprintable()}
        self.files: set[Path] = set()
        self.too_large: list[Path] = []
        self._folders = set(folders)
        named = self._take(self._texts, self._folders)
        for folder in sorted(named - self._folders):
            holds_the_solver = any(home.is_relative_to(folder) for home in folders)
            if not holds_the_solver and not _WRITTEN.search(folder.name):
                files = list(islice(_files_below(folder), MAX_FILES + 1))
                if len(files) <= MAX_FILES and sum(map(os.path.getsize, files)) <= MAX_BYTES:
                    self.files.update(files)
                    continue
                self.too_large.append(folder)
            self._take({text for text in self._texts if text[0] != "/"}, [folder])
        self._endings = [
            text for text in self._texts if text[0] in "._-" and _ENDING.fullmatch(text)
        ]

    def of_instance(self, name: str) -> Iterator[Path]:
        """As in `open(f"{instance}.csv")`."""
        paths = (absolute(folder, name + end) for folder in self._folders for end in self._endings)
        return filter(os.path.isfile, paths)

    def _take(self, texts: set[str], folders: Iterable[Path]) -> set[Path]:
        """Keeps the files, and gives the folders."""
        paths = {path for folder in folders for path in _paths(texts, folder)}
        # A folder at the top, such as /tmp, holds everybody's files.
        paths = {path for path in paths if len(path.parts) > 2 and not is_installed(path)}
        self.files.update(filter(os.path.isfile, paths))
        return set(filter(os.path.isdir, paths))


def _paths(texts: set[str], folder: Path) -> Iterator[Path]:
    # A solver may hold a million words, so most must be ruled out without a system call.
    starts = {"", ".", "..", "~", *(os.listdir(folder) if os.access(folder, os.R_OK) else ())}
    for text in texts:
        if text.partition("/")[0] in starts:
            for form in (text, text.lstrip("/")):  # the second as in `HERE + "/a.csv"`
                if os.path.exists(path := absolute(folder, form)):
                    yield path
                elif not path.suffix or "*" in form or "{" in form:  # as in f"data/set{number}"
                    yield from filter(os.path.isdir, [path.parent])


def _files_below(folder: Path) -> Iterator[Path]:
    """Without caches, and without the studies that people keep beside their data."""
    for parent, folders, files in os.walk(folder):
        is_ours = not {"record.db", "mlflow.db"}.isdisjoint(files)
        folders[:] = [f for f in folders if not is_ours and not _WRITTEN.search(f)]
        paths = (Path(parent, name) for name in files if not is_ours and name[0] != ".")
        yield from filter(os.path.isfile, paths)
