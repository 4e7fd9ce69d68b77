"""Tells which layout a file has. Where that is in doubt it asks, and never guesses."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from instances import covering_layouts as coverings
from instances import knapsack_layouts as knapsacks
from instances.formats import FORMATS
from instances.instance import Instance
from instances.knapsack import Knapsack
from instances.plausibility import is_clearly_likelier, is_plausible
from instances.tokens import Tokens
from swarmtune.errors import InputError, unknown


class Reading(Protocol):
    """One instance's place among the tokens, according to one layout."""

    def follows_lines(self) -> bool: ...

    def follows_labels(self) -> bool: ...

    def instance(self) -> Instance: ...


class _Reader(NamedTuple):
    layout: str
    header: int  # how many numbers stand on the first line
    read: Callable[[Tokens], Sequence[Reading]]
    likely: Callable[[Tokens], bool] = lambda tokens: True  # so that its complaint is of use
    tried: Callable[[Tokens], bool] = lambda tokens: True  # without being asked for


def _never(tokens: Tokens) -> bool:
    return False


def _opens(*widths: int) -> Callable[[Tokens], bool]:
    return lambda tokens: all(tokens.width(row) == width for row, width in enumerate(widths))


def _two_sizes(tokens: Tokens) -> bool:
    return tokens.header == 2


def _apart(tokens: Tokens) -> bool:
    return tokens.header == 1 and tokens.width(1) == 1


def _line_each(tokens: Tokens) -> bool:
    return tokens.width(0) == 2 and tokens.numbers[1] == tokens.rows - 1


def _uncounted(tokens: Tokens) -> bool:
    return _line_each(tokens) and not coverings.has_counts(tokens)


_READERS = [
    _Reader("orlib", 1, knapsacks.orlib_counted),
    _Reader("orlib", 3, partial(knapsacks.orlib_single, header=3)),
    _Reader("orlib", 2, partial(knapsacks.orlib_single, header=2), _never, _two_sizes),
    _Reader("sac94", 2, knapsacks.sac94),
    *(
        _Reader(name, size, partial(knapsacks.by_items, header=size, layout=name), _never, tried)
        for name in ("capacities-items", "items-capacities")
        for size, tried in ((3, lambda tokens: True), (2, _two_sizes))
    ),
    _Reader("pisinger", 1, knapsacks.numbered, _opens(1, 3, 3, 3, 3), _opens(1, 3)),
    _Reader("kplib", 1, partial(knapsacks.pairs, layout="kplib"), _opens(1, 1, 2), _apart),
    _Reader("pisinger", 2, partial(knapsacks.pairs, layout="pisinger"), _opens(2, 2, 2)),
    _Reader("rows", 2, partial(coverings.by_rows, first=1), _never, _never),
    _Reader("rows0", 2, partial(coverings.by_rows, first=0), _never, _never),
    _Reader("rows or rows0", 2, coverings.by_rows),
    _Reader("rail", 2, coverings.by_columns),
    _Reader("columns", 2, coverings.by_lines, _uncounted, _uncounted),
    _Reader("triples", 2, coverings.triples, _opens(2, 3, 3, 3), _line_each),
]
LAYOUTS = (*dict.fromkeys(r.layout for r in _READERS if " " not in r.layout), *FORMATS)

_BY_ROWS = ("orlib", "sac94")
_ASK = "If you know the layout, give it with --layout (in a study: layout under [instances])."


class _Fit(NamedTuple):
    instances: list[Instance]
    aligned: bool
    as_labelled: bool


def parse(text: str, layout: str | None = None) -> list[Instance]:
    """Every instance in the text."""
    if layout is not None and layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    for name, (recognises, read) in FORMATS.items():
        if name == layout or (layout is None and recognises(text)):
            found = list(read(text))
            for instance in found:
                instance.layout = name
            return found
    if layout in (None, "sac94") and (collection := knapsacks.sac94_collection(text)):
        return list(collection)
    tokens = Tokens(text)
    if not tokens:
        raise InputError("the file holds no numbers.")
    return _choose(_fits(tokens, layout), tokens, is_told=layout is not None)


def _fits(tokens: Tokens, layout: str | None) -> list[_Fit]:
    readers = [r for r in _READERS if (r.layout == layout if layout else r.tried(tokens))]
    # A file with a number missing can fit another layout, so a header line is binding. Only
    # one that is spread over several lines may be longer than its first.
    expected = [reader for reader in readers if reader.header == tokens.header] or readers
    fits: dict[tuple[str, ...], _Fit] = {}
    errors: dict[str, InputError] = {}
    for reader in readers:
        if reader in expected or reader.header > tokens.header:
            try:
                readings = reader.read(tokens)
                aligned = all(reading.follows_lines() for reading in readings)
                if aligned or reader in expected:
                    as_labelled = all(reading.follows_labels() for reading in readings)
                    fit = _Fit([reading.instance() for reading in readings], aligned, as_labelled)
                    key = tuple(instance.checksum for instance in fit.instances)
                    if key not in fits or (aligned and not fits[key].aligned):
                        fits[key] = fit
            except InputError as error:
                if reader in expected and (layout or reader.likely(tokens)):
                    errors.setdefault(reader.layout, error)
    if fits:
        return list(fits.values())
    if len(errors) == 1:
        raise errors.popitem()[1]
    causes = "".join(f"\n  as {name}: {error}" for name, error in errors.items())
    raise InputError(f"the file fits no layout.{causes}")


def _choose(fits: list[_Fit], tokens: Tokens, *, is_told: bool) -> list[Instance]:
    """Labels count first, then lines, and then what the numbers look like."""
    left = [fit for fit in fits if is_told or fit.as_labelled]
    doubt = ", but its labels name other numbers"
    if left:
        aligned = [fit for fit in left if fit.aligned]
        first = (aligned or left)[0].instances[0]
        if aligned and tokens.is_stream() and tokens.width(1) != first.n:  # they may fit by chance
            aligned = [
                fit for fit in left if fit.aligned or is_clearly_likelier(fit.instances[0], first)
            ]
        plausible = [fit for fit in aligned or left if all(map(is_plausible, fit.instances))]
        if aligned or is_told:
            left = plausible or aligned or left
        elif tokens.labelled:  # a skipped line may have held a number
            left, doubt = [], ", but its lines do not"
        else:
            left, doubt = plausible, ", but its lines do not, and most items would never fit"
    for fit in left:
        first, rivals = fit.instances[0], [other.instances[0] for other in left if other is not fit]
        if all(is_clearly_likelier(first, rival) for rival in rivals):
            if isinstance(first, Knapsack):
                labelled = [other.instances[0] for other in fits if other.as_labelled]
                first._doubts += _doubts(first, rivals, [] if is_told else labelled, tokens)
            return fit.instances
    firsts = [fit.instances[0] for fit in left or fits]
    options = " or ".join(f"{one.layout} (n = {one.n}, m = {one.m})" for one in firsts)
    cure = "Put the header on a line of its own." if is_told else _ASK
    raise InputError(f"the count of numbers fits the layout {options}{doubt * (not left)}. {cure}")


def _doubts(
    chosen: Knapsack, rivals: list[Instance], readings: list[Instance], tokens: Tokens
) -> tuple[str, ...]:
    """`rivals` lost by their numbers alone. Other `readings` lost by the lines, which say little
    where they are wrapped: they then fit `orlib` whenever n is a multiple of their length."""
    if rivals:
        others = " or ".join(str(rival.layout) for rival in rivals)
        return (f"read as {chosen.layout}, which is likelier than {others}. {_ASK}",)
    # Lines that are wrapped by their characters vary, and only a few rows can fit them by chance.
    width = tokens.wrapped_at(0.25 if chosen.m <= 2 else 0)
    by_chance = width not in (0, chosen.n if chosen.layout in _BY_ROWS else chosen.m + 1)
    possible = [
        str(other.layout)
        for other in readings
        if other is not chosen
        and other.n == chosen.n
        and is_plausible(other)
        and (by_chance or is_clearly_likelier(other, chosen))
    ]
    why = "its lines are only wrapped" if by_chance else "its numbers look less likely so"
    doubt = f"read as {chosen.layout}, but {why}, and it may be {' or '.join(possible)}. {_ASK}"
    return (doubt,) if possible else ()
