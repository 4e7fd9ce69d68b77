"""Solvers or parameter sets side by side on their common instances, as papers compare them."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from instances.errors import InputError
from solvers.parameters import show_all
from tuning.analysis.gaps import Floats, References, with_penalties
from tuning.analysis.result import Result
from tuning.record import InstanceRow

_KINDS = ["given", "best_known", "lp_bound", "best_found"]  # of reference, the most trusted first
_TIE = 9  # decimals of a gap; beyond them two means differ only by rounding


@dataclass(frozen=True)
class Comparison:
    """`gaps` has each contender's mean gap on each instance, and `contenders` their means and mean
    ranks. `pairs` has the wins, ties and losses of `first`, and Wilcoxon's `p` and `p_holm`."""

    gaps: pd.DataFrame
    contenders: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None
    warnings: list[str]


class _Contender(NamedTuple):
    name: str
    result: Result
    configuration: int
    is_tuned: bool


def compare(*folders: str | os.PathLike[str], defaults: bool = False) -> Comparison:
    """Compares finished studies' recommendations by their confirmation runs, which chose nothing.

    `defaults` adds each study's baseline, as does naming only one study.
    """
    if not folders or len({Path(folder).resolve() for folder in folders}) < len(folders):
        raise InputError("name one or more studies' folders, and each only once.")
    results = list(map(Result, folders))
    if len({result._references.direction for result in results}) > 1:
        raise InputError("some of these studies minimize and some maximize. Compare one kind.")
    contenders = list(_contenders(results, defaults or len(results) == 1))
    common = _common(results)
    rows = [min(alike, key=lambda row: _KINDS.index(row.reference_kind)) for alike in common]
    parts = []
    for contender in contenders:
        places = {alike[results.index(contender.result)].name: k for k, alike in enumerate(common)}
        runs = contender.result._confirming(contender.configuration)
        runs = runs[["instance", "value"]].assign(place=runs["instance"].map(places))
        parts.append(runs.dropna(subset="place").assign(contender=contender.name))
    runs = pd.concat(parts, ignore_index=True)
    values, where = runs["value"].to_numpy(float), runs["place"].to_numpy(int)
    references = References(rows, results[0]._references.direction)
    references.settle(values, where)
    runs["gap"] = with_penalties(references.gaps(values, where), where)
    gaps = runs.pivot_table("gap", "place", "contender")[[one.name for one in contenders]]
    gaps = gaps.set_axis(pd.Index([row.name for row in rows], name="instance"))

    rounded = gaps.round(_TIE)
    table = pd.DataFrame({"gap": gaps.mean(), "rank": rounded.rank(axis=1).mean()})
    table["best_on"] = rounded.eq(rounded.min(axis=1), axis=0).sum()
    friedman = None
    if len(contenders) > 2 and len(gaps) > 1 and np.ptp(rounded.to_numpy(), axis=1).any():
        friedman = float(stats.friedmanchisquare(*rounded.to_numpy().T).pvalue)
    warnings = list(_doubts(contenders, results, common, int(np.isnan(values).sum())))
    return Comparison(
        gaps, table.sort_values("rank", kind="stable"), _pairs(gaps), friedman, warnings
    )


def holm(p: Floats) -> Floats:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


def _pairs(gaps: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for first, second in itertools.combinations(gaps, 2):
        lead = (gaps[second] - gaps[first]).round(_TIE).to_numpy()
        p = stats.wilcoxon(lead[lead != 0]).pvalue if lead.any() else 1.0
        rows.append([first, second, (lead > 0).sum(), (lead == 0).sum(), (lead < 0).sum(), p])
    table = pd.DataFrame(rows, columns=["first", "second", "wins", "ties", "losses", "p"])
    return table.assign(p_holm=holm(table["p"].to_numpy()))


def _contenders(results: Sequence[Result], defaults: bool) -> Iterator[_Contender]:
    names = [result._study["name"] for result in results]
    for result, name in zip(results, names, strict=True):
        name = name if names.count(name) == 1 else str(result.folder)
        ours, baseline = (result._conclusion[role] for role in ("recommended", "baseline"))
        chose = (result.configurations["stage"] == "tune").sum() > 1
        yield _Contender(name, result, ours, bool(chose))
        if defaults and (ours != baseline or len(results) == 1):
            yield _Contender(f"{name} (defaults)", result, baseline, False)


def _common(results: Sequence[Result]) -> list[list[InstanceRow]]:
    """Each study's row of each instance. Ours are known by their numbers, whatever their names.
    A user's solver reads its own files, so beside one of ours only their names can tell."""
    by_name = len({result._is_own for result in results}) > 1
    keyed = [
        {Path(row.name).name if by_name else row.checksum: row for row in result._instances}
        for result in results
    ]
    if common := [
        [rows[key] for rows in keyed] for key in keyed[0] if all(key in k for k in keyed)
    ]:
        return common
    raise InputError("these studies have no instance in common. Run them on the same ones.")


def _doubts(
    contenders: list[_Contender],
    results: list[Result],
    common: list[list[InstanceRow]],
    failed: int,
) -> Iterator[str]:
    if len(limits := {show_all(r._study["limits"]) or "none" for r in results}) > 1:
        yield f"the studies' limits differ: {'; '.join(sorted(limits))}."
    for one in contenders:
        trained = sum(alike[results.index(one.result)].role == "train" for alike in common)
        if trained and one.is_tuned:
            yield f"{one.name} was tuned on {trained} of these instances, which favours it."
    if len(common) < 6:
        yield "with fewer than 6 instances, Wilcoxon's p cannot fall below 0.05."
    if failed:
        yield f"{failed} runs failed. Each counts as worse than any success on its instance."
