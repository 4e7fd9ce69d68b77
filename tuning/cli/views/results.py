"""`swarmtune results`, `export`, `report`, `sync`, `compare` and `published`."""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from swarmtune.errors import InputError, excerpt
from tuning import report
from tuning.analysis.comparison import Compared, compare_studies
from tuning.analysis.curves import curves_frame
from tuning.analysis.published import beside_published
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import echo, echo_json, echo_table, notify
from tuning.report import exports
from tuning.report.export_formats import format_named
from tuning.report.text_tables import TextTable, fixed, p_value, published_text, write_csv
from tuning.storage.folder import FILE, reading
from tuning.tracking.store import choose_store
from tuning.tracking.tracker import synchronize


def results(folder: Path, *, curves: bool) -> None:
    """Prints every run of the study in a folder as CSV, or else every point of their curves."""
    snapshot = Snapshot(folder)
    write_csv(curves_frame(snapshot) if curves else snapshot.results(), sys.stdout)


def export(
    folder: Path,
    format_name: str,
    *,
    top: int | None,
    by: Sequence[str],
    fewest: bool,
    at_least: Sequence[str],
    at_most: Sequence[str],
) -> None:
    """Prints an export, and on standard error what its reader has to know.

    Args:
        folder: that of the study.
        format_name: such as `json`.
        top: how many parameter sets, if the user says so.
        by: the word `instance`, or patterns for the names of a group of instances.
        fewest: whether to export the fewest changes that an ablation has found.
        at_least: lower bounds such as `accuracy=0.9`, which pick a member of a front.
        at_most: upper bounds, which do the same.
    """
    form = format_named(format_name)
    picking = exports.Picking(
        by=by,
        fewest=fewest,
        at_least=dict(map(_bound, at_least)),
        at_most=dict(map(_bound, at_most)),
    )
    snapshot = Snapshot(folder)
    exported = exports.export_for(snapshot, form, top, picking)
    sys.stdout.buffer.write(form.write(exported).encode(errors="replace"))
    for warning in exports.warnings(exported, form):
        notify(warning)
    if not snapshot.finished:
        notify("The study has not finished: these are its leaders so far, and none is confirmed.")
        for caveat in exported.choice.leader_caveats():
            notify(caveat)
    elif by:
        notify("A group's choice is not confirmed. To confirm it, run a study on that group.")


def write_report(folder: Path, out: Path | None) -> None:
    """Writes the report, and prints the path of its page.

    Args:
        folder: that of the study.
        out: where to write it, if not into that folder.
    """
    page = report.page.write_report(Snapshot(folder), out or folder)
    echo(str(page))


def sync(folder: Path, tracking_uri: str | None, experiment: str | None) -> None:
    """Copies a study into an MLflow store.

    Args:
        folder: that of the study.
        tracking_uri: the store, if the user names one.
        experiment: the same for the experiment.
    """
    synchronize(folder, choose_store(tracking_uri, folder.resolve().parent, experiment))
    notify(f"MLflow has all that {folder} holds.")


def compare(folders: list[Path], *, defaults: bool, as_json: bool) -> None:
    """Prints studies' recommendations side by side.

    Args:
        folders: those of finished studies.
        defaults: whether each study's defaults take part too.
        as_json: whether to print one JSON document.
    """
    compared = compare_studies(folders, defaults)
    for warning in compared.warnings:
        notify(f"Warning: {warning}")
    if as_json:
        echo_json(
            {
                "contenders": compared.contenders.to_dict("index"),
                f"{compared.wording.name}s": compared.costs.to_dict(),
                "pairs": compared.pairs.to_dict("records"),
                "friedman_p": compared.friedman_p,
                "warnings": compared.warnings,
            }
        )
        return
    _echo_costs(compared)
    _echo_ranks(compared)
    _echo_pairs(compared)


def published(place: Path) -> None:
    """Prints studies' figures beside their papers'.

    Args:
        place: a study's folder, or a folder that holds some.
    """
    candidates = sorted(file.parent for file in place.glob(f"*/{FILE}"))
    if (place / FILE).exists() or not candidates:
        candidates = [place]
    folders = [folder for folder in candidates if _has_published(folder)]
    if not folders:
        raise InputError(f"no study in {place} has published figures. See `swarmtune studies`.")
    for folder in folders:
        _echo_published(Snapshot(folder))


def _echo_costs(compared: Compared) -> None:
    rows = []
    for instance, costs in compared.costs.iterrows():
        cells = [fixed(cost, 4) for cost in costs]
        rows.append([instance, *cells])
    echo(f"Mean {compared.wording.label} on each instance", bold=True)
    echo_table(["instance", *compared.costs], rows, "<>")


def _echo_ranks(compared: Compared) -> None:
    rows = []
    for name, contender in compared.contenders.to_dict("index").items():
        mean = fixed(contender[compared.wording.name], 4)
        rows.append([name, mean, fixed(contender["rank"], 2), contender["best_on"]])
    table = TextTable(["", f"mean {compared.wording.label}", "mean rank", "best on"], rows)
    if "failed" in compared.contenders:
        table = table.with_column("failed runs", compared.contenders["failed"].tolist())
    echo("\nFriedman ranks", bold=True)
    echo_table(table.header, table.rows, "<>")
    if compared.friedman_p is not None:
        echo(f"  Friedman's p: {p_value(compared.friedman_p)}")


def _echo_pairs(compared: Compared) -> None:
    rows = []
    for pair in compared.pairs.to_dict("records"):
        counts = [pair["wins"], pair["ties"], pair["losses"]]
        tests = [p_value(pair["p"]), p_value(pair["p_holm"])]
        rows.append([pair["first"], pair["second"], *counts, *tests])
    echo("\nWilcoxon's signed ranks over the instances", bold=True)
    header = ["", "against", "wins", "ties", "losses", "p", "p with Holm's correction"]
    echo_table(header, rows, "<<>")


def _echo_published(snapshot: Snapshot) -> None:
    name = snapshot.folder.name
    if not snapshot.finished:
        name += " (not finished)"
    echo(f"{name}: {snapshot.published['description']}", bold=True)
    figures = beside_published(snapshot)
    if len(figures):
        table = published_text(figures)
        echo_table(table.header, table.rows, "<")
    left_out = len(snapshot.published["rows"]) - len(figures)
    if left_out:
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
