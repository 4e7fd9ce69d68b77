"""Files that name their numbers, and so say themselves what they hold."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from instances.formats import item_tables, json_files, minizinc, models, pisinger
from instances.instance import Instance


class FileFormat(NamedTuple):
    """How a kind of file is recognised from its text, and how it is read."""

    recognises: Callable[[str], bool]
    read: Callable[[str], Sequence[Instance]]


FORMATS = {
    "json": FileFormat(json_files.recognises, json_files.read),
    "mps": FileFormat(models.is_mps, partial(models.read, suffix="mps")),
    "lp": FileFormat(models.is_lp, partial(models.read, suffix="lp")),
    "dzn": FileFormat(minizinc.recognises, minizinc.read),
    "pisinger-csv": FileFormat(pisinger.recognises, pisinger.read),
    "csv": FileFormat(item_tables.recognises, item_tables.read),
}
