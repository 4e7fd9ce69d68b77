"""What a study found, read from its record."""

import copy
import os
from pathlib import Path
from typing import Any

import pandas as pd

from instances.errors import InputError
from solvers.parameters import Params
from tuning.analysis.tables import configurations_table, runs_table
from tuning.record import reading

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

    def export(self, *, top: int = 4) -> dict[str, Any]:
        """What `swarmtune export` prints: `top` parameter sets, the recommended one included."""
        if top < 1:
            raise InputError(f"top must be 1 or more; found {top}.")
        table = self.configurations
        # A baseline that was only confirmed against may lie outside the study's space.
        others = table[~table["recommended"] & (table["stage"] != "confirm")].head(top - 1)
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
