"""`swarmtune ablate`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

from tuning.ablating import ablate_study
from tuning.cli.terminal import command, echo, echo_json, echo_table
from tuning.execution.executor import Options
from tuning.report.ablation import document, path_text, sentences
from tuning.report.files import PAGE, is_current
from tuning.report.phrases import wrapped
from tuning.study.study import Study
from tuning.tracking.followed import stores_of

# The command takes `Options` from here, since its own module has to stay quick to import.
__all__ = ["Options", "ablate"]


def ablate(
    folder: Path,
    study: Study | None,
    replicates: int | None,
    options: Options,
    *,
    tracking: bool,
    tracking_uri: str | None,
    as_json: bool,
) -> None:
    """Makes an ablation, and prints what it found.

    Args:
        folder: that of a finished study.
        study: the study, if its file has moved.
        replicates: the seeds for each instance and step, if the user says so.
        options: where the runs are made.
        tracking: whether MLflow follows.
        tracking_uri: its store, if the user names one.
        as_json: whether to print one JSON document.
    """
    stores = stores_of(folder, tracking_uri) if tracking else []
    with redirect_stdout(sys.stderr):  # for all that a local solver prints
        snapshot = ablate_study(folder, study, replicates, options, progress=True, stores=stores)
    ablation = snapshot.ablation
    assert ablation
    if as_json:
        echo_json(document(snapshot, ablation))
        return
    echo(f"\n{snapshot.study.name}: from the defaults to the recommendation", bold=True)
    table = path_text(snapshot, ablation)
    echo_table(table.header, table.rows, "<>")
    echo()
    for sentence in sentences(snapshot, ablation):
        echo(wrapped(sentence))
    if is_current(snapshot):
        echo(f"\nThe plot is in {folder / PAGE}")
    if ablation["fewest"]:
        echo(f"To export the fewest changes: {command('export', folder, '--fewest')}")
