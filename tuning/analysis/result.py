"""What a study found, read from its record."""

import copy
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from instances.errors import InputError
from solvers.parameters import Params
from tuning.analysis.tables import configurations_table, parameters_table, raw_runs, runs_table
from tuning.record import reading

if TYPE_CHECKING:
    import optuna

EXPORT_FORMAT = 1


class Result:
    """The study in `folder`, finished or not.

    `runs` has a row for each run, as `swarmtune results` prints them. `configurations` has one for
    each configuration, the best estimate first. The rest, `export` aside, needs a finished study.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        with reading(self.folder) as record:
            self._runs, self._parameters = raw_runs(record, record.runs()), parameters_table(record)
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
        return {**comparisons.pop(on), "on": on, "baseline": baseline, **comparisons}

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

    def export(self, *, top: int = 4) -> dict[str, Any]:
        """What `swarmtune export` prints: `top` parameter sets, the recommended one included.

        An unfinished study gives its leaders so far, and None for the confirmation.
        """
        if top < 1:
            raise InputError(f"top must be 1 or more; found {top}.")
        if not (sets := self._leaders(top)):
            raise InputError(
                f"the study in {self.folder} has not finished, and has no successful run yet. "
                "Wait for it, or resume it with the same `swarmtune run` command."
            )
        shares = self.importance if self.finished else None
        return {
            "format": EXPORT_FORMAT,
            "study": self._study["name"],
            "solver": self._study["solver"],
            "params": sets[0]["params"],
            "confirmation": self.confirmation if self.finished else None,
            "alternatives": sets[1:],
            **({} if shares is None else {"importance": shares.to_dict()}),
            "limits": dict(self._study["limits"]),
            "seed": self._study["seed"],
            "versions": dict(self._versions),
        }

    def _leaders(self, count: int) -> list[dict[str, Any]]:
        table = self.configurations
        if self.finished:
            # A baseline that was only confirmed against may lie outside the study's space.
            others = table.index[~table["recommended"] & (table["stage"] != "confirm")]
            numbers = self._conclusion["findings"].get("alternatives", others)
            ranked = table["estimate"][[self._conclusion["recommended"], *numbers]]
        else:
            from tuning.analysis.leaders import leaders

            ranked = leaders(self._study, self._runs, table, self._params)
        pairs = zip(ranked.index[:count], ranked.tolist(), strict=False)
        return [{"params": dict(self._params[k]), "estimate": estimate} for k, estimate in pairs]

    @property
    def _conclusion(self) -> dict[str, Any]:
        if self._concluded is None:
            raise InputError(
                f"the study in {self.folder} has not finished ({len(self._runs):,} runs so far). "
                "Wait for it, or resume it with the same `swarmtune run` command."
            )
        conclusion: dict[str, Any] = self._concluded
        return conclusion
