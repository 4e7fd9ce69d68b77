"""The report's section on the confirmation's runs on each instance."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from tuning import report
from tuning.analysis.curves import MeanCurve, curve_label, mean_curve
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import failed_runs
from tuning.objectives.references import InstanceRow
from tuning.report import phrases
from tuning.report.parts import Heading, Part, Plot
from tuning.report.text_tables import TextTable, figure, fixed, places

# The most instances that a plot shows.
MOST_BOXES = 30
MOST_CURVES = 12


def on_each_instance(snapshot: Snapshot) -> Iterator[Part]:
    """Gives the section, for a finished study."""
    label = snapshot.wording.label
    numbers = phrases.sides(snapshot)
    sides = {side: snapshot.confirming_runs(number) for side, number in numbers.items()}
    instances = _instances_of_both(snapshot, sides)
    shown = _names_to_plot(instances)
    failures = phrases.failures_in_caption(
        pd.concat(sides.values()), "They are not drawn, and are in no mean here."
    )

    caption = "The confirmation's runs, which had no part in the choice."
    if snapshot.study.is_deterministic:
        caption = "The confirmation's runs."
    caption += (
        " A box holds the middle half of them, and its large mark is the median. Few or equal runs "
        "have marks alone."
    )
    if len(shown) < len(instances):
        caption += f" It shows {len(shown)} of {len(instances):,} instances."
    yield Heading("On each instance")
    draw = partial(report.instance_plots.boxes, sides, shown, label)
    yield Plot("instances", draw, caption + failures)
    yield _table(snapshot, sides, instances)
    yield "A success reaches the instance's best-known or given value, where there is one."

    yield from _convergence(snapshot, _evenly(shown, MOST_CURVES), failures)


def _instances_of_both(snapshot: Snapshot, sides: Mapping[str, pd.DataFrame]) -> list[InstanceRow]:
    """Gives the instances on which each side has run, with the test instances first."""
    names = set.intersection(*(set(runs["instance"]) for runs in sides.values()))
    instances = [instance for instance in snapshot.references.instances if instance.name in names]
    return sorted(instances, key=lambda instance: instance.role != "test")


def _names_to_plot(instances: list[InstanceRow]) -> list[str]:
    if len(instances) > MOST_BOXES:
        deciding_role = instances[0].role
        instances = [instance for instance in instances if instance.role == deciding_role]
    return _evenly([instance.name for instance in instances], MOST_BOXES)


def _evenly(names: Sequence[str], most: int) -> list[str]:
    count = min(most, len(names))
    return [names[step * len(names) // count] for step in range(count)]


def _table(
    snapshot: Snapshot, sides: Mapping[str, pd.DataFrame], instances: list[InstanceRow]
) -> TextTable:
    by_instance = {side: runs.groupby("instance") for side, runs in sides.items()}
    decimals = places(sides["recommended"]["cost"].std())
    rows = []
    for instance in instances:
        for side, groups in by_instance.items():
            cells = _cells(snapshot, groups.get_group(instance.name), instance.id, decimals)
            rows.append([instance.name, instance.role, side, *cells])
    header = ["instance", "role", "configuration", "runs", "best", "mean", "deviation"]
    header += [f"mean {snapshot.wording.label}", "success (%)", "seconds"]
    return TextTable(header, rows)


def _cells(snapshot: Snapshot, runs: pd.DataFrame, instance: int, decimals: int) -> list[str]:
    count = f"{len(runs):,}"
    failed = len(failed_runs(runs))
    if failed:
        count += f" ({failed:,} failed)"
    values = runs["value"].dropna()
    if snapshot.references.direction == "maximize":
        best = max(values, default=None)
    else:
        best = min(values, default=None)
    success = snapshot.references.success_rate(runs["value"].to_numpy(float), instance)
    return [
        count,
        figure(best, 10),
        figure(values.astype(float).mean(), 7),
        figure(values.astype(float).std(), 3),
        fixed(runs["cost"].mean(), decimals),
        fixed(success, 0),
        figure(runs["seconds"].mean(), 2),
    ]


def _convergence(snapshot: Snapshot, names: list[str], failures: str) -> Iterator[Part]:
    """Gives the plot of the mean curves, on those of these instances that have any."""
    curves: dict[str, dict[str, MeanCurve]] = {name: {} for name in names}
    for side, number in phrases.sides(snapshot).items():
        for name, runs in snapshot.confirming_runs(number).groupby("instance"):
            if name in curves and (curve := mean_curve(snapshot, runs)):
                curves[str(name)][side] = curve
    curves = {name: sides for name, sides in curves.items() if sides}
    if curves:
        caption = f"The value during a run, as a mean over the confirmation's runs.{failures}"
        labels = (curve_label(snapshot), snapshot.study.effort)
        yield Plot(
            "convergence", partial(report.instance_plots.convergence, curves, *labels), caption
        )
