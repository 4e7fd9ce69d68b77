"""The last screen of `swarmtune run`: what was tried, what is recommended, and what to do next."""

import os
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from instances.errors import plural
from solvers.parameters import Params, show, show_all, show_only
from tuning.analysis.result import Result
from tuning.cli.terminal import command, say, say_table
from tuning.record import reading, tuned_names
from tuning.report.files import PAGE, is_current
from tuning.report.grids import brief, places, response_grid
from tuning.report.wording import verdict
from tuning.tracking.store import FILE, Store, local_uri

LEADERS = 10
ALTERNATIVES = 3


def say_summary(result: Result) -> None:
    with reading(result.folder) as record:
        study, findings = record.fact("study"), record.fact("conclusion")["findings"]
        params = {number: entry[0] for number, entry in record.configurations().items()}
        train = [instance for instance in record.instances() if instance.role == "train"]
        failed, message = record.failures()
    tuned = tuned_names(study)
    where = train[0].name if len(train) == 1 else plural(len(train), "instance")
    say(
        f"\n{study['name']}: {study['solver']} on {where}, {plural(len(result._runs), 'run')}",
        bold=True,
    )

    if failed:
        say(f"{plural(failed, 'run')} failed; each counts as worse than any success. One said:")
        say(f"  {message}")

    table = result.configurations
    if "importance" in findings:
        _say_search(result, findings["alternatives"][:ALTERNATIVES], params)
    elif "rows" in findings:
        say(f"\nOrthogonal array {study['strategy']['array']}")
        shown = dict(enumerate(findings["rows"], 1))
        _say_configurations(shown, table, params, tuned, with_values=len(train) == 1)
    else:
        tried = table[table["stage"] == "tune"].sort_index().sort_values("gap_mean", kind="stable")
        say(f"\nThe best {min(LEADERS, len(tried))} of {plural(len(tried), 'configuration')}")
        shown = dict(enumerate(tried.index[:LEADERS], 1))
        _say_configurations(shown, table, params, tuned, with_values=len(train) == 1)

    if (response := result.response) is not None:
        measure = "mean gap (%)"
        if study["strategy"].get("statistic") == "sn":
            measure = "signal-to-noise ratio (dB)"
        elif len(train) == 1:  # in the instance's own units, as papers print it
            references, measure = result._references, "mean value"
            unit = references.units[0] / (100 if references.direction == "minimize" else -100)
            response["mean"] = references.values[0] + unit * response["mean"]
            response["delta"] *= abs(unit)
        say(f"\nResponse table: {measure} at each level")
        say_table(*response_grid(response), "<>")
        say("  * the best level")
        if None in findings["rows"]:
            say(
                "  Forbidden rows were not run; they count with the values that the others predict."
            )
        _say_runoff(result, findings, params, tuned)
    _say_recommendation(result, tuned, [name for name in study["parameters"] if name not in tuned])


def _say_search(result: Result, alternatives: list[int], params: dict[int, Params]) -> None:
    table, shares = result.configurations, result.importance
    assert shares is not None
    baseline = next(k for k in params if params[k] == result.confirmation["baseline"])
    numbers = [*table.index[table["recommended"]], *alternatives, baseline]
    columns = [params[k] for k in numbers]
    rows = [
        [
            name,
            f"{share:.0%}" if shares.any() else "-",
            *(brief(c.get(name, "-")) for c in columns),
        ]
        for name, share in zip(shares.index, shares, strict=True)
    ]
    decimals = places(table["estimate"].std())
    rows.append(
        ["estimated gap (%)", "", *(f"{table['estimate'][k]:.{decimals}f}" for k in numbers)]
    )
    others = [f"alternative {k + 1}" for k in range(len(alternatives))]
    say(f"\nThe search tried {plural((table['stage'] == 'tune').sum(), 'configuration')}")
    say_table(["parameter", "importance", "recommended", *others, "defaults"], rows, "<>")
    if not shares.any():
        say("  No parameter had an effect that these runs can tell from chance.")


def _say_configurations(
    shown: dict[int, int | None],
    table: pd.DataFrame,
    params: dict[int, Params],
    tuned: list[str],
    with_values: bool,
) -> None:
    measures = {"value_mean": "mean value"} if with_values else {}
    measures["gap_mean"] = "mean gap (%)"
    decimals = {key: places(table[key].max() - table[key].min()) for key in measures}
    rows = [
        [line, *["-"] * len(tuned), *["forbidden"] * len(measures)]
        if number is None
        else [
            line,
            *(show(params[number].get(name, "-")) for name in tuned),
            *(_mean(table[key][number], decimals[key]) for key in measures),
        ]
        for line, number in shown.items()
    ]
    say_table(["", *tuned, *measures.values()], rows, ">")


def _mean(mean: float, decimals: int) -> str:
    return "failed" if pd.isna(mean) else f"{mean:.{decimals}f}"


def _say_runoff(
    result: Result, findings: dict[str, Any], params: dict[int, Params], tuned: list[str]
) -> None:
    if "runoff" not in findings:
        say("\nThe best levels give no other configuration than the best row.")
        return
    runs = result._runs.query("stage == 'runoff'")
    say(f"\nRunoff on fresh seeds, {plural(len(runs) // 2, 'run')} each")
    gaps = runs.groupby("configuration")["gap"].mean()
    rows = [
        (label.replace("_", " "), show_only(params[number], tuned), _mean(gaps[number], 4))
        for label, number in findings["runoff"].items()
    ]
    say_table(["", "", "mean gap (%)"], rows, "<<>")


def _say_recommendation(result: Result, tuned: list[str], fixed: list[str]) -> None:
    confirmation = result.confirmation
    say(f"\nRecommended: {show_only(result.params, tuned) or show_all(result.params)}", bold=True)
    if confirmation["verdict"] != "same":
        say(f"Defaults:    {show_only(confirmation['baseline'], tuned)}")
        if fixed:
            say(f"Both with:   {show_only(confirmation['baseline'] | result.params, fixed)}")
    for sentence in verdict(result):
        say(textwrap.fill(sentence, 96))


def say_next_steps(result: Result, study_folder: Path, store: Store) -> None:
    folder, export = _as_argument(result.folder), result.export()
    instance = result._runs["instance"].iloc[-1]
    if any(os.path.isfile(study_folder / name) for name in (instance, instance.rpartition("#")[0])):
        instance = _as_argument(Path(os.path.relpath(study_folder / instance)))
    saved = _as_argument(result.folder / "params.json")
    export["limits"].pop("timeout", None)
    limits = [word for key, value in export["limits"].items() for word in (f"--{key}", show(value))]
    if is_current(result, result.folder):
        say(f"\nThe report is {result.folder / PAGE}")
    say("\nNext:", bold=True)
    with reading(result.folder) as record:
        if record.fact("published"):
            say("  " + command("published", folder))
    if store.uri == local_uri(result.folder.parent / FILE):
        say("  " + command("ui", _as_argument(result.folder.parent)))
    say("  " + command("export", folder) + " > " + command(saved).partition(" ")[2])
    if result._is_own:
        say("  " + command("export", folder, "--format", "args"))
    else:
        say("  " + command("solve", export["solver"], instance, "--params", saved, *limits))


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)
