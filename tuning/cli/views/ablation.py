"""`swarmtune ablate`."""

import sys
import textwrap
from contextlib import redirect_stdout
from pathlib import Path

from tuning.ablating import ablate_study
from tuning.cli.terminal import command, echo, echo_json, echo_table
from tuning.execution.executor import Options
from tuning.report.ablation import document, path_text, sentences
from tuning.report.files import PAGE, is_current
from tuning.study.study import Study


def ablate(
    folder: Path,
    study: Study | None,
    replicates: int | None,
    where: tuple[bool, int | None, str | None],
    as_json: bool,
) -> None:
    local, workers, address = where
    options = Options.of(local=local, workers=workers, address=address)
    with redirect_stdout(sys.stderr):  # for all that a local solver prints
        snapshot = ablate_study(folder, study, replicates, options, progress=True)
    found = snapshot.ablation
    assert found
    if as_json:
        echo_json(document(snapshot, found))
        return
    echo(f"\n{snapshot.study.name}: from the defaults to the recommendation", bold=True)
    echo_table(*path_text(snapshot, found), "<>")
    echo()
    for sentence in sentences(snapshot, found):
        echo(textwrap.fill(sentence, 96))
    if is_current(snapshot):
        echo(f"\nThe plot is in {folder / PAGE}")
    if found["fewest"]:
        echo(f"To export the fewest changes: {command('export', folder, '--fewest')}")
