"""The layouts of a file of bare numbers, and the lines for which each is worth trying."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from instances import covering_layouts as coverings
from instances import knapsack_layouts as knapsacks
from instances.instance import Instance
from instances.tokens import Tokens


class Reading(Protocol):
    """One instance's place among the tokens, according to one layout."""

    def follows_lines(self) -> bool:
        """Tells whether each of its parts starts a line."""

    def follows_labels(self) -> bool:
        """Tells whether it takes each labelled number for what the label says."""

    def instance(self) -> Instance:
        """Makes the instance."""


def _always(tokens: Tokens) -> bool:
    return True


def _never(tokens: Tokens) -> bool:
    return False


def _opens_with_widths(*widths: int) -> Callable[[Tokens], bool]:
    return lambda tokens: all(tokens.width(row) == width for row, width in enumerate(widths))


def _has_header_of_two(tokens: Tokens) -> bool:
    return tokens.header == 2


def _has_capacity_on_second_line(tokens: Tokens) -> bool:
    return tokens.header == 1 and tokens.width(1) == 1


def _counts_its_lines(tokens: Tokens) -> bool:
    return tokens.width(0) == 2 and tokens.numbers[1] == tokens.rows - 1


def _has_lines_without_counts(tokens: Tokens) -> bool:
    return _counts_its_lines(tokens) and not coverings.has_counts(tokens)


class Reader(NamedTuple):
    """One way to read a file's numbers.

    Attributes:
        layout: the name that `--layout` gives it. One with a space cannot be asked for.
        header: how many numbers stand on the first line.
        read: finds the instances among the tokens, or raises `InputError`.
        is_tried: whether to try it on these tokens when no layout is given.
        is_likely: whether its error is worth showing if nothing fits these tokens.
    """

    layout: str
    header: int
    read: Callable[[Tokens], Sequence[Reading]]
    is_tried: Callable[[Tokens], bool] = _always
    is_likely: Callable[[Tokens], bool] = _always


def _by_items(layout: str) -> list[Reader]:
    with_optimum = partial(knapsacks.by_items, header=3, layout=layout)
    without_optimum = partial(knapsacks.by_items, header=2, layout=layout)
    return [
        Reader(layout, 3, with_optimum, is_likely=_never),
        Reader(layout, 2, without_optimum, is_tried=_has_header_of_two, is_likely=_never),
    ]


READERS = [
    Reader("orlib", 1, knapsacks.orlib_counted),
    Reader("orlib", 3, partial(knapsacks.orlib_single, header=3)),
    Reader(
        "orlib",
        2,
        partial(knapsacks.orlib_single, header=2),
        is_tried=_has_header_of_two,
        is_likely=_never,
    ),
    Reader("sac94", 2, knapsacks.sac94),
    *_by_items("capacities-items"),
    *_by_items("items-capacities"),
    Reader(
        "pisinger",
        1,
        knapsacks.numbered,
        is_tried=_opens_with_widths(1, 3),
        is_likely=_opens_with_widths(1, 3, 3, 3, 3),
    ),
    Reader(
        "kplib",
        1,
        partial(knapsacks.pairs, layout="kplib"),
        is_tried=_has_capacity_on_second_line,
        is_likely=_opens_with_widths(1, 1, 2),
    ),
    Reader(
        "pisinger",
        2,
        partial(knapsacks.pairs, layout="pisinger"),
        is_likely=_opens_with_widths(2, 2, 2),
    ),
    Reader("rows", 2, partial(coverings.by_rows, first=1), is_tried=_never),
    Reader("rows0", 2, partial(coverings.by_rows, first=0), is_tried=_never),
    Reader("rows or rows0", 2, coverings.by_rows),
    Reader("rail", 2, coverings.by_columns),
    Reader("columns", 2, coverings.by_lines, is_tried=_has_lines_without_counts),
    Reader(
        "triples",
        2,
        coverings.triples,
        is_tried=_counts_its_lines,
        is_likely=_opens_with_widths(2, 3, 3, 3),
    ),
]
