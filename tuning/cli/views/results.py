"""`swarmtune results`, `export`, `report`, `sync`, `compare` and `published`."""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from swarmtune.errors import InputError, excerpt
from tuning import report
from tuning.analysis.comparison import compare_studies
from tuning.analysis.published import beside_published
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import echo, echo_json, echo_table, notify
from tuning.report.exports import Picking, export_as, require_format
from tuning.report.exports import warnings as export_warnings
from tuning.report.text_tables import fixed, p_value, published_text, write_csv
from tuning.report.verdict import FIRST_ONLY
from tuning.storage.folder import FILE, reading
from tuning.tracking.store import choose_store
from tuning.tracking.tracker import synchronize


def results(folder: Path) -> None:
    write_csv(Snapshot(folder).results(), sys.stdout)


def export(
    folder: Path,
    form: str,
    top: int | None,
    by: Sequence[str],
    fewest: bool,
    at_least: Sequence[str],
    at_most: Sequence[str],
) -> None:
    require_format(form)
    picking = Picking(by, fewest, dict(map(_bound, at_least)), dict(map(_bound, at_most)))
    snapshot = Snapshot(folder)
    sys.stdout.buffer.write(export_as(snapshot, form, top, picking).encode(errors="replace"))
    for warning in export_warnings(snapshot, form, top, picking):
        notify(warning)
    if not snapshot.finished:
        notify("The study has not finished: these are its leaders so far, and none is confirmed.")
        if snapshot.study.objectives.has_several:
            notify(FIRST_ONLY)
    elif by:
        notify("A group's choice is not confirmed. To confirm it, run a study on that group.")


def write_report(folder: Path, out: Path | None) -> None:
    snapshot = Snapshot(folder)
    echo(str(report.page.write_report(snapshot, out or folder)))


def sync(folder: Path, tracking_uri: str | None) -> None:
    synchronize(folder, choose_store(tracking_uri, folder.resolve().parent))
    notify(f"MLflow has all that {folder} holds.")


def compare(folders: list[Path], defaults: bool, as_json: bool) -> None:
    costs, contenders, pairs, friedman_p, warnings, words = compare_studies(folders, defaults)
    for warning in warnings:
        notify(f"Warning: {warning}")
    if as_json:
        tables = {"contenders": contenders.to_dict("index"), f"{words.name}s": costs.to_dict()}
        tests = {"pairs": pairs.to_dict("records"), "friedman_p": friedman_p}
        echo_json(tables | tests | {"warnings": warnings})
        return
    echo(f"Mean {words.label} on each instance", bold=True)
    rows = [[name, *(fixed(cost, 4) for cost in own)] for name, *own in costs.itertuples()]
    echo_table(["instance", *costs], rows, "<>")
    echo("\nFriedman ranks", bold=True)
    rows = [[n, fixed(c, 4), fixed(r, 2), *more] for n, c, r, *more in contenders.itertuples()]
    header = ["", f"mean {words.label}", "mean rank", "best on"]
    echo_table(header + ["failed runs"] * ("failed" in contenders), rows, "<>")
    if friedman_p is not None:
        echo(f"  Friedman's p: {p_value(friedman_p)}")
    echo("\nWilcoxon's signed ranks over the instances", bold=True)
    rows = [[*row[:5], *map(p_value, row[5:])] for row in pairs.itertuples(index=False)]
    header = ["", "against", "wins", "ties", "losses", "p", "p with Holm's correction"]
    echo_table(header, rows, "<<>")


def published(place: Path) -> None:
    """`place` is a study's folder, or holds some."""
    inside = sorted(file.parent for file in place.glob(f"*/{FILE}"))
    candidates = [place] if (place / FILE).exists() or not inside else inside
    if not (folders := list(filter(_has_published, candidates))):
        raise InputError(f"no study in {place} has published figures. See `swarmtune studies`.")
    for snapshot in map(Snapshot, folders):
        state = "" if snapshot.finished else " (not finished)"
        echo(f"{snapshot.folder.name}{state}: {snapshot.published['description']}", bold=True)
        if len(table := beside_published(snapshot)):
            echo_table(*published_text(table), "<")
        if left_out := len(snapshot.published["rows"]) - len(table):
            echo(f"  This study has no runs for {left_out} of the table's rows.")
        echo()


def _bound(text: str) -> tuple[str, float]:
    figure, _, number = text.rpartition("=")
    with suppress(ValueError):
        if figure and math.isfinite(float(number)):
            return figure.strip(), float(number)
    raise InputError(f"a bound is a name and a number, as in seconds=2; found {excerpt(text)}.")


def _has_published(folder: Path) -> bool:
    with reading(folder) as record:
        return record.fact("published") is not None
