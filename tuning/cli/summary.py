"""The last screen of `swarmtune run`: what was tried, what is recommended, and what to do next."""

import math
import os
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from solvers.parameters import Params, Value, show, show_all, show_only
from tuning.analysis.result import Result
from tuning.cli.terminal import command, plural, say, say_table
from tuning.record import reading, tuned_names
from tuning.tracking.store import FILE, Store, local_uri

LEADERS = 10
ALTERNATIVES = 3


def say_summary(result: Result) -> None:
    with reading(result.folder) as record:
        study, findings = record.fact("study"), record.fact("conclusion")["findings"]
        params = {number: entry[0] for number, entry in record.configurations().items()}
        train = [instance for instance in record.instances() if instance.role == "train"]
        failed, message = record.failures()
        sign = 1 if record.fact("direction") == "minimize" else -1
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
        if len(train) == 1:  # in the instance's own units, as papers print it
            unit = (abs(train[0].reference) or 1) / 100
            response["mean"] = train[0].reference + sign * unit * response["mean"]
            response["delta"] *= unit
        say(f"\nResponse table: mean {'value' if len(train) == 1 else 'gap (%)'} at each level")
        _say_response(response, _places(response["delta"].max()))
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
            *(_brief(c.get(name, "-")) for c in columns),
        ]
        for name, share in zip(shares.index, shares, strict=True)
    ]
    places = _places(table["estimate"].std())
    rows.append(["estimated gap (%)", "", *(f"{table['estimate'][k]:.{places}f}" for k in numbers)])
    others = [f"alternative {k + 1}" for k in range(len(alternatives))]
    say(f"\nThe search tried {plural((table['stage'] == 'tune').sum(), 'configuration')}")
    say_table(["parameter", "importance", "recommended", *others, "defaults"], rows, "<>")
    if not shares.any():
        say("  No parameter had an effect that these runs can tell from chance.")


def _brief(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else show(value)


def _say_configurations(
    shown: dict[int, int | None],
    table: pd.DataFrame,
    params: dict[int, Params],
    tuned: list[str],
    with_values: bool,
) -> None:
    measures = {"value_mean": "mean value"} if with_values else {}
    measures["gap_mean"] = "mean gap (%)"
    places = {key: _places(table[key].max() - table[key].min()) for key in measures}
    rows = [
        [line, *["-"] * len(tuned), *["forbidden"] * len(measures)]
        if number is None
        else [
            line,
            *(show(params[number].get(name, "-")) for name in tuned),
            *(f"{table[key][number]:.{places[key]}f}" for key in measures),
        ]
        for line, number in shown.items()
    ]
    say_table(["", *tuned, *measures.values()], rows, ">")


def _say_response(response: pd.DataFrame, places: int) -> None:
    rows = []
    for factor, levels in response.groupby("factor", sort=False):
        means = [
            f"{show(level)}: {mean:.{places}f}{'*' if best else ' '}"
            for level, mean, best in zip(
                levels["level"], levels["mean"], levels["best"], strict=True
            )
        ]
        rows.append(
            [factor, levels["rank"].iloc[0], f"{levels['delta'].iloc[0]:.{places}f}", *means]
        )
    width = max(map(len, rows))
    header = ["factor", "rank", "delta", *(f"level {k + 1} " for k in range(width - 3))]
    say_table(header, [row + [""] * (width - len(row)) for row in rows], "<>")
    say("  * the best level")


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
        (label.replace("_", " "), show_only(params[number], tuned), f"{gaps[number]:.4f}")
        for label, number in findings["runoff"].items()
    ]
    say_table(["", "", "mean gap (%)"], rows, "<<>")


def _say_recommendation(result: Result, tuned: list[str], fixed: list[str]) -> None:
    confirmation = result.confirmation
    say(f"\nRecommended: {show_only(result.params, tuned) or show_all(result.params)}", bold=True)
    sentences = [_verdict(confirmation, "test" if "train" in confirmation else "")]
    if confirmation["verdict"] != "same":
        say(f"Defaults:    {show_only(confirmation['baseline'], tuned)}")
        if fixed:
            say(f"Both with:   {show_only(confirmation['baseline'] | result.params, fixed)}")
        if "train" in confirmation:
            sentences.append(f"On the training instances: {_gain(confirmation['train'])}.")
    if "failed" in confirmation:
        sentences.append(
            f"These figures include penalties for failed runs: {confirmation['failed']} of the "
            f"recommendation, and {confirmation['baseline_failed']} of the defaults."
        )
    for sentence in sentences:
        say(textwrap.fill(sentence, 96))


def _verdict(comparison: dict[str, Any], role: str) -> str:
    instances = plural(comparison["instances"], f"{role} instance".strip())
    basis = f"{comparison['blocks']:,} fresh seeds on {instances}"
    if comparison["verdict"] == "same":
        return f"These are the defaults. Their mean gap is {comparison['gap']:.4f}%, over {basis}."
    opening = {
        "better": "Better than the defaults",
        "undecided": "No better than the defaults, as far as these runs can tell",
        "worse": "Worse than the defaults, so keep those",
    }[comparison["verdict"]]
    return (
        f"{opening}: {_gain(comparison)}. The mean gap is {comparison['gap']:.4f}% against "
        f"{comparison['baseline_gap']:.4f}%, over {basis}."
    )


def _gain(comparison: dict[str, Any]) -> str:
    low, high = comparison["interval"]
    return (
        f"a gain of {comparison['improvement']:+.4f} percentage points of gap, "
        f"95% interval {low:+.4f} to {high:+.4f}"
    )


def say_next_steps(result: Result, study_folder: Path, store: Store) -> None:
    folder, export = _as_argument(result.folder), result.export()
    instance = result._runs["instance"].iloc[-1]
    if any(os.path.isfile(study_folder / name) for name in (instance, instance.rpartition("#")[0])):
        instance = _as_argument(Path(os.path.relpath(study_folder / instance)))
    saved = _as_argument(result.folder / "params.json")
    export["limits"].pop("timeout", None)
    limits = [word for key, value in export["limits"].items() for word in (f"--{key}", show(value))]
    say("\nNext:", bold=True)
    with reading(result.folder) as record:
        if record.fact("published"):
            say("  " + command("published", folder))
    if store.uri == local_uri(result.folder.parent / FILE):
        say("  " + command("ui", _as_argument(result.folder.parent)))
    say("  " + command("export", folder) + " > " + command(saved).partition(" ")[2])
    say("  " + command("solve", export["solver"], instance, "--params", saved, *limits))


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _places(spread: float) -> int:
    """Enough decimals to show differences of this size."""
    return min(max(2, 2 - math.floor(math.log10(spread))), 8) if spread > 0 else 2
