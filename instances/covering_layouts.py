"""The orders in which files list a covering's numbers."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from instances.covering import Covering, Numbers, exact_entries
from instances.tokens import Tokens
from swarmtune.errors import InputError


class _Lists(NamedTuple):
    """Where the lists of rows or of columns stand among the tokens, in the order of the file."""

    starts: Numbers
    sizes: Numbers

    def members(self, tokens: Tokens) -> Numbers:
        """Gives all their tokens, one list after another."""
        numbers = tokens.whole_numbers()
        edges = np.zeros(len(numbers) + 1, np.int8)
        np.add.at(edges, self.starts, 1)
        np.add.at(edges, self.starts + self.sizes, -1)
        is_in_a_list = np.cumsum(edges[:-1], dtype=np.int8) > 0
        return numbers[is_in_a_list]


@dataclass(frozen=True)
class _CoveringReading:
    """One instance's numbers, according to one layout."""

    layout: str
    costs: Sequence[Any]
    rows: list[Numbers]
    is_aligned: bool = True  # each list starts a line
    doubts: tuple[str, ...] = ()

    def follows_lines(self) -> bool:
        return self.is_aligned

    def follows_labels(self) -> bool:
        return True

    def instance(self) -> Covering:
        covering = Covering(self.costs, self.rows)
        covering.layout = self.layout
        covering._doubts = self.doubts
        return covering


def by_rows(tokens: Tokens, first: int | None = None) -> list[_CoveringReading]:
    """Reads `m n`, the n costs, and then for each row a count and that many columns.

    Args:
        tokens: the file's numbers.
        first: the number of the first column, 0 or 1. By default it is told from the rows.
    """
    m, n = _sizes(tokens)
    if 2 + n > len(tokens):
        raise tokens.cut_short(f"after {len(tokens) - 2:,} of the {n:,} costs")
    lists = _counted_lists(tokens, start=2 + n, count=m, skipped=0, what="columns of row")
    members = lists.members(tokens)
    doubts = []
    if first is None:
        first = _first_number(members, n)
        if 0 not in members and n not in members:
            doubts.append(
                f"no row has column 0 or {n}, so they count from 1. If not, use layout rows0."
            )
    members -= first
    _check_members(tokens, lists, members, first, n, "columns of row")
    reading = _CoveringReading(
        layout="rows" if first else "rows0",
        costs=tokens.numbers[2 : 2 + n],
        rows=_split(members, lists.sizes),
        is_aligned=tokens.all_start_lines(lists.starts - 1),
        doubts=tuple(doubts),
    )
    return [reading]


def by_columns(tokens: Tokens) -> list[_CoveringReading]:
    """Reads `m n`, and then for each column its cost, a count and that many rows."""
    m, n = _sizes(tokens)
    lists = _counted_lists(tokens, start=2, count=n, skipped=1, what="rows of column")
    costs = [tokens.numbers[start - 2] for start in lists.starts]
    is_aligned = tokens.all_start_lines(lists.starts - 2)
    return [_CoveringReading("rail", costs, _transposed(tokens, lists, m), is_aligned)]


def by_lines(tokens: Tokens) -> list[_CoveringReading]:
    """Reads `m n`, and then a line for each column, with its cost and its rows."""
    m, n = _sizes(tokens)
    lines = _lines_after_header(tokens, n, "columns")
    costs = [tokens.numbers[start] for start in lines.starts]
    lists = _Lists(lines.starts + 1, lines.sizes - 1)
    return [_CoveringReading("columns", costs, _transposed(tokens, lists, m))]


def triples(tokens: Tokens) -> list[_CoveringReading]:
    """Reads `n m`, and then a line of three columns for each row. Every cost is 1."""
    n = tokens.count(0, "the number of columns")
    m = tokens.count(1, "the number of rows")
    lines = _lines_after_header(tokens, m, "rows")
    wrong_rows = np.flatnonzero(lines.sizes != 3)
    if wrong_rows.size:
        row = wrong_rows[0]
        line = tokens.line(lines.starts[row])
        raise InputError(f"line {line}: expected 3 columns; found {lines.sizes[row]}.")
    if n > 3 * m:
        raise tokens.cut_short(f"too soon to name each of {n:,} columns")
    members = _members_from_zero(tokens, lines, n, "columns of row")
    return [_CoveringReading("triples", [1] * n, _split(members, lines.sizes))]


def has_counts(tokens: Tokens) -> bool:
    """Tells whether most lines look like a `rail` file's, so that a damaged one fits no other."""
    with_count = 0
    for row in range(1, tokens.rows):
        width = tokens.width(row)
        if width > 1 and tokens.numbers[tokens.start(row) + 1] == width - 2:
            with_count += 1
    return with_count > (tokens.rows - 1) / 2


def is_steiner_system(covering: Covering) -> bool:
    """Tells whether each two columns share exactly one row, which no file does by chance."""
    pair_count = covering.n * (covering.n - 1) // 2
    if covering.m < 7 or 3 * covering.m != pair_count:
        return False
    pairs_in_a_row: set[tuple[int, int]] = set()
    for row in covering.rows:
        pairs_in_a_row.update(combinations(row.tolist(), 2))
    return len(pairs_in_a_row) == pair_count


def rows_text(covering: Covering) -> str:
    """Writes the instance in the `rows` layout."""
    costs, _, _ = exact_entries(covering)
    lines = [f"{covering.m} {covering.n}", costs.line(costs.units)]
    for row in covering.rows:
        columns = (row + 1).tolist()
        lines.append(str(len(columns)))
        lines.append(" ".join(map(str, columns)))
    return "\n".join(lines) + "\n"


def _sizes(tokens: Tokens) -> tuple[int, int]:
    m = tokens.count(0, "the number of rows")
    n = tokens.count(1, "the number of columns")
    return m, n


def _counted_lists(tokens: Tokens, start: int, count: int, skipped: int, what: str) -> _Lists:
    """Finds `count` lists that each follow `skipped` other numbers and their own size."""
    starts = array("q")
    sizes = array("q")
    place = start
    for number in range(1, count + 1):
        place += skipped
        size = tokens.count(place, f"the count of the {what} {number}", least=0)
        place += 1
        available = len(tokens) - place
        if available < size:
            raise tokens.cut_short(f"after {available:,} of the {size:,} {what} {number}")
        starts.append(place)
        sizes.append(size)
        place += size
    tokens.expect_end(place)
    return _Lists(np.array(starts), np.array(sizes))


def _lines_after_header(tokens: Tokens, count: int, what: str) -> _Lists:
    if tokens.width(0) != 2:
        raise InputError(f"line {tokens.line(0)}: expected the two sizes alone on this line.")
    if tokens.rows <= count:
        raise tokens.cut_short(f"after {tokens.rows - 1:,} of the {count:,} {what}")
    tokens.expect_end(tokens.start(count + 1))
    edges = np.fromiter(map(tokens.start, range(1, count + 2)), np.int64)
    return _Lists(edges[:-1], np.diff(edges))


def _first_number(members: Numbers, count: int) -> int:
    """Tells whether the members, which name `count` things, count from 0 or from 1."""
    if 0 in members and count not in members:
        return 0
    return 1


def _split(members: Numbers, sizes: Numbers) -> list[Numbers]:
    return np.split(members, np.cumsum(sizes)[:-1])


def _transposed(tokens: Tokens, lists: _Lists, m: int) -> list[Numbers]:
    """Gives the columns of each row, from the lists of each column's rows."""
    if m > len(tokens):
        raise tokens.cut_short(f"too soon to name each of {m:,} rows")
    n = len(lists.sizes)
    entries = _members_from_zero(tokens, lists, m, "rows of column")
    row_sizes = np.bincount(entries, minlength=m)
    # An entry becomes row * n + column, and then its column. In place, as this array is large.
    entries *= n
    entries += np.repeat(np.arange(n, dtype=np.int32), lists.sizes)
    entries.sort()
    entries %= n
    return _split(entries, row_sizes)


def _members_from_zero(tokens: Tokens, lists: _Lists, count: int, what: str) -> Numbers:
    """Gives the checked members of all lists, counting from 0 whichever way the file counts."""
    members = lists.members(tokens)
    first = _first_number(members, count)
    members -= first
    _check_members(tokens, lists, members, first, count, what)
    return members


def _check_members(
    tokens: Tokens, lists: _Lists, members: Numbers, first: int, count: int, what: str
) -> None:
    """Within a list, the members must differ, and lie from 0 to `count - 1`.

    `first` is the number that the file counts from, for the message.
    """
    keys = np.repeat(np.arange(len(lists.sizes)) * count, lists.sizes)
    keys += members
    keys.sort()
    has_repeat = (keys[1:] == keys[:-1]).any()
    is_out_of_range = ((members < 0) | (members >= count)).any()
    if has_repeat or is_out_of_range:
        number, place = next(_wrong_members(lists, members, count))
        raise InputError(
            f"line {tokens.line(place)}: the {what} {number} must be different whole numbers "
            f"from {first} to {count - 1 + first}; found {tokens.numbers[place]}."
        )


def _wrong_members(lists: _Lists, members: Numbers, count: int) -> Iterator[tuple[int, int]]:
    """Yields each wrong member's list, counting from 1, and its place among the tokens."""
    for index, in_list in enumerate(_split(members, lists.sizes)):
        seen = set()
        for place, member in enumerate(in_list.tolist(), lists.starts[index]):
            if not 0 <= member < count or member in seen:
                yield index + 1, place
            seen.add(member)
