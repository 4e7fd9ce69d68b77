"""Files that name their numbers, and so say themselves what they hold."""

from collections.abc import Callable, Sequence
from functools import partial

from instances.formats import item_tables, json_files, minizinc, models, pisinger
from instances.instance import Instance

# How each is recognised, and how it is read.
FORMATS: dict[str, tuple[Callable[[str], bool], Callable[[str], Sequence[Instance]]]] = {
    "json": (json_files.recognises, json_files.read),
    "mps": (models.is_mps, partial(models.read, suffix="mps")),
    "lp": (models.is_lp, partial(models.read, suffix="lp")),
    "dzn": (minizinc.recognises, minizinc.read),
    "pisinger-csv": (pisinger.recognises, pisinger.read),
    "csv": (item_tables.recognises, item_tables.read),
}
