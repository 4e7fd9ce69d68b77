"""The formats that an export is written in."""

import io
import json
import shlex
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError, unknown
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import Confirmation
from tuning.report import latex, phrases, soundness
from tuning.report.choice import Choice, choice_of
from tuning.report.text_tables import sets_text, write_csv
from tuning.report.timing import timing_of
from tuning.space.parameter import Json
from tuning.storage.folder import reading
from tuning.storage.origin import folder_of_paths
from tuning.toml import toml_text


class RankedSet(NamedTuple):
    """One parameter set of an export.

    Attributes:
        group: the group of instances that it is for, or None if it is for all.
        rank: its place in that group, from 1.
        entry: its part of the document.
    """

    group: str | None
    rank: int
    entry: Json


class Export(NamedTuple):
    """An export that has been worked out.

    Attributes:
        document: it holds all that is exported, as plain data.
        snapshot: the study.
        choice: what shows its sets in a table.
    """

    document: Json
    snapshot: Snapshot
    choice: Choice

    def sets(self) -> list[RankedSet]:
        """Gives the sets of each group if it has groups, and else those for all instances."""
        sets = []
        for best in self.document.get("groups", [self.document]):
            for rank, entry in enumerate([best, *best["alternatives"]], 1):
                sets.append(RankedSet(best.get("group"), rank, entry))
        return sets

    def cautions(self) -> list[str]:
        """Says what the judge has against the first set."""
        snapshot = self.snapshot
        if "changes" in self.document:
            assert snapshot.ablation and snapshot.ablation["fewest"]
            judgement = snapshot.judgement_of_fewest(snapshot.ablation["fewest"])
        else:
            number = snapshot.number_of(self.document["params"])
            assert number is not None
            judgement = snapshot.judgement(number)
        verdict = None
        if snapshot.finished:
            verdict = choice_of(snapshot).deciding_verdict(self.confirmation().verdict)
        return soundness.cautions(judgement, verdict)

    def confirmation(self) -> Confirmation:
        """Gives the confirmation of the first set, which only a finished study has."""
        return Confirmation.from_json(self.document["confirmation"], self.snapshot.wording.name)


class Format(NamedTuple):
    """One way of writing an export.

    Attributes:
        file: its name in MLflow.
        write: gives an export's text.
        default_sets: how many sets it has unless the user says so. None leaves it to the `Choice`.
        has_failures: whether it has a place for the count of a set's failed runs.
    """

    file: str
    write: Callable[[Export], str]
    default_sets: int | None
    has_failures: bool = True


def format_named(name: str) -> Format:
    """Gives the format of this name, or raises `InputError`."""
    if name not in FORMATS:
        raise unknown("format", name, FORMATS)
    return FORMATS[name]


def _json(export: Export) -> str:
    return json.dumps(export.document, indent=2, allow_nan=False) + "\n"


def _toml(export: Export) -> str:
    return toml_text(export.document)


def _args(export: Export) -> str:
    """Writes a line for each set, and a comment before each group."""
    study = export.snapshot.study
    lines = []
    for ranked in export.sets():
        if ranked.group is not None and ranked.rank == 1:
            lines.append(f"# {ranked.group!r}")
        params = ranked.entry["params"]
        words = study.target.arguments(study.revision, list(study.parameters), params)
        lines.append(shlex.join(words))
    return "\n".join(lines) + "\n"


def _native(export: Export) -> str:
    snapshot = export.snapshot
    study = snapshot.study
    options_file = study.target.options_file(study.revision)
    if options_file is None:
        raise InputError(
            f"only a profile has an options file of its own, and {study.solver} is none. Use "
            "another format, such as args."
        )
    if "groups" in export.document or len(export.sets()) > 1:
        raise InputError("an options file holds one parameter set. Leave out --top and --by.")
    verdict = export.confirmation().verdict if snapshot.finished else "none yet"
    comments = [
        f"For {phrases.solver(snapshot)}, from the swarmtune study {study.name}.",
        f"The verdict against the defaults: {verdict}.",
        *export.cautions(),
    ]
    with reading(snapshot.folder) as record:
        folder = folder_of_paths(record)
    return options_file.text(export.document["params"], comments, folder)


def _csv(export: Export) -> str:
    rows = [_csv_row(export, ranked) for ranked in export.sets()]
    text = io.StringIO()
    write_csv(pd.DataFrame(rows, dtype=object), text)
    return text.getvalue()


def _csv_row(export: Export, ranked: RankedSet) -> Json:
    row: Json = {}
    if ranked.group is not None:
        row["group"] = ranked.group
    row["rank"] = ranked.rank
    for name, value in ranked.entry["params"].items():
        row[f"params.{name}"] = value
    for key in ("estimate", "failed", "failed_of"):
        if key in ranked.entry:
            row[key] = ranked.entry[key]
    row |= export.choice.csv_cells(ranked.entry)
    if export.snapshot.finished and ranked.rank == 1 and ranked.group is None:
        row |= _confirmation_cells(export.snapshot, export.confirmation())
    return row


def _confirmation_cells(snapshot: Snapshot, confirmation: Confirmation) -> Json:
    low, high = confirmation.interval
    cells = {
        snapshot.wording.name: confirmation.cost,
        "improvement": confirmation.improvement,
        "improvement_low": low,
        "improvement_high": high,
        "scope": confirmation.scope,
        "verdict": confirmation.verdict,
    }
    if confirmation.faults:
        cells["faults"] = " ".join(confirmation.faults)
    for estimate in timing_of(snapshot).estimates(confirmation):
        cells[estimate.name] = estimate.value
        cells[f"{estimate.name}_low"] = estimate.low
        cells[f"{estimate.name}_high"] = estimate.high
    return cells


def _latex(export: Export) -> str:
    snapshot = export.snapshot
    study = snapshot.study
    # The study's counts of failed runs leave out an ablation's, so they say nothing of its sets.
    shows_failures = snapshot.configurations["failed"].any() and "changes" not in export.document
    sets = _latex_columns(export)
    table = sets_text(sets, list(study.parameters) or list(study.baseline))
    if shows_failures:
        counts = [str(snapshot.failures(params)) for params in sets.values()]
        table = table.with_row(["failed runs", *counts])
    further_rows = export.choice.latex_rows([ranked.entry for ranked in export.sets()])
    rows = [table.header, *table.rows, *further_rows]

    caption = f"Parameters of {latex.escaped(study.solver)}."
    if "groups" in export.document:  # there may be many, so each gets a row
        rows[0] = ["instances", *sets]
        return latex.table(list(zip(*rows, strict=True)), caption)
    if snapshot.finished:
        failures = ""
        if shows_failures:
            failures = phrases.failures(snapshot)
        caption += " " + export.choice.latex_caption(export.confirmation(), failures)
        caption = " ".join([caption.rstrip(), *map(latex.escaped, export.cautions())])
    return latex.table(rows, caption.rstrip())


def _latex_columns(export: Export) -> dict[str, Params]:
    """Gives the sets and then the defaults, by their headings."""
    sets = {_latex_heading(export, ranked): ranked.entry["params"] for ranked in export.sets()}
    heading = "default"
    if heading in sets:  # a group has that name
        heading = "the default"
    sets[heading] = export.snapshot.study.baseline
    return sets


def _latex_heading(export: Export, ranked: RankedSet) -> str:
    if ranked.group is not None:
        if ranked.rank > 1:
            return f"{ranked.group} ({ranked.rank})"
        return ranked.group
    if ranked.rank > 1:
        by_rank = f"alternative {ranked.rank - 1}"
    elif export.snapshot.finished:
        by_rank = "recommended"
    else:
        by_rank = "leader"
    return export.choice.latex_heading(ranked.entry, by_rank)


FORMATS = {
    "json": Format("export.json", _json, default_sets=4),
    "toml": Format("export.toml", _toml, default_sets=4),
    "args": Format("export-args.txt", _args, default_sets=1, has_failures=False),
    "csv": Format("export.csv", _csv, default_sets=None),
    "latex": Format("export.tex", _latex, default_sets=None),
    "native": Format("export-options.txt", _native, default_sets=1, has_failures=False),
}
