"""What the report says below its opening, section by section, as far as the runs go."""

from collections.abc import Iterator
from functools import partial

from solvers.parameters import show_only
from swarmtune.errors import plural
from tuning import report
from tuning.analysis.published import beside_published
from tuning.analysis.snapshot import Snapshot
from tuning.report import ablation, by_limit, phrases
from tuning.report.choice import choice_of
from tuning.report.exploration import exploration_of
from tuning.report.instance_section import on_each_instance
from tuning.report.parts import Heading, Part, Plot
from tuning.report.text_tables import TextTable, published_text
from tuning.report.timing import timing_of

MOST_MESSAGES = 30  # of failed runs


def sections(snapshot: Snapshot) -> Iterator[Part]:
    """Gives the parts of all sections of a study, finished or not, in their order."""
    yield from choice_of(snapshot).sections()
    if len(snapshot.ranking()) and snapshot.tuning_runs["cost"].notna().any():
        yield from exploration_of(snapshot.study).sections(snapshot)
    if snapshot.finished:
        yield from _ablation(snapshot)
        yield from timing_of(snapshot).sections()
        yield from on_each_instance(snapshot)
        yield from by_limit.section(snapshot)
    yield from _published(snapshot)
    yield from _failures(snapshot)


def _ablation(snapshot: Snapshot) -> Iterator[Part]:
    if snapshot.ablation is None:
        return
    yield Heading("Which changes mattered")
    if snapshot.ablation["gain"] > 0:
        yield Plot(
            "ablation",
            partial(report.ablation_plot.shares, snapshot.ablation["path"]),
            "From the defaults to the recommendation, with a 95% interval for each step. A hatched "
            "bar is a loss.",
        )
    yield ablation.path_text(snapshot, snapshot.ablation)
    yield " ".join(ablation.sentences(snapshot, snapshot.ablation))
    comparison = exploration_of(snapshot.study).on_ablation(snapshot, snapshot.ablation)
    if comparison:
        yield " ".join(comparison)


def _published(snapshot: Snapshot) -> Iterator[Part]:
    if not snapshot.published or snapshot.runs.empty:
        return
    table = beside_published(snapshot)
    if len(table):
        yield Heading("Beside the published figures")
        yield published_text(table)


def _failures(snapshot: Snapshot) -> Iterator[Part]:
    failed = snapshot.failed_runs
    if failed.empty:
        return
    yield Heading("Failed runs")
    yield (
        f"{plural(len(failed), 'run')} of {snapshot.run_count:,} failed. {phrases.price(snapshot)} "
        "The results command lists them all."
    )
    rows = []
    for message, count in failed["message"].value_counts().head(MOST_MESSAGES).items():
        first = failed[failed["message"] == message].iloc[0]
        label = show_only(snapshot.params[first["configuration"]], snapshot.study.tuned)
        if len(label) > phrases.LONGEST_SETTINGS:
            label = f"configuration {first['configuration']}"
        rows.append(
            [message, f"{count:,}", f"{label} on {first['instance']}, seed {first['seed']}"]
        )
    yield TextTable(["message", "runs", "the first"], rows)
