"""The files that a solver may read, going by the texts in its code and its data."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from tuning.targets.dependencies import absolute, is_installed

# The most that is watched of a folder that is only named.
MAX_FILES = 1000
MAX_BYTES = 2**30

_PATH = re.compile(r"[^\0\n]{1,1000}")
_OUTPUT_FOLDER = re.compile(  # the names of folders that a solver writes to
    r"^\.|cache|joblib|(?<![a-z])(te?mp|log|out|output|result|plot|checkpoint)s?(?![a-z])", re.I
)
_ENDING = re.compile(r"[\w.-]*\.\w+")
_FILES_OF_A_STUDY = {"record.db", "mlflow.db"}


class Mentions:
    """The `files` that some texts name, and the named folders that are `too_large` to watch.

    Args:
        texts: Each may name a file in one of `folders`, or in a folder that another text names.
        folders: Where the solver runs, and where its code lies.
    """

    def __init__(self, texts: Iterable[str], folders: Sequence[Path]) -> None:
        self._texts = {text for text in texts if _PATH.fullmatch(text) and text.isprintable()}
        self.files: set[Path] = set()
        self.too_large: list[Path] = []
        self._folders = set(folders)
        paths = _named_paths(self._texts, self._folders)
        self._add_files(paths)
        for path in sorted(paths - self._folders):
            if os.path.isdir(path):
                self._add_folder(path)
        self._endings = [text for text in self._texts if _is_ending(text)]

    def of_instance(self, name: str) -> Iterator[Path]:
        """Yields the files that an instance's name leads to, as in `open(f"{instance}.csv")`."""
        for folder in self._folders:
            for ending in self._endings:
                path = absolute(folder, name + ending)
                if os.path.isfile(path):
                    yield path

    def _add_files(self, paths: Iterable[Path]) -> None:
        self.files.update(path for path in paths if os.path.isfile(path))

    def _add_folder(self, folder: Path) -> None:
        """Adds all files of a small folder of data. Of any other, it adds those that are named."""
        holds_the_solver = any(home.is_relative_to(folder) for home in self._folders)
        if not holds_the_solver and not _OUTPUT_FOLDER.search(folder.name):
            files = list(islice(_files_below(folder), MAX_FILES + 1))
            if len(files) <= MAX_FILES and sum(map(os.path.getsize, files)) <= MAX_BYTES:
                self.files.update(files)
                return
            self.too_large.append(folder)
        relative_texts = {text for text in self._texts if not text.startswith("/")}
        self._add_files(_named_paths(relative_texts, [folder]))


def _is_ending(text: str) -> bool:
    return text.startswith((".", "_", "-")) and _ENDING.fullmatch(text) is not None


def _named_paths(texts: set[str], folders: Iterable[Path]) -> set[Path]:
    """Gives the user's files and folders that the texts name, from any of these folders."""
    paths: set[Path] = set()
    for folder in folders:
        paths.update(_existing_paths(texts, folder))
    # A folder at the top, such as /tmp, holds everybody's files.
    return {path for path in paths if len(path.parts) > 2 and not is_installed(path)}


def _existing_paths(texts: set[str], folder: Path) -> Iterator[Path]:
    # A solver may hold a million words, so most must be ruled out without a system call.
    possible_starts = {"", ".", "..", "~"}
    if os.access(folder, os.R_OK):
        possible_starts.update(os.listdir(folder))
    for text in texts:
        start, _, _ = text.partition("/")
        if start not in possible_starts:
            continue
        for spelling in (text, text.lstrip("/")):  # the second as in `HERE + "/a.csv"`
            path = absolute(folder, spelling)
            if os.path.exists(path):
                yield path
            elif _is_unfinished(path, spelling) and os.path.isdir(path.parent):
                yield path.parent


def _is_unfinished(path: Path, spelling: str) -> bool:
    """Tells whether the solver may complete the name as it runs, as in f"data/set{number}"."""
    return not path.suffix or "*" in spelling or "{" in spelling


def _files_below(folder: Path) -> Iterator[Path]:
    """Yields a folder's files, without caches and the studies that people keep with their data."""
    for parent, subfolders, names in os.walk(folder):
        if _FILES_OF_A_STUDY.intersection(names):
            subfolders.clear()
            continue
        subfolders[:] = [name for name in subfolders if not _OUTPUT_FOLDER.search(name)]
        for name in names:
            path = Path(parent, name)
            if not name.startswith(".") and os.path.isfile(path):
                yield path
