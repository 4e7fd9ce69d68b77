"""What checking a function or a command gives."""

from collections.abc import Callable, Set
from pathlib import Path
from typing import Any, NamedTuple

from tuning.own.making.parcels import Parcel
from tuning.workers.task import Maker


class Found(NamedTuple):
    name: str
    about: dict[str, Any]  # for the study's identity
    files: list[Path]
    maker: Callable[[str, Parcel, str | None], Maker]  # of its folder, its files and a transcript
    fields: Set[str] = frozenset()  # of a command
