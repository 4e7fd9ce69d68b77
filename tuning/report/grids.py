"""Tables as rows of text, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from solvers.parameters import Params, Value, show


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def places(spread: float) -> int:
    """Enough decimals to show differences of this size."""
    return min(max(2, 2 - math.floor(math.log10(spread))), 8) if 0 < spread < math.inf else 2


def fixed(number: Any, decimals: int) -> str:
    return (
        "-"
        if pd.isna(number)
        else f"{number:.{decimals}f}"
        if abs(number) < 1e15
        else f"{number:.6g}"
    )


def figure(number: Any, digits: int = 6) -> str:
    """With that many digits, but a whole number in full."""
    if pd.isna(number):
        return "-"
    return f"{number:.0f}" if 10**digits <= abs(number) < 1e15 else f"{number:.{digits}g}"


def p_value(p: Any) -> str:
    return "-" if pd.isna(p) else "<0.0001" if p < 0.0001 else f"{p:.4f}"


def brief(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else show(value)


def response_grid(response: pd.DataFrame) -> Grid:
    rows, decimals = [], places(response["delta"].max())
    for factor, own in response.groupby("factor", sort=False):
        means = [
            f"{show(level)}: {fixed(mean, decimals)}{'*' if best else ' '}"
            for level, mean, best in zip(own["level"], own["mean"], own["best"], strict=True)
        ]
        rows.append([factor, own["rank"].iloc[0], fixed(own["delta"].iloc[0], decimals), *means])
    width = max(map(len, rows))
    header = ["factor", "rank", "delta", *(f"level {k + 1} " for k in range(width - 3))]
    return Grid(header, [row + [""] * (width - len(row)) for row in rows])


def anova_grid(anova: pd.DataFrame) -> Grid:
    rows = [
        [source, df, figure(ss), figure(ms), figure(f, 4), p_value(p), fixed(share, 1)]
        for source, df, ss, ms, f, p, share in anova.itertuples(index=False)
    ]
    header = ["source", "df", "sum of squares", "mean square", "F", "p", "contribution (%)"]
    return Grid(header, rows)


def anova_note(anova: pd.DataFrame) -> str:
    if not anova["df"].iloc[-2]:
        return "The design is saturated: no degree of freedom is left for error, so there is no p."
    return "" if anova["ss"].iloc[-2] else "The main effects fit exactly, so there is no p."


def sets_grid(sets: dict[str, Params], names: Sequence[str]) -> Grid:
    """A row for each parameter that is active in one of them, and a column for each set."""
    rows = [
        [name, *(show(params.get(name, "-")) for params in sets.values())]
        for name in names
        if any(name in params for params in sets.values())
    ]
    return Grid(["parameter", *sets], rows)


def published_grid(table: pd.DataFrame) -> Grid:
    def short(cell: object) -> object:
        if not isinstance(cell, float):
            return cell
        return f"{cell:.{2 if abs(cell) >= 100 else 4}f}".rstrip("0").rstrip(".")

    table = table.loc[:, (table != "").any()]
    return Grid(
        list(map(str, table)), [list(map(short, row)) for row in table.itertuples(index=False)]
    )
