"""The files that a finished study's parent run gets in MLflow."""

import shutil
from collections.abc import Callable
from pathlib import Path

from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.report.export_formats import FORMATS
from tuning.report.exports import NO_PICKING, export_for
from tuning.report.files import PAGE, PLOT_FILES, PLOTS, is_current
from tuning.report.findings import findings_of
from tuning.report.text_tables import write_csv


def write_artifacts(snapshot: Snapshot, folder: Path, stepped: Callable[[], None]) -> None:
    """Writes a study's tables, its exports and its report.

    Args:
        snapshot: a finished study.
        folder: an empty one.
        stepped: it is called after each long step.
    """
    tables = {
        "runs": snapshot.results(),
        "configurations": snapshot.named(snapshot.configurations).reset_index(),
    }
    for finding in findings_of(snapshot):
        tables |= finding.tables()
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8") as file:
            write_csv(table, file)
        stepped()
    for form in FORMATS.values():
        text = form.write(export_for(snapshot, form, None, NO_PICKING))
        (folder / form.file).write_text(text, encoding="utf-8")
    _add_report(snapshot, folder)
    stepped()


def _add_report(snapshot: Snapshot, folder: Path) -> None:
    """Puts the report into a folder: a copy if the study has a current one, and else a new one."""
    if not is_current(snapshot):
        report.page.write_report(snapshot, folder)
        return
    (folder / PLOTS).mkdir()
    for name in (PAGE, *PLOT_FILES):
        if (snapshot.folder / name).is_file():
            shutil.copyfile(snapshot.folder / name, folder / name)
