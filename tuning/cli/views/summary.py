"""`swarmtune run` and its last screen: what was tried, what is recommended, and what to do next."""

import os
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path

from solvers.parameters import show_all, show_only
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import command, echo, echo_table
from tuning.cli.views.effects import echo_aliases, echo_anova, echo_interactions
from tuning.execution.executor import Options
from tuning.judge.confirmation import SAME
from tuning.opening import Outputs
from tuning.report.choice import choice_of
from tuning.report.exports import should_be_taken
from tuning.report.files import PAGE, is_current
from tuning.report.parts import Interactions, ScreenPart, ScreenTable
from tuning.report.phrases import price, telling, wrapped
from tuning.report.text_tables import prediction_text
from tuning.report.verdict import verdict
from tuning.running import run_study
from tuning.study.study import Study
from tuning.tracking.store import choose_store

# The command takes the two classes from here, since its own module has to stay quick to import.
__all__ = ["Options", "Outputs", "run"]


def run(study: Study, outputs: Outputs, options: Options, started: float | None = None) -> str:
    """Runs a study or resumes it, prints its last screen, and gives its verdict.

    Args:
        study: as the user wrote it.
        outputs: where its results go.
        options: where its runs are made.
        started: from when its wall time counts, if not from now.
    """
    with redirect_stdout(sys.stderr):  # for Ray's warnings, and all that a local solver prints
        snapshot = run_study(study, outputs, options, shows_progress=True, started=started)
    echo_summary(snapshot, Path(study.folder), outputs)
    return snapshot.conclusion.confirmation.verdict


def echo_summary(snapshot: Snapshot, study_folder: Path, outputs: Outputs) -> None:
    """Prints a finished study's last screen.

    Args:
        snapshot: the study.
        study_folder: the one from which the study's paths count.
        outputs: where its results have gone.
    """
    _echo_runs(snapshot)
    for part in choice_of(snapshot).screen():
        _echo_part(part)
    _echo_recommendation(snapshot)
    if is_current(snapshot):
        echo(f"\nThe report is {snapshot.folder / PAGE}")
    echo("\nNext:", bold=True)
    for line in _next_commands(snapshot, study_folder, outputs):
        echo(f"  {line}")


def _echo_runs(snapshot: Snapshot) -> None:
    study = snapshot.study
    instances = plural(len(study.train), "instance")
    if len(study.train) == 1:
        instances = study.train[0]
    runs = plural(snapshot.run_count, "run")
    echo(f"\n{study.name}: {study.solver} on {instances}, {runs}", bold=True)
    failed = snapshot.failed_runs
    if len(failed):
        echo(f"{plural(len(failed), 'run')} failed. {price(snapshot)} One said:")
        echo(f"  {failed['message'].min()}")


def _echo_part(part: ScreenPart) -> None:
    if isinstance(part, ScreenTable):
        echo_table(part.table.header, part.table.rows, part.align)
    elif isinstance(part, Interactions):
        _echo_interactions(part)
    else:
        echo(part)


def _echo_interactions(part: Interactions) -> None:
    design = part.design
    echo()
    echo_interactions(design.interaction_tables(), part.label)
    anova = design.anova()
    if anova is not None:
        echo_anova(anova, f"the {part.label}")
    echo_aliases(design.aliases())
    echo()
    echo(wrapped(prediction_text(design.prediction(), part.label)))


def _echo_recommendation(snapshot: Snapshot) -> None:
    study = snapshot.study
    params = snapshot.recommended
    names = telling(study, params)
    echo(f"\nRecommended: {show_only(params, names) or show_all(params)}", bold=True)
    if snapshot.conclusion.confirmation.verdict != SAME:
        echo(f"Defaults:    {show_only(study.baseline, names)}")
        untuned = [name for name in study.parameters if name not in study.tuned]
        if untuned:
            echo(f"Both with:   {show_only(study.baseline | params, untuned)}")
    for sentence in verdict(snapshot):
        echo(wrapped(sentence))


def _next_commands(snapshot: Snapshot, study_folder: Path, outputs: Outputs) -> list[str]:
    study = snapshot.study
    folder = _as_argument(snapshot.folder)
    saved = _as_argument(snapshot.folder / "params.json")
    lines = []
    if snapshot.published:
        lines.append(command("published", folder))
    if outputs.tracking and choose_store(outputs.tracking_uri, outputs.out).folder:
        lines.append(command("ui", _as_argument(snapshot.folder.parent)))
    suggestions = choice_of(snapshot).export_suggestions()
    members = [command("export", folder, *options) for options in suggestions]
    if not should_be_taken(snapshot):
        return [*lines, *members, command("results", folder)]
    options_file = study.target.options_file(study.revision)
    if options_file:
        native = command("export", folder, "--format", "native")
        return [*lines, f"{native} > {shlex.quote(options_file.name)}", *members]
    lines.append(f"{command('export', folder)} > {shlex.quote(saved)}")
    lines += members
    instance = _an_instance(snapshot, study_folder)
    solving = study.target.solve_command(study.solver, instance, saved, study.limits)
    if solving:
        lines.append(command(*solving))
    else:
        lines.append(command("export", folder, "--format", "args"))
    return lines


def _an_instance(snapshot: Snapshot, study_folder: Path) -> str:
    """Names one of the study's instances for a command that is run in the current folder."""
    name: str = snapshot.runs["instance"].iloc[-1]
    file, _, _ = name.rpartition("#")  # a file may hold several instances
    if os.path.isfile(study_folder / name) or os.path.isfile(study_folder / file):
        return _as_argument(Path(os.path.relpath(study_folder / name)))
    return name


def _as_argument(path: Path) -> str:
    if str(path).startswith("-"):  # it would be taken for an option
        return f"./{path}"
    return str(path)
