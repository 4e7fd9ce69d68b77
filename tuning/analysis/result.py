"""What a study found, read from its record."""

import copy
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from instances.errors import InputError, unknown
from solvers.parameters import Params
from tuning.analysis.tables import (
    configurations_table,
    parameters_table,
    raw_runs,
    references_of,
    runs_table,
)
from tuning.record import reading

if TYPE_CHECKING:
    import optuna

    from tuning.analysis.surrogate import Surrogate

EXPORT_FORMAT = 1


class Result:
    """The study in `folder`, finished or not.

    `runs` has a row for each run, as `swarmtune results` prints them. `configurations` has one for
    each configuration, the best estimate first. The other attributes need a finished study.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        with reading(self.folder) as record:
            self._references, self._instances = references_of(record), record.instances()
            self._runs = raw_runs(record, record.runs(), self._references)
            self._parameters = parameters_table(record)
            self.configurations = configurations_table(record, self._runs)
            self._params = {k: params for k, (params, _) in record.configurations().items()}
            self._study = record.fact("study")
            self._versions = record.fact("versions")
            self._concluded = record.fact("conclusion")

    def __repr__(self) -> str:
        return f"<Result of {self._study['name']!r}: {len(self._runs)} runs in {self.folder}>"

    @cached_property
    def runs(self) -> pd.DataFrame:
        return runs_table(self._runs, self._parameters)

    @property
    def finished(self) -> bool:
        return self._concluded is not None

    @property
    def params(self) -> Params:
        """The recommended configuration."""
        return dict(self._params[self._conclusion["recommended"]])

    @property
    def confirmation(self) -> dict[str, Any]:
        """The recommendation against the baseline, on the test instances if there are any."""
        comparisons = copy.deepcopy(self._conclusion["comparisons"])
        on = "test" if "test" in comparisons else "train"
        baseline = dict(self._params[self._conclusion["baseline"]])
        assumed = {"assumed": list(self._study["assumed"])} if self._study.get("assumed") else {}
        return {**comparisons.pop(on), "on": on, "baseline": baseline, **assumed, **comparisons}

    @property
    def response(self) -> pd.DataFrame | None:
        """A `taguchi` study's response table, in gaps; else None."""
        rows = self._conclusion["findings"].get("response")
        return None if rows is None else pd.DataFrame(rows, dtype=object).infer_objects()

    @property
    def importance(self) -> "pd.Series[float] | None":
        """Each parameter's share in what a `search` found to matter, largest first; else None.

        All are 0 if no parameter had a clear effect.
        """
        shares = self._conclusion["findings"].get("importance")
        if shares is None:
            return None
        return pd.Series(shares, name="importance").sort_values(ascending=False, kind="stable")

    def optuna_study(self) -> "optuna.Study":
        """An Optuna study in memory, with a trial for each configuration that was tried.

        A trial's value is the configuration's `estimate`.
        """
        from tuning.analysis.trials import as_optuna_study

        return as_optuna_study(self._study, self.configurations, self._params)

    def export(self, *, top: int = 4, by: str | Sequence[str] = ()) -> dict[str, Any]:
        """What `swarmtune export` prints: `top` parameter sets, the recommended one included.

        An unfinished study gives its leaders so far, and None for the confirmation. `by` adds
        `groups`: a recommendation for each `"instance"`, or for each pattern of names.
        """
        if top < 1:
            raise InputError(f"top must be 1 or more; found {top}.")
        if not (sets := self._leaders(top)):
            raise InputError(
                f"the study in {self.folder} has not finished, and has no successful run yet. "
                "Wait for it, or resume it with the same `swarmtune run` command."
            )
        shares = self.importance if self.finished else None
        groups = {}
        if by:
            from tuning.analysis.groups import by_group

            groups["groups"] = by_group(self, [by] if isinstance(by, str) else by, top)
        return {
            "format": EXPORT_FORMAT,
            "study": self._study["name"],
            "solver": self._study["solver"],
            "params": sets[0]["params"],
            "estimate": sets[0]["estimate"],
            "confirmation": self.confirmation if self.finished else None,
            "alternatives": sets[1:],
            **groups,
            **({} if shares is None else {"importance": shares.to_dict()}),
            "limits": dict(self._study["limits"]),
            "seed": self._study["seed"],
            "versions": dict(self._versions),
        }

    def export_as(
        self, format: str, *, top: int | None = None, by: str | Sequence[str] = ()
    ) -> str:
        """As `json` or `toml`, with 4 sets by default, or as `args`, `csv` or `latex`, with 1."""
        from tuning.report.exports import FORMATS

        if format not in FORMATS:
            raise unknown("format", format, FORMATS)
        top = (4 if format in ("json", "toml") else 1) if top is None else top
        return FORMATS[format](self.export(top=top, by=by), self._study)

    def report(self, out: str | os.PathLike[str] | None = None) -> Path:
        """Writes `report.html` and `plots/` into `out` or the study's folder. Gives the page."""
        from tuning.report.page import write_report

        return write_report(self, Path(out or self.folder))

    def _leaders(self, count: int) -> list[dict[str, Any]]:
        ranked = self._ranking()
        pairs = zip(ranked.index[:count], ranked.tolist(), strict=False)
        return [{"params": dict(self._params[k]), "estimate": estimate} for k, estimate in pairs]

    def _ranking(self, *, every: bool = False) -> "pd.Series[float]":
        """Estimates by configuration: the leader's, and then its alternatives' or `every` other."""
        table = self.configurations
        # A baseline that was only confirmed against may lie outside the study's space.
        tried = table[(table["stage"] != "confirm") & table["gap_mean"].notna()]
        if self.finished:
            others = tried.index[~tried["recommended"]]
            numbers = others if every else self._conclusion["findings"].get("alternatives", others)
            return table["estimate"][[self._conclusion["recommended"], *numbers]]
        if tried.empty or self._study["strategy"]["kind"] != "search":
            return tried["estimate"]
        # Most of a search's configurations have one run: only its model tells luck from merit.
        return self._surrogate.estimates

    @cached_property
    def _surrogate(self) -> "Surrogate":
        from tuning.analysis.surrogate import Surrogate

        return Surrogate(self._study, self._runs.query("stage == 'tune'"), self._params)

    def _confirming(self, configuration: int) -> pd.DataFrame:
        """Its runs that had no part in any choice."""
        runs = self._runs[self._runs["configuration"] == configuration]
        return runs[runs["stage"].isin(["confirm", "test"])]

    @property
    def _is_own(self) -> bool:
        return isinstance(self._study["solver_revision"], dict)

    @property
    def _conclusion(self) -> dict[str, Any]:
        if self._concluded is None:
            raise InputError(
                f"the study in {self.folder} has not finished ({len(self._runs):,} runs so far). "
                "Wait for it, or resume it with the same `swarmtune run` command."
            )
        conclusion: dict[str, Any] = self._concluded
        return conclusion
