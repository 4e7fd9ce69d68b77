"""Tables as rows of text, for the terminal, the report and spreadsheets."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TextIO

import pandas as pd

from solvers.parameters import Params, Value, show
from swarmtune.errors import listed
from tuning.designs.aliases import Aliases
from tuning.designs.anova import Prediction

ALIASES = "The alias table. A share is how much of the effect another could account for."


class TextTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def places(spread: float) -> int:
    """Enough decimals to show differences of this size."""
    return min(max(2, 2 - math.floor(math.log10(spread))), 8) if 0 < spread < math.inf else 2


def fixed(number: Any, decimals: int) -> str:
    if pd.isna(number):
        return "-"
    return f"{number:.{decimals}f}" if abs(number) < 1e15 else f"{number:.6g}"


def figure(number: Any, digits: int = 6) -> str:
    """With that many digits, but a whole number in full."""
    if pd.isna(number):
        return "-"
    return f"{number:.0f}" if 10**digits <= abs(number) < 1e15 else f"{number:.{digits}g}"


def quoted(number: float, sign: str = "") -> str:
    """For a sentence: with four decimals, unless those would say too little or too much."""
    if 1e3 <= abs(number) < 1e9:
        return f"{number:{sign}.1f}"
    return (
        f"{number:{sign}.4f}" if not number or 1e-3 <= abs(number) < 1e3 else f"{number:{sign}.4g}"
    )


def p_value(p: Any) -> str:
    return "-" if pd.isna(p) else "<0.0001" if p < 0.0001 else f"{p:.4f}"


def brief(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else show(value)


def response_text(response: pd.DataFrame) -> TextTable:
    rows, decimals = [], places(response["delta"].max())
    for factor, own in response.groupby("factor", sort=False):
        means = [
            f"{show(level)}: {fixed(mean, decimals)}{'*' if best else ' '}"
            for level, mean, best in zip(own["level"], own["mean"], own["best"], strict=True)
        ]
        rows.append([factor, own["rank"].iloc[0], fixed(own["delta"].iloc[0], decimals), *means])
    width = max(map(len, rows))
    header = ["factor", "rank", "delta", *(f"level {k + 1} " for k in range(width - 3))]
    return TextTable(header, [row + [""] * (width - len(row)) for row in rows])


def interaction_text(means: pd.DataFrame) -> TextTable:
    decimals = places(means.max().max() - means.min().min())
    rows = [
        [f"{means.index.name}={show(level)}", *(fixed(mean, decimals) for mean in row)]
        for level, row in zip(means.index, means.to_numpy(), strict=True)
    ]
    return TextTable(
        ["", *(f"{means.columns.name}={show(level)}" for level in means.columns)], rows
    )


def alias_text(aliases: Aliases) -> TextTable:
    def shown(others: dict[str, float]) -> str:
        names = (name + f" ({share:.0%})" * (share < 1) for name, share in others.items())
        return listed(names, 6)

    rows = [[effect, shown(others)] for effect, others in aliases.items() if others]
    if clear := [effect for effect, others in aliases.items() if not others]:
        rows.append([listed(clear, 8), "no main effect, and no interaction of two factors"])
    return TextTable(["effect", "is aliased with"], rows)


def prediction_text(prediction: Prediction, label: str) -> str:
    value, interval, _ = prediction
    how_sure = f", 95% interval {between(interval)}" if interval else ""
    return f"At the best levels, the effects predict a {label} of {figure(value)}{how_sure}."


def between(interval: list[float]) -> str:
    return " to ".join(map(figure, interval))


def anova_text(anova: pd.DataFrame, pooled: Sequence[str] = ()) -> TextTable:
    rows = [
        [
            source + " (pooled)" * (source in pooled),
            df,
            figure(ss),
            figure(ms),
            figure(f, 4),
            p_value(p),
            fixed(share, 1),
        ]
        for source, df, ss, ms, f, p, share in anova.itertuples(index=False)
    ]
    header = ["source", "df", "sum of squares", "mean square", "F", "p", "contribution (%)"]
    return TextTable(header, rows)


def anova_note(anova: pd.DataFrame) -> str:
    if not anova["df"].iloc[-2]:
        return "The design is saturated: no degree of freedom is left for error, so there is no p."
    return "" if anova["ss"].iloc[-2] else "The effects fit exactly, so there is no p."


def sets_text(sets: dict[str, Params], names: Sequence[str]) -> TextTable:
    """A row for each parameter that is active in one of them, and a column for each set."""
    rows = [
        [name, *(show(params.get(name, "-")) for params in sets.values())]
        for name in names
        if any(name in params for params in sets.values())
    ]
    return TextTable(["parameter", *sets], rows)


def published_text(table: pd.DataFrame) -> TextTable:
    def short(cell: object) -> object:
        if not isinstance(cell, float):
            return cell
        return f"{cell:.{2 if abs(cell) >= 100 else 4}f}".rstrip("0").rstrip(".")

    table = table.loc[:, (table != "").any()]
    rows = [list(map(short, row)) for row in table.itertuples(index=False)]
    return TextTable(list(map(str, table)), rows)


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
        return value if pd.isna(value) else show(value)

    written = table.copy()
    for name, column in table.items():
        if str(name).startswith("params.") or name == "level":  # where None is a value
            written[str(name)] = [show(one) if one is None else cell(one) for one in column]
        elif not pd.api.types.is_numeric_dtype(column):
            written[str(name)] = column.astype(object).map(cell)
    header = [cell(str(name)) for name in table]
    written.to_csv(file, header=header, index=False, lineterminator="\n")
