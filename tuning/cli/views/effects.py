"""The tables that `analyze` and a `taguchi` study both print."""

from collections.abc import Iterable, Sequence

import pandas as pd

from tuning.cli.terminal import echo, echo_table
from tuning.designs.aliases import Aliases
from tuning.report.text_tables import ALIASES, alias_text, anova_note, anova_text, interaction_text


def echo_interactions(tables: Iterable[pd.DataFrame], label: str) -> None:
    """Prints each interaction's table of means.

    Args:
        tables: one for each pair of factors, which name its rows and its columns.
        label: what the means are of.
    """
    for means in tables:
        echo(f"Interaction {means.index.name}:{means.columns.name}, {label}", bold=True)
        echo_table(*interaction_text(means), "<>")
        echo()


def echo_anova(anova: pd.DataFrame, label: str, pooled: Sequence[str] = ()) -> None:
    """Prints an analysis of variance, with its notes.

    Args:
        anova: the table.
        label: what was analysed.
        pooled: the names of the effects that count as error.
    """
    echo(f"Analysis of variance for {label}", bold=True)
    echo_table(*anova_text(anova, pooled), "<>")
    note = anova_note(anova)
    if note:
        echo(f"  {note}")
    if pooled:
        echo("  The error includes the pooled effects. If they were chosen for being small, then")
        echo("  the p-values are too low and the intervals too narrow.")


def echo_aliases(aliases: Aliases) -> None:
    """Prints the alias table, if there is one."""
    if aliases:
        echo(f"\n{ALIASES}")
        echo_table(*alias_text(aliases), "<")
