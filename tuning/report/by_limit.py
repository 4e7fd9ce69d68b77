"""The report's section on how the best setting changes with the limit."""

from collections.abc import Iterator

from tuning.analysis.by_limit import BestAt, best_by_limit
from tuning.analysis.curves import curve_label
from tuning.analysis.snapshot import Snapshot
from tuning.report.parts import Heading, Part
from tuning.report.text_tables import TextTable, brief, figure

MOST_PARAMETERS = 12


def section(snapshot: Snapshot) -> Iterator[Part]:
    """Gives the section, for a finished study that has curves or short runs to show it."""
    columns = best_by_limit(snapshot)
    if not columns:
        return
    study = snapshot.study
    source = "its runs' curves"
    unit = study.effort
    if study.fidelities and not snapshot.objectives.lead.curve_mean:
        source = "its short runs"
        unit = study.fidelities.limit
    yield Heading("The best setting at each limit")
    yield (
        f"The study's best configuration at each limit, by {source}. These are estimates from the "
        "training instances. They are not confirmed, and small differences may be luck."
    )
    header = [unit, *(f"{column.limit:,.12g}" for column in columns), "recommended"]
    label = curve_label(snapshot)
    rows = [
        *_parameter_rows(snapshot, columns),
        [f"its {label}", *(figure(column.cost, 3) for column in columns), ""],
        [
            f"the recommendation's {label}",
            *(figure(column.recommended_cost, 3) for column in columns),
            "",
        ],
    ]
    yield TextTable(header, rows)


def _parameter_rows(snapshot: Snapshot, columns: list[BestAt]) -> list[list[str]]:
    """Gives a row for each parameter that changes, the most important first."""
    shares = snapshot.importance()
    names = snapshot.study.tuned if shares is None else list(shares.index)
    choices = [*(snapshot.params[column.configuration] for column in columns), snapshot.recommended]
    rows = []
    for name in names:
        values = [brief(params.get(name, "-")) for params in choices]
        if len(set(values)) > 1:
            rows.append([name, *values])
    return rows[:MOST_PARAMETERS]
