"""Tells which layout a file has. Where that is in doubt it asks, and never guesses."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from instances import covering_layouts, knapsack_layouts
from instances.errors import InputError, unknown
from instances.instance import Instance
from instances.knapsack import Knapsack, fitting_alone
from instances.tokens import Tokens


class Reading(Protocol):
    """One instance's place among the tokens, according to one layout."""

    def follows_lines(self) -> bool: ...

    def instance(self) -> Instance: ...


class _Reader(NamedTuple):
    layout: str
    header: int  # how many numbers stand on the first line
    read: Callable[[Tokens], Sequence[Reading]]


_READERS = [
    _Reader("orlib", 1, knapsack_layouts.orlib_counted),
    _Reader("orlib", 3, knapsack_layouts.orlib_single),
    _Reader("sac94", 2, knapsack_layouts.sac94),
    _Reader("rows", 2, covering_layouts.by_rows),
    _Reader("rail", 2, covering_layouts.by_columns),
]
LAYOUTS = tuple(dict.fromkeys(reader.layout for reader in _READERS))


def parse(text: str, layout: str | None = None) -> list[Instance]:
    """Every instance in the text."""
    if layout is not None and layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    if layout in (None, "sac94") and (collection := knapsack_layouts.sac94_collection(text)):
        return list(collection)
    tokens = Tokens(text)
    if not tokens:
        raise InputError("the file holds no numbers.")

    readers = [reader for reader in _READERS if layout in (None, reader.layout)]
    header = next((size for size in (1, 2, 3) if tokens.starts_line(size)), None)
    # A file with a number missing can fit another layout, so a header line is binding.
    readers = [reader for reader in readers if reader.header == header] or readers
    fitting: list[tuple[bool, list[Instance]]] = []
    errors: dict[str, InputError] = {}
    for reader in readers:
        try:
            readings = reader.read(tokens)
            aligned = all(reading.follows_lines() for reading in readings)
            fitting.append((aligned, [reading.instance() for reading in readings]))
        except InputError as error:
            errors.setdefault(reader.layout, error)
    if not fitting:
        if len(errors) == 1:
            raise errors.popitem()[1]
        causes = "".join(f"\n  as {name}: {error}" for name, error in errors.items())
        raise InputError(f"the file fits no layout.{causes}")

    believable = [found for aligned, found in fitting if aligned] or [
        found for _, found in fitting if layout is not None or all(map(_is_plausible, found))
    ]
    if len(believable) == 1:
        return believable[0]
    options = " or ".join(f"{i.layout} (n = {i.n}, m = {i.m})" for _, (i, *_) in fitting)
    doubt = "" if believable else ", but its lines do not, and most items would never fit"
    raise InputError(
        f"the count of numbers fits the layout {options}{doubt}. If you know the layout, give it "
        "with --layout (in a study: layout under [instances])."
    )


def _is_plausible(instance: Instance) -> bool:
    """A covering's indices have already been checked, which is evidence enough."""
    return not isinstance(instance, Knapsack) or bool(fitting_alone(instance).mean() > 0.5)
