"""What a study found, read from its record."""

import copy
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from instances.errors import InputError
from solvers.parameters import Params
from tuning.analysis.tables import configurations_table, runs_table
from tuning.record import reading

if TYPE_CHECKING:
    import optuna

EXPORT_FORMAT = 1


class Result:
    """The study in `folder`, finished or not.

    `runs` has a row for each run, as `swarmtune results` prints them. `configurations` has one for
    each configuration, the best estimate first. The rest needs a finished study.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        with reading(self.folder) as record:
            self.runs = runs_table(record)
            self.configurations = configurations_table(record, self.runs)
            self._params = {k: params for k, (params, _) in record.configurations().items()}
            self._study = record.fact("study")
            self._versions = record.fact("versions")
            self._concluded = record.fact("conclusion")

    def __repr__(self) -> str:
        return f"<Result of {self._study['name']!r}: {len(self.runs)} runs in {self.folder}>"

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
        """What `swarmtune export` prints: `top` parameter sets, the recommended one included."""
        if top < 1:
            raise InputError(f"top must be 1 or more; found {top}.")
        table = self.configurations
        # A baseline that was only confirmed against may lie outside the study's space.
        others = table[~table["recommended"] & (table["stage"] != "confirm")]
        findings = self._conclusion["findings"]
        others = others.loc[findings.get("alternatives", others.index)].head(top - 1)
        importance = {} if self.importance is None else {"importance": self.importance.to_dict()}
        return {
            "format": EXPORT_FORMAT,
            "study": self._study["name"],
            "solver": self._study["solver"],
            "params": self.params,
            "confirmation": self.confirmation,
            "alternatives": [
                {"params": dict(self._params[number]), "estimate": estimate}
                for number, estimate in zip(others.index, others["estimate"].tolist(), strict=True)
            ],
            **importance,
            "limits": dict(self._study["limits"]),
            "seed": self._study["seed"],
            "versions": dict(self._versions),
        }

    @property
    def _conclusion(self) -> dict[str, Any]:
        if self._concluded is None:
            raise InputError(
                f"the study in {self.folder} has not finished ({len(self.runs):,} runs so far). "
                "Wait for it, or resume it with the same `swarmtune run` command."
            )
        conclusion: dict[str, Any] = self._concluded
        return conclusion
