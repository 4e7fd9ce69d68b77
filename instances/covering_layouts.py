"""OR-Library's two layouts for set covering. Both start with `m n` and count from 1."""

from dataclasses import dataclass

from instances.covering import Covering, exact_entries
from instances.errors import InputError
from instances.tokens import Tokens


@dataclass(frozen=True)
class _Reading:
    layout: str
    costs: list[object]
    rows: list[list[int]]
    aligned: bool

    def follows_lines(self) -> bool:
        return self.aligned

    def instance(self) -> Covering:
        covering = Covering(self.costs, self.rows)  # type: ignore[arg-type]
        covering.layout = self.layout
        return covering


def by_rows(tokens: Tokens) -> list[_Reading]:
    """The n costs; then for each row a count and that many columns."""
    m, n = tokens.count(0, "the number of rows"), tokens.count(1, "the number of columns")
    if 2 + n > len(tokens):
        raise tokens.cut_short(f"after {len(tokens) - 2:,} of the {n:,} costs")
    at, rows, aligned = 2 + n, [], True
    for i in range(m):
        aligned &= tokens.starts_line(at)
        rows.append(_members(tokens, at, n, f"columns of row {i + 1}"))
        at += 1 + len(rows[-1])
    tokens.expect_end(at)
    return [_Reading("rows", list(tokens.numbers[2 : 2 + n]), rows, aligned)]


def by_columns(tokens: Tokens) -> list[_Reading]:
    """For each column its cost, a count and that many rows."""
    m, n = tokens.count(0, "the number of rows"), tokens.count(1, "the number of columns")
    if m > len(tokens):
        raise tokens.cut_short(f"too soon to name each of {m:,} rows")
    rows: list[list[int]] = [[] for _ in range(m)]
    costs: list[object] = []
    at, aligned = 2, True
    for j in range(n):
        aligned &= tokens.starts_line(at)
        covered = _members(tokens, at + 1, m, f"rows of column {j + 1}")
        costs.append(tokens.numbers[at])
        for i in covered:
            rows[i].append(j)
        at += 2 + len(covered)
    tokens.expect_end(at)
    return [_Reading("rail", costs, rows, aligned)]


def _members(tokens: Tokens, at: int, highest: int, what: str) -> list[int]:
    """A count, and then that many different numbers from 1 to `highest`; returned from 0."""
    count = tokens.count(at, f"the count of the {what}", least=0)
    listed = tokens.numbers[at + 1 : at + 1 + count]
    if len(listed) < count:
        raise tokens.cut_short(f"after {len(listed):,} of the {count:,} {what}")
    members: dict[int, None] = {}
    for place, number in enumerate(listed, at + 1):
        if not 1 <= number <= highest or number != int(number) or int(number) - 1 in members:
            raise InputError(
                f"line {tokens.line(place)}: the {what} must be different whole numbers from 1 to "
                f"{highest}; found {number}."
            )
        members[int(number) - 1] = None
    return list(members)


def rows_text(covering: Covering) -> str:
    """The instance in the `rows` layout."""
    costs = exact_entries(covering)[0]
    lines = [f"{covering.m} {covering.n}", " ".join(map(costs.text, costs.units.tolist()))]
    for row in covering.rows:
        lines += [str(len(row)), " ".join(map(str, (row + 1).tolist()))]
    return "\n".join(lines) + "\n"
