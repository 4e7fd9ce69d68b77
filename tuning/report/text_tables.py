"""Numbers and tables as text, for the terminal, the report and spreadsheets."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TextIO

import pandas as pd

from solvers.parameters import Params, Value, show
from swarmtune.errors import listed
from tuning.designs.aliases import Aliases
from tuning.designs.anova import Prediction

ALIASES = "The alias table. A share is how much of the effect another could account for."

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class TextTable(NamedTuple):
    """A table whose cells are ready to be printed."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def with_row(self, cells: Sequence[Any]) -> "TextTable":
        """Gives the table with one more row at its foot."""
        return TextTable(self.header, [*self.rows, cells])

    def with_column(self, heading: str, cells: Sequence[Any]) -> "TextTable":
        """Gives the table with one more column at its right."""
        rows = [[*row, cell] for row, cell in zip(self.rows, cells, strict=True)]
        return TextTable([*self.header, heading], rows)


def places(spread: float) -> int:
    """Gives enough decimals to show differences of this size."""
    if not 0 < spread < math.inf:
        return 2
    return min(max(2, 2 - math.floor(math.log10(spread))), 8)


def fixed(number: Any, decimals: int) -> str:
    """Writes a number with so many decimals, and a missing one as a hyphen."""
    if pd.isna(number):
        return "-"
    if abs(number) >= 1e15:
        return f"{number:.6g}"
    return f"{number:.{decimals}f}"


def figure(number: Any, digits: int = 6) -> str:
    """Writes a number with so many digits, but with all that stand before the point."""
    if pd.isna(number):
        return "-"
    if 10**digits <= abs(number) < 1e15:
        return f"{number:.0f}"
    return f"{number:.{digits}g}"


def quoted(number: float, sign: str = "") -> str:
    """Writes a number for a sentence.

    Args:
        number: it gets four decimals, unless those would say too little or too much.
        sign: "+" gives a positive number its sign too.
    """
    if 1e3 <= abs(number) < 1e9:
        return f"{number:{sign}.1f}"
    if not number or 1e-3 <= abs(number) < 1e3:
        return f"{number:{sign}.4f}"
    return f"{number:{sign}.4g}"


def p_value(p: Any) -> str:
    """Writes a p-value with four decimals."""
    if not pd.isna(p) and p < 0.0001:
        return "<0.0001"
    return fixed(p, 4)


def brief(value: Value) -> str:
    """Writes a parameter's value, and rounds a float to six digits."""
    if isinstance(value, float):
        return f"{value:g}"
    return show(value)


def between(interval: list[float]) -> str:
    """Writes an interval as in "1.5 to 2"."""
    return " to ".join(figure(end) for end in interval)


def response_text(response: pd.DataFrame) -> TextTable:
    """Lays out a response table with a row for each factor, and a star at its best level."""
    decimals = places(response["delta"].max())
    most_levels = response["factor"].value_counts().max()
    rows = []
    for factor, levels in response.groupby("factor", sort=False):
        row = [factor, levels["rank"].iloc[0], fixed(levels["delta"].iloc[0], decimals)]
        for entry in levels.to_dict("records"):
            star = "*" if entry["best"] else " "
            row.append(f"{show(entry['level'])}: {fixed(entry['mean'], decimals)}{star}")
        rows.append(row + [""] * (most_levels - len(levels)))
    headings = [f"level {number} " for number in range(1, most_levels + 1)]
    return TextTable(["factor", "rank", "delta", *headings], rows)


def interaction_text(means: pd.DataFrame) -> TextTable:
    """Lays out the means at each pair of two factors' levels."""
    decimals = places(means.max().max() - means.min().min())
    rows = []
    for level, row in zip(means.index, means.to_numpy(), strict=True):
        cells = [fixed(mean, decimals) for mean in row]
        rows.append([f"{means.index.name}={show(level)}", *cells])
    headings = [f"{means.columns.name}={show(level)}" for level in means.columns]
    return TextTable(["", *headings], rows)


def alias_text(aliases: Aliases) -> TextTable:
    """Lays out what else could account for each effect."""
    rows = [[effect, _with_shares(others)] for effect, others in aliases.items() if others]
    clear = [effect for effect, others in aliases.items() if not others]
    if clear:
        rows.append([listed(clear, 8), "no main effect, and no interaction of two factors"])
    return TextTable(["effect", "is aliased with"], rows)


def prediction_text(prediction: Prediction, label: str) -> str:
    """Says what the effects predict.

    Args:
        prediction: at the best levels.
        label: the name of the statistic.
    """
    text = f"At the best levels, the effects predict a {label} of {figure(prediction.value)}"
    if prediction.interval:
        text += f", 95% interval {between(prediction.interval)}"
    return f"{text}."


def anova_text(anova: pd.DataFrame, pooled: Sequence[str] = ()) -> TextTable:
    """Lays out an analysis of variance.

    Args:
        anova: its table.
        pooled: the effects that count as error.
    """
    rows = []
    for entry in anova.to_dict("records"):
        source = entry["source"]
        if source in pooled:
            source += " (pooled)"
        squares = [figure(entry["ss"]), figure(entry["ms"])]
        test = [figure(entry["F"], 4), p_value(entry["p"])]
        rows.append([source, entry["df"], *squares, *test, fixed(entry["contribution"], 1)])
    header = ["source", "df", "sum of squares", "mean square", "F", "p", "contribution (%)"]
    return TextTable(header, rows)


def anova_note(anova: pd.DataFrame) -> str:
    """Says why an analysis of variance has no p-values. The text is empty if it has some."""
    error = anova.iloc[-2]  # the total is the last row
    if not error["df"]:
        return "The design is saturated: no degree of freedom is left for error, so there is no p."
    if not error["ss"]:
        return "The effects fit exactly, so there is no p."
    return ""


def sets_text(sets: dict[str, Params], names: Sequence[str]) -> TextTable:
    """Lays out parameter sets side by side.

    Args:
        sets: by the headings of their columns.
        names: the parameters. Each gets a row if it is active in some set.
    """
    rows = []
    for name in names:
        if any(name in params for params in sets.values()):
            values = [show(params.get(name, "-")) for params in sets.values()]
            rows.append([name, *values])
    return TextTable(["parameter", *sets], rows)


def published_text(table: pd.DataFrame) -> TextTable:
    """Lays out our figures beside a paper's, without the empty columns."""
    table = table.loc[:, (table != "").any()]
    rows = []
    for row in table.itertuples(index=False):
        rows.append([_published_cell(cell) for cell in row])
    return TextTable([str(heading) for heading in table], rows)


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    """Writes a table. Text that a spreadsheet would take for a formula gets an apostrophe first."""
    written = table.copy()
    for name, column in table.items():
        if str(name).startswith("params.") or name == "level":
            written[str(name)] = [_csv_level(level) for level in column]
        elif not pd.api.types.is_numeric_dtype(column):
            written[str(name)] = column.astype(object).map(_csv_cell)
    header = [_csv_cell(str(name)) for name in table]
    written.to_csv(file, header=header, index=False, lineterminator="\n")


def _with_shares(shares: dict[str, float]) -> str:
    names = []
    for name, share in shares.items():
        if share < 1:
            name += f" ({share:.0%})"
        names.append(name)
    return listed(names, 6)


def _published_cell(cell: object) -> object:
    if not isinstance(cell, float):
        return cell
    decimals = 2 if abs(cell) >= 100 else 4
    return f"{cell:.{decimals}f}".rstrip("0").rstrip(".")


def _csv_level(level: Any) -> Any:
    if level is None:  # for a parameter it is a value, and no empty cell
        return show(level)
    return _csv_cell(level)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    if pd.isna(value):
        return value
    return show(value)
