"""The orders in which files list a covering's numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from instances.covering import Covering, exact_entries
from instances.errors import InputError
from instances.tokens import Tokens

Spans = list[range]  # of tokens


@dataclass(frozen=True)
class _Reading:
    layout: str
    costs: Sequence[Any]
    rows: list[list[int]]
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
    doubts: tuple[str, ...] = ()
    if first is None:
        first = _first(tokens, spans, n)
        if first and not _names(tokens, spans, n):
            doubts = (
                f"no row has column 0 or {n}, so they count from 1. If not, use layout rows0.",
            )
    rows = _members(tokens, spans, first, n, "columns of row")
    aligned = all(tokens.starts_line(span.start - 1) for span in spans)
    return [
        _Reading("rows" if first else "rows0", tokens.numbers[2 : 2 + n], rows, aligned, doubts)
    ]


def by_columns(tokens: Tokens) -> list[_Reading]:
    """`m n`; then for each column its cost, a count and that many rows."""
    m, n = _sizes(tokens)
    spans = _counted(tokens, 2, n, 1, "rows of column")
    costs = [tokens.numbers[span.start - 2] for span in spans]
    aligned = all(tokens.starts_line(span.start - 2) for span in spans)
    return [_Reading("rail", costs, _transposed(tokens, spans, m), aligned)]


def by_lines(tokens: Tokens) -> list[_Reading]:
    """`m n`; then a line for each column, with its cost and its rows."""
    m, n = _sizes(tokens)
    lines = _lines(tokens, n, "columns")
    costs = [tokens.numbers[line.start] for line in lines]
    return [_Reading("columns", costs, _transposed(tokens, [line[1:] for line in lines], m))]


def triples(tokens: Tokens) -> list[_Reading]:
    """`n m`; then a line of three columns for each row. Every cost is 1."""
    n, m = tokens.count(0, "the number of columns"), tokens.count(1, "the number of rows")
    lines = _lines(tokens, m, "rows")
    if odd := next((line for line in lines if len(line) != 3), None):
        raise InputError(f"line {tokens.line(odd.start)}: expected 3 columns; found {len(odd)}.")
    if n > 3 * m:
        raise tokens.cut_short(f"too soon to name each of {n:,} columns")
    rows = _members(tokens, lines, _first(tokens, lines, n), n, "columns of row")
    return [_Reading("triples", [1] * n, rows)]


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


def _counted(tokens: Tokens, at: int, lists: int, skipped: int, what: str) -> Spans:
    """Lists that each follow `skipped` other numbers and their own count."""
    spans = []
    for k in range(1, lists + 1):
        count = tokens.count(at := at + skipped, f"the count of the {what} {k}", least=0)
        if at + count >= len(tokens):
            raise tokens.cut_short(f"after {len(tokens) - at - 1:,} of the {count:,} {what} {k}")
        spans.append(range(at + 1, at := at + 1 + count))
    tokens.expect_end(at)
    return spans


def _lines(tokens: Tokens, count: int, what: str) -> Spans:
    if tokens.width(0) != 2:
        raise InputError(f"line {tokens.line(0)}: expected the two sizes alone on this line.")
    if tokens.rows <= count:
        raise tokens.cut_short(f"after {tokens.rows - 1:,} of the {count:,} {what}")
    tokens.expect_end(tokens.start(count + 1))
    return [range(tokens.start(row), tokens.start(row + 1)) for row in range(1, count + 1)]


def _names(tokens: Tokens, spans: Spans, number: int) -> bool:
    return any(number in tokens.numbers[span.start : span.stop] for span in spans)


def _first(tokens: Tokens, spans: Spans, count: int) -> int:
    return 0 if _names(tokens, spans, 0) and not _names(tokens, spans, count) else 1


def _transposed(tokens: Tokens, spans: Spans, m: int) -> list[list[int]]:
    if m > len(tokens):
        raise tokens.cut_short(f"too soon to name each of {m:,} rows")
    rows: list[list[int]] = [[] for _ in range(m)]
    columns = _members(tokens, spans, _first(tokens, spans, m), m, "rows of column")
    for j, covered in enumerate(columns):
        for i in covered:
            rows[i].append(j)
    return rows


def _members(tokens: Tokens, spans: Spans, first: int, count: int, what: str) -> list[list[int]]:
    """Each span's numbers, from 0. They must differ, and name one of `count` things."""
    lists = []
    for k, span in enumerate(spans, 1):
        members: dict[int, None] = {}
        for place in span:
            number = tokens.numbers[place]
            member = int(number) - first
            if not 0 <= member < count or number != member + first or member in members:
                raise InputError(
                    f"line {tokens.line(place)}: the {what} {k} must be different whole numbers "
                    f"from {first} to {count - 1 + first}; found {number}."
                )
            members[member] = None
        lists.append(list(members))
    return lists


def rows_text(covering: Covering) -> str:
    """The instance in the `rows` layout."""
    costs = exact_entries(covering)[0]
    lines = [f"{covering.m} {covering.n}", " ".join(map(costs.text, costs.units.tolist()))]
    for row in covering.rows:
        lines += [str(len(row)), " ".join(map(str, (row + 1).tolist()))]
    return "\n".join(lines) + "\n"
