"""The report's section on the confirmation's runs on each instance."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import failed_runs
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import InstanceRow
from tuning.report import phrases
from tuning.report.parts import Heading, MeanCurve, Part, Plot
from tuning.report.text_tables import TextTable, figure, fixed, places
from tuning.storage.record import Record

# The most instances that a plot shows.
MOST_BOXES = 30
MOST_CURVES = 12


def on_each_instance(snapshot: Snapshot, record: Record) -> Iterator[Part]:
    """Gives the section.

    Args:
        snapshot: a finished study.
        record: its record, which has the runs' curves.
    """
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

    if snapshot.objectives.lead.figure != "value":  # a run's curve is of its value
        return
    curves = _curves(snapshot, record, _evenly(shown, MOST_CURVES))
    if curves:
        caption = f"The best value so far, as a mean over the confirmation's runs.{failures}"
        draw = partial(report.instance_plots.convergence, curves, label)
        yield Plot("convergence", draw, caption)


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


def _curves(
    snapshot: Snapshot, record: Record, names: list[str]
) -> dict[str, dict[str, MeanCurve]]:
    """Gives the mean curves by instance and side, for those of the instances that have any."""
    by_instance: dict[str, dict[str, MeanCurve]] = {name: {} for name in names}
    for side, number in phrases.sides(snapshot).items():
        runs = snapshot.confirming_runs(number)
        runs = runs[runs["instance"].isin(names)]
        stored = {stage: record.curves(number, stage) for stage in runs["stage"].unique()}
        for name, on_instance in runs.groupby("instance"):
            keys = zip(on_instance["stage"], on_instance["block"], strict=True)
            curves = [stored[stage][block] for stage, block in keys if block in stored[stage]]
            if curves:
                by_instance[str(name)][side] = _mean_curve(snapshot, on_instance, curves)
    return {name: sides for name, sides in by_instance.items() if sides}


def _mean_curve(snapshot: Snapshot, runs: pd.DataFrame, curves: list[list[float]]) -> MeanCurve:
    length = max(len(curve) for curve in curves)
    # A run that ended early keeps its value.
    padded = [curve + curve[-1:] * (length - len(curve)) for curve in curves]
    instances = np.full(length, runs["instance_id"].iloc[0])
    outcomes = Outcomes.of(instances, {"value": np.mean(padded, axis=0)})
    return MeanCurve(
        evaluations=np.minimum(2.0 ** np.arange(length), runs["evaluations"].max()),
        costs=snapshot.objectives.lead.costs(outcomes),
    )
