"""`swarmtune run` and its last screen: what was tried, what is recommended, and what to do next."""

import os
import sys
import textwrap
from contextlib import redirect_stdout
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path

import numpy as np
import pandas as pd

from solvers.parameters import show, show_all, show_only
from swarmtune.errors import plural
from tuning.analysis.designs import design_of
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import failed_runs
from tuning.cli.terminal import command, echo, echo_table
from tuning.cli.views.effects import echo_aliases, echo_anova, echo_interactions
from tuning.execution.executor import Options
from tuning.judge.front import Front, Member
from tuning.objectives.failures import far, penalized
from tuning.opening import Outputs
from tuning.report import front
from tuning.report.files import PAGE, is_current
from tuning.report.text_tables import brief, fixed, places, prediction_text, response_text
from tuning.report.verdict import basis, price, verdict
from tuning.running import run_study
from tuning.study.study import Study
from tuning.tracking.store import choose_store

LEADERS = 10
ALTERNATIVES = 3


def run(
    study: Study, out: Path, local: bool, workers: int | None, address: str | None, uri: str | None
) -> None:
    options = Options.of(local=local, workers=workers, address=address)
    with redirect_stdout(sys.stderr):  # for Ray's warnings, and all that a local solver prints
        snapshot = run_study(study, Outputs(out, uri), options, shows_progress=True)
    _summary(snapshot)
    _next_steps(snapshot, Path(study.folder), has_own_store=bool(choose_store(uri, out).folder))


def _summary(snapshot: Snapshot) -> None:
    study, findings = snapshot.study, snapshot.findings
    where = study.train[0] if len(study.train) == 1 else plural(len(study.train), "instance")
    count = plural(len(snapshot.runs), "run")
    echo(f"\n{study.name}: {study.solver} on {where}, {count}", bold=True)
    if len(failed := failed_runs(snapshot.runs)):
        echo(f"{plural(len(failed), 'run')} failed. {price(snapshot)} One said:")
        echo(f"  {failed['message'].min()}")

    if snapshot.front:
        _front(snapshot, snapshot.front)
    elif (shares := snapshot.importance()) is not None:
        _search(snapshot, shares)
    elif (response := snapshot.response()) is not None:
        echo(f"\nOrthogonal array {snapshot.study.strategy.brief()['array']}")
        _configurations(snapshot, findings.rows or [])
        _response(snapshot, response)
        _interactions(snapshot)
        _runoff(snapshot)
    else:
        tried = snapshot.configurations.query("stage == 'tune'")
        echo(f"\nThe best {min(LEADERS, len(tried))} of {plural(len(tried), 'configuration')}")
        runs = snapshot.tuning_runs
        priced = runs.assign(
            cost=penalized(runs["cost"].to_numpy(), snapshot.objectives.lead.price)
        )
        ranked = priced.groupby("configuration")["cost"].mean().sort_values(kind="stable")
        _configurations(snapshot, ranked.index[:LEADERS].tolist())

    chosen = snapshot.recommended
    echo(f"\nRecommended: {show_only(chosen, study.tuned) or show_all(chosen)}", bold=True)
    if snapshot.conclusion.confirmation.verdict != "same":
        echo(f"Defaults:    {show_only(study.baseline, study.tuned)}")
        if others := [name for name in study.parameters if name not in study.tuned]:
            echo(f"Both with:   {show_only(study.baseline | chosen, others)}")
    for sentence in verdict(snapshot):
        echo(textwrap.fill(sentence, 96))


def _front(snapshot: Snapshot, found: Front) -> None:
    tried = plural(snapshot.tuning_runs["configuration"].nunique(), "configuration")
    echo(f"\nThe {'front' if found['members'][1:] else 'best'} of {tried}, over {basis(snapshot)}")
    echo_table(*front.means_text(snapshot, found), "<>")
    if found["members"][1:]:
        echo()
        echo_table(*front.params_text(snapshot, found), "<>")
    if notes := front.notes(snapshot, found):
        echo(f"\n{textwrap.fill(' '.join(notes), 96)}")


def _search(snapshot: Snapshot, shares: "pd.Series[float]") -> None:
    table, conclusion = snapshot.configurations, snapshot.conclusion
    alternatives = snapshot.ranking().index[1:].tolist()[:ALTERNATIVES]
    numbers = [conclusion.recommended, *alternatives, conclusion.baseline]
    rows = []
    for name, share in zip(shares.index, shares, strict=True):
        values = [brief(snapshot.params[number].get(name, "-")) for number in numbers]
        rows.append([name, f"{share:.0%}" if shares.any() else "-", *values])
    decimals = places(_spread(table["estimate"][table["failed"] == 0]) / 4)
    estimates = [fixed(table["estimate"][number], decimals) for number in numbers]
    rows.append([f"estimated {snapshot.wording.label}", "", *estimates])
    if table["failed"].any():
        rows.append(["failed runs", "", *(_failed(snapshot, number)[0] for number in numbers)])
    others = [f"alternative {k + 1}" for k in range(len(alternatives))]
    echo(f"\nThe search tried {plural((table['stage'] == 'tune').sum(), 'configuration')}")
    echo_table(["parameter", "importance", "recommended", *others, "defaults"], rows, "<>")
    if not shares.any():
        echo("  No parameter had an effect that these runs can tell from chance.")


def _configurations(snapshot: Snapshot, numbers: list[int | None]) -> None:
    table, tuned = snapshot.configurations, snapshot.study.tuned
    measures = (
        {"value_mean": "mean value"}
        if len(snapshot.study.train) == 1 and table["value_mean"].notna().any()
        else {}
    )
    measures["cost_mean"] = f"mean {snapshot.wording.label}"
    decimals = {key: places(_spread(table[key])) for key in measures}
    rows, has_failures = [], bool(table["failed"].any())
    for line, number in enumerate(numbers, 1):
        if number is None:
            rows.append(
                [line, *["-"] * len(tuned), *["forbidden"] * len(measures), *["-"] * has_failures]
            )
        else:
            values = [show(snapshot.params[number].get(name, "-")) for name in tuned]
            means = [_mean(table[key][number], decimals[key]) for key in measures]
            rows.append([line, *values, *means, *_failed(snapshot, number)])
    echo_table(["", *tuned, *measures.values(), *["failed runs"] * has_failures], rows, ">")
    if has_failures:
        echo("  These means leave out the failed runs. The choice does not.")


def _response(snapshot: Snapshot, response: pd.DataFrame) -> None:
    layout = snapshot.study.strategy.layout
    assert layout
    measure = f"mean {snapshot.wording.label}"
    values = snapshot.objectives.lead.values(response["mean"].to_numpy(), 0)
    if layout.statistic == "sn":
        measure = "signal-to-noise ratio (dB)"
    elif len(snapshot.study.train) == 1 and values is not None:  # as papers print it
        measure = "mean value"
        response["mean"] = values
        response["delta"] = response.groupby("factor")["mean"].transform(
            lambda m: m.max() - m.min()
        )
    echo(f"\nResponse table: {measure} at each level")
    echo_table(*response_text(response), "<>")
    echo("  * the best level")
    if snapshot.tuning_runs["cost"].isna().any():
        echo("  These figures include the penalties for failed runs.")
    if None in (snapshot.findings.rows or ()):
        echo("  Forbidden rows were not run; they count with the values that the others predict.")


def _interactions(snapshot: Snapshot) -> None:
    design = design_of(snapshot)
    if design is None or not design.interactions:
        return
    is_ratio = design.statistic == "sn"
    label = "signal-to-noise ratio (dB)" if is_ratio else f"mean {snapshot.wording.label}"
    echo()
    echo_interactions(design.interaction_tables(), label)
    if (anova := design.anova()) is not None:
        echo_anova(anova, f"the {label}")
    echo_aliases(design.aliases())
    echo(f"\n{textwrap.fill(prediction_text(design.prediction(), label), 96)}")


def _runoff(snapshot: Snapshot) -> None:
    if snapshot.findings.runoff is None:
        echo("\nThe best levels give no other configuration than the best row.")
        return
    rivals, is_deterministic = snapshot.findings.runoff, snapshot.study.is_deterministic
    runs = snapshot.runs[snapshot.runs["configuration"].isin(rivals.values())]
    runs = runs[runs["stage"].isin(["runoff", *["tune"] * is_deterministic])]
    fresh = "" if is_deterministic else " on fresh seeds"
    echo(f"\nRunoff{fresh}, {plural(len(runs) // 2, 'run')} each")
    costs = runs.groupby("configuration")["cost"].mean()
    rows = []
    for label, number in rivals.items():
        params = show_only(snapshot.params[number], snapshot.study.tuned)
        mean = _mean(costs[number], 4)
        rows.append([label.replace("_", " "), params, mean, *_failed(snapshot, number)])
    echo_table(
        ["", "", f"mean {snapshot.wording.label}", "failed runs"][: len(rows[0])], rows, "<<>"
    )


def _next_steps(snapshot: Snapshot, study_folder: Path, has_own_store: bool) -> None:
    study, folder = snapshot.study, _as_argument(snapshot.folder)
    saved = _as_argument(snapshot.folder / "params.json")
    instance = snapshot.runs["instance"].iloc[-1]
    if any(os.path.isfile(study_folder / name) for name in (instance, instance.rpartition("#")[0])):
        instance = _as_argument(Path(os.path.relpath(study_folder / instance)))
    if is_current(snapshot):
        echo(f"\nThe report is {snapshot.folder / PAGE}")
    echo("\nNext:", bold=True)
    if snapshot.published:
        echo("  " + command("published", folder))
    if has_own_store:
        echo("  " + command("ui", _as_argument(snapshot.folder.parent)))
    echo("  " + command("export", folder) + " > " + command(saved).partition(" ")[2])
    if snapshot.front and (members := snapshot.front["members"])[1:]:
        echo("  " + command("export", folder, *_a_bound(snapshot, members[len(members) // 2])))
    solve = study.target.solve_command(study.solver, instance, saved, study.limits)
    echo("  " + command(*solve or ("export", folder, "--format", "args")))


def _a_bound(snapshot: Snapshot, member: Member) -> tuple[str, str]:
    """An option that this member keeps, with two digits."""
    objective = next(one for one in snapshot.objectives.further if not one.settings.is_constraint)
    key, is_least = objective.figure, objective.quoted(1) < 0
    context = Context(2, ROUND_FLOOR if is_least else ROUND_CEILING)
    end = float(context.create_decimal(repr(member["objectives"][key])))
    return "--at-least" if is_least else "--at-most", f"{key}={end:g}"


def _mean(mean: float, decimals: int) -> str:
    return "failed" if pd.isna(mean) else fixed(mean, decimals)


def _failed(snapshot: Snapshot, number: int) -> list[str]:
    """A cell, if the study has failures."""
    failures = snapshot.failures(snapshot.params[number])
    return [str(failures)] if failures else []


def _spread(figures: "pd.Series[float]") -> float:
    """Without those that a penalty has put far off."""
    known = np.array(figures.dropna(), float)
    return float(np.ptp(known[~far(known)])) if len(known) else 0


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)
