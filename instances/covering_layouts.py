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


class _Spans(NamedTuple):
    """Lists of tokens, in the order of the file."""

    starts: Numbers
    sizes: Numbers

    def among(self, numbers: Numbers) -> Numbers:
        """All their tokens, one list after another."""
        edges = np.zeros(len(numbers) + 1, np.int8)
        np.add.at(edges, self.starts, 1)
        np.add.at(edges, self.starts + self.sizes, -1)
        return numbers[np.cumsum(edges[:-1], dtype=np.int8) > 0]


@dataclass(frozen=True)
class _Reading:
    layout: str
    costs: Sequence[Any]
    rows: list[Numbers]
    aligned: bool = True
    doubts: tuple[str, ...] = ()

    def follows_lines(self) -> bool:
        return self.aligned

    def follows_labels(self) -> bool:
        return True

    def instance(self) -> Covering:
        covering = Covering(self.costs, self.rows)
        covering.layout, covering._doubts = self.layout, self.doubts
        return covering


def by_rows(tokens: Tokens, first: int | None = None) -> list[_Reading]:
    """`m n`, the n costs; then for each row a count and that many columns, from `first`."""
    m, n = _sizes(tokens)
    if 2 + n > len(tokens):
        raise tokens.cut_short(f"after {len(tokens) - 2:,} of the {n:,} costs")
    spans = _counted(tokens, 2 + n, m, 0, "columns of row")
    named = spans.among(tokens.whole_numbers())
    doubts: tuple[str, ...] = ()
    if first is None and 0 not in named and n not in named:
        doubts = (f"no row has column 0 or {n}, so they count from 1. If not, use layout rows0.",)
    first = _first(named, n) if first is None else first
    rows = _split(_members(tokens, spans, named, first, n, "columns of row"), spans.sizes)
    aligned = tokens.start_lines(spans.starts - 1)
    return [
        _Reading("rows" if first else "rows0", tokens.numbers[2 : 2 + n], rows, aligned, doubts)
    ]


def by_columns(tokens: Tokens) -> list[_Reading]:
    """`m n`; then for each column its cost, a count and that many rows."""
    m, n = _sizes(tokens)
    spans = _counted(tokens, 2, n, 1, "rows of column")
    costs = [tokens.numbers[start - 2] for start in spans.starts]
    aligned = tokens.start_lines(spans.starts - 2)
    return [_Reading("rail", costs, _transposed(tokens, spans, m), aligned)]


def by_lines(tokens: Tokens) -> list[_Reading]:
    """`m n`; then a line for each column, with its cost and its rows."""
    m, n = _sizes(tokens)
    starts, sizes = _lines(tokens, n, "columns")
    costs = [tokens.numbers[start] for start in starts]
    return [_Reading("columns", costs, _transposed(tokens, _Spans(starts + 1, sizes - 1), m))]


def triples(tokens: Tokens) -> list[_Reading]:
    """`n m`; then a line of three columns for each row. Every cost is 1."""
    n, m = tokens.count(0, "the number of columns"), tokens.count(1, "the number of rows")
    starts, sizes = lines = _lines(tokens, m, "rows")
    if sizes[odd := (sizes != 3).argmax()] != 3:
        line = tokens.line(starts[odd])
        raise InputError(f"line {line}: expected 3 columns; found {sizes[odd]}.")
    if n > 3 * m:
        raise tokens.cut_short(f"too soon to name each of {n:,} columns")
    named = lines.among(tokens.whole_numbers())
    members = _members(tokens, lines, named, _first(named, n), n, "columns of row")
    return [_Reading("triples", [1] * n, _split(members, sizes))]


def has_counts(tokens: Tokens) -> bool:
    """Whether most lines look like a `rail` file's, so that a damaged one is taken for no other."""
    rows = (row for row in range(1, tokens.rows) if tokens.width(row) > 1)
    counted = sum(tokens.numbers[tokens.start(row) + 1] == tokens.width(row) - 2 for row in rows)
    return counted > (tokens.rows - 1) / 2


def is_steiner_system(covering: Covering) -> bool:
    """Each two columns share exactly one row, which no other file does by chance."""
    if not 7 <= covering.m == covering.n * (covering.n - 1) / 6:
        return False
    shared = {pair for row in covering.rows for pair in combinations(row.tolist(), 2)}
    return len(shared) == 3 * covering.m


def _sizes(tokens: Tokens) -> tuple[int, int]:
    return tokens.count(0, "the number of rows"), tokens.count(1, "the number of columns")


def _counted(tokens: Tokens, at: int, lists: int, skipped: int, what: str) -> _Spans:
    """Lists that each follow `skipped` other numbers and their own count."""
    starts, sizes = array("q"), array("q")
    for k in range(1, lists + 1):
        count = tokens.count(at := at + skipped, f"the count of the {what} {k}", least=0)
        if at + count >= len(tokens):
            raise tokens.cut_short(f"after {len(tokens) - at - 1:,} of the {count:,} {what} {k}")
        starts.append(at + 1)
        sizes.append(count)
        at += 1 + count
    tokens.expect_end(at)
    return _Spans(np.array(starts), np.array(sizes))


def _lines(tokens: Tokens, count: int, what: str) -> _Spans:
    if tokens.width(0) != 2:
        raise InputError(f"line {tokens.line(0)}: expected the two sizes alone on this line.")
    if tokens.rows <= count:
        raise tokens.cut_short(f"after {tokens.rows - 1:,} of the {count:,} {what}")
    tokens.expect_end(tokens.start(count + 1))
    edges = np.fromiter(map(tokens.start, range(1, count + 2)), np.int64)
    return _Spans(edges[:-1], np.diff(edges))


def _first(named: Numbers, count: int) -> int:
    return 0 if 0 in named and count not in named else 1


def _split(members: Numbers, sizes: Numbers) -> list[Numbers]:
    return np.split(members, np.cumsum(sizes)[:-1])


def _transposed(tokens: Tokens, spans: _Spans, m: int) -> list[Numbers]:
    if m > len(tokens):
        raise tokens.cut_short(f"too soon to name each of {m:,} rows")
    named, n = spans.among(tokens.whole_numbers()), len(spans.sizes)
    entries = _members(tokens, spans, named, _first(named, m), m, "rows of column")
    sizes = np.bincount(entries, minlength=m)
    entries *= n  # in place, as these arrays are the largest
    entries += np.repeat(np.arange(n, dtype=np.int32), spans.sizes)
    entries.sort()
    entries %= n
    return _split(entries, sizes)


def _members(
    tokens: Tokens, spans: _Spans, named: Numbers, first: int, count: int, what: str
) -> Numbers:
    """Makes the spans' numbers count from 0. Within one they differ, and name one of `count`."""
    named -= first
    keys = np.repeat(np.arange(len(spans.sizes)) * count, spans.sizes)
    keys += named
    keys.sort()
    if ((named < 0) | (named >= count)).any() or (keys[1:] == keys[:-1]).any():
        k, place = next(_faults(spans, named, count))
        raise InputError(
            f"line {tokens.line(place)}: the {what} {k} must be different whole numbers "
            f"from {first} to {count - 1 + first}; found {tokens.numbers[place]}."
        )
    return named


def _faults(spans: _Spans, named: Numbers, count: int) -> Iterator[tuple[int, int]]:
    """The span, from 1, and the token."""
    for k, members in enumerate(_split(named, spans.sizes)):
        seen = set()
        for place, member in enumerate(members.tolist(), spans.starts[k]):
            if not 0 <= member < count or member in seen:
                yield k + 1, place
            seen.add(member)


def rows_text(covering: Covering) -> str:
    """The instance in the `rows` layout."""
    costs = exact_entries(covering)[0]
    lines = [f"{covering.m} {covering.n}", " ".join(map(costs.text, costs.units.tolist()))]
    for row in covering.rows:
        lines += [str(len(row)), " ".join(map(str, (row + 1).tolist()))]
    return "\n".join(lines) + "\n"
