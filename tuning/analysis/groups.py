"""A recommendation for each instance, or for each group of them, from the runs that tuned."""

import fnmatch
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from instances.errors import InputError, excerpt
from tuning.analysis.surrogate import Surrogate
from tuning.analysis.tables import estimates
from tuning.studies.distributions import distributions, holds

if TYPE_CHECKING:
    from tuning.analysis.result import Result

EACH = "instance"
LEAST_RUNS = 20  # that a search's model can learn from


def by_group(result: "Result", by: Sequence[str], top: int) -> list[dict[str, Any]]:
    """`by` holds the word `instance`, or patterns such as `small=a*,b*`."""
    tuning, found = result._runs.query("stage == 'tune'"), []
    overall = result._ranking().index[0]
    rows: Any = tuning.groupby("instance").indices
    for name, members in _groups(by, list(result._study["instances"]["train"])).items():
        runs = tuning.iloc[[row for member in members for row in rows.get(member, ())]]
        ranked = _ranked(result, runs, overall)
        sets = [
            {"params": dict(result._params[number]), "estimate": estimate}
            for number, estimate in zip(ranked.index[:top], ranked.tolist(), strict=False)
        ] or [{"params": dict(result._params[overall]), "estimate": None}]
        about = {"group": name, "instances": members, "runs": len(runs)}
        rest = {"overall_estimate": ranked.to_dict().get(overall), "alternatives": sets[1:]}
        found.append({**about, **sets[0], **rest})
    return found


def _ranked(result: "Result", runs: pd.DataFrame, overall: int) -> "pd.Series[float]":
    """Empty where the runs are too few to tell."""
    is_search = result._study["strategy"]["kind"] == "search"
    if runs["gap"].count() < (LEAST_RUNS if is_search else 1):
        return pd.Series(dtype=float)
    if not is_search:
        succeeded = runs.groupby("configuration")["gap"].count() > 0
        return estimates(runs)[succeeded].sort_values(kind="stable")
    # A good configuration may never have met these instances, so the model judges all.
    among = distributions(result._study["parameters"])
    inside = [
        number
        for number in result._ranking(every=True).index
        if number == overall
        or all(holds(among[name], v) for name, v in result._params[number].items() if name in among)
    ]
    return Surrogate(result._study, runs, result._params).predict(inside)


def _groups(by: Sequence[str], names: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for text in by:
        if text == EACH or text in names:
            groups |= {name: [name] for name in names if text in (EACH, name)}
            continue
        label, _, patterns = text.partition("=")
        members = {
            name for part in (patterns or label).split(",") for name in _matching(part, names)
        }
        groups[label] = [name for name in names if name in members]
    return groups


def _matching(pattern: str, names: list[str]) -> list[str]:
    if found := [name for name in names if name == pattern or fnmatch.fnmatchcase(name, pattern)]:
        return found
    raise InputError(
        f"by: {excerpt(pattern)} matches no training instance. Write `{EACH}`, or a pattern for "
        f"names such as {names[0]}."
    )
