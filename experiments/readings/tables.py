"""A study's runs as a table with a line for each reading, under the paper's own figures."""

from pathlib import Path
from typing import Any

import pandas as pd

import instances
import tuning

PUBLISHED = Path(__file__).parents[1] / "published"
RUNS = 30  # of which MHPSO's paper gives the best
NEAR = 0.15  # percent below a best profit of MHPSO's table 3, as in docs/method/papers.md


def runs_of(result: tuning.Result) -> pd.DataFrame:
    """Gives the grid's runs, each with its `reading` and its `case`: an L16 row or an instance."""
    runs = result.runs.query("stage == 'tune'")
    if (runs["status"] != "ok").any():
        raise RuntimeError(f"{result.folder} has failed runs, so its tables would mislead.")
    params = runs.filter(like="params.").rename(columns=lambda name: name.removeprefix("params."))
    cases = runs["instance"]
    if "row" in params:
        cases = params.pop("row")
    varied = params.loc[:, params.nunique(dropna=False) > 1]
    if varied.empty:
        varied = params
    readings = [_in_words(levels) for _, levels in varied.iterrows()]
    best_known = {name: instances.load(name).best_known for name in runs["instance"].unique()}
    solved = runs["value"] >= runs["instance"].map(best_known)
    return runs.assign(reading=readings, case=cases, solved=solved)


def success_rates(runs: pd.DataFrame) -> pd.DataFrame:
    """Gives bFOA's table 4: the percentage of runs that reach the optimum."""
    table = _under(_paper("success_rate", "bfoa-small"), 100 * _cells(runs, "solved", "mean"))
    return table.assign(always=(table == 100).sum(axis=1))


def array_means(runs: pd.DataFrame, published: str) -> pd.DataFrame:
    """Gives each L16 row's mean profit, and the root mean square error against the paper."""
    paper = pd.read_csv(PUBLISHED / f"{published}.csv", index_col="params")["paper"]
    paper = paper.replace(7357.0, 7537.0)  # the misprint in row 13 of bMFOA's table
    table = _under(paper, _cells(runs, "value", "mean"))
    return table.assign(error=((table - table.loc["paper"]) ** 2).mean(axis=1) ** 0.5)


def best_profits(runs: pd.DataFrame) -> pd.DataFrame:
    """Gives MHPSO's tables 1 to 3. `reached` counts the optima, and in table 3 near misses too.

    More runs would give a better best, so they are split into sets of the paper's size.
    """
    sets = (runs.groupby(["reading", "case"])["seed"].rank().astype(int) - 1) // RUNS + 1
    if sets.max() > 1:
        runs = runs.assign(reading=runs["reading"] + ", set " + sets.astype(str))
        runs = runs.sort_values("reading", kind="stable")
    paper = _paper("best", "mhpso-small", "mhpso-mknap1", "mhpso-cb")
    table = _under(paper, _cells(runs, "value", "max"))
    allowed = NEAR * table.columns.isin(_paper("best", "mhpso-cb").index)
    reached = table >= table.loc["paper"] * (1 - allowed / 100)
    return table.assign(reached=reached.sum(axis=1))


def mean_profits(runs: pd.DataFrame) -> pd.DataFrame:
    """Gives the mean profits. Of MHPSO's tables, only the second has those."""
    return _under(_paper("mean", "mhpso-mknap1"), _cells(runs, "value", "mean"))


def _in_words(levels: "pd.Series[Any]") -> str:
    words = []
    for key, level in levels.dropna().astype(str).items():
        if key == "reading":  # its level holds the keys already
            words.append(level)
        else:
            words.append(f"{key}={level}")
    return " ".join(words)


def _cells(runs: pd.DataFrame, figure: str, statistic: str) -> pd.DataFrame:
    cells = runs.groupby(["reading", "case"])[figure].agg(statistic).unstack()
    cases = runs.sort_index()["case"].unique()
    return cells.reindex(index=runs["reading"].unique(), columns=cases)


def _paper(measure: str, *names: str) -> "pd.Series[float]":
    rows = pd.concat(pd.read_csv(PUBLISHED / f"{name}.csv") for name in names)
    return rows[rows["measure"] == measure].groupby("instances")["paper"].first()


def _under(paper: "pd.Series[float]", ours: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([paper.reindex(ours.columns).to_frame("paper").T, ours]).rename_axis(
        columns=None
    )
