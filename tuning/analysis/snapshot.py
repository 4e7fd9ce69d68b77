"""A study's record at one moment, read into frames. All figures and reports start from this."""

import json
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError
from tuning.analysis import tables
from tuning.analysis.correction import corrected
from tuning.analysis.surrogate import Surrogate
from tuning.objectives.objective import Objective
from tuning.objectives.references import References
from tuning.runs.blocks import ABLATING, ROLES
from tuning.storage.ablation import ablation_in
from tuning.storage.conclusion import Conclusion, Findings
from tuning.storage.earlier import Earlier
from tuning.storage.folder import reading
from tuning.targets.terms import CAPPED


class Failures(NamedTuple):
    failed: int
    runs: int

    def __str__(self) -> str:
        return f"{self.failed:,} of {self.runs:,}"


class Snapshot:
    """Its frames say `cost`. `named` gives them the objective's word, as users see them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with reading(folder) as record:
            self.study = record.study()
            self.references = record.references()
            self._conclusion = stored = record.conclusion()
            # One that was stored without a scope is judged again, from its scales on.
            self.former = stored.confirmation if stored and not stored.confirmation.scope else None
            if self.former:
                self.references = References(self.references.instances, self.references.direction)
            self.objective = self.study.objective_for(self.references)
            self.others = self.study.others_for(self.references)
            self._all_runs = runs = tables.runs_frame(
                record.runs(), self.references, self.objective, self.others
            )
            # An ablation's runs come last, and change nothing that the study has found.
            self.runs = runs.iloc[: len(runs) - runs["stage"].isin(ABLATING).sum()]
            self.ablation = ablation_in(record)
            configurations = record.configurations()
            self.versions: dict[str, str] = record.fact("versions")
            self.features = record.features()
            self.published = record.fact("published")
            names = record.fact("parameter_names")
        if stored and self.former:
            self._conclusion = corrected(stored, self.runs, self.objective)
        self.wording = self.objective.wording
        self.finished = self._conclusion is not None
        self.front = self._conclusion.front if self._conclusion else None
        self.findings: Findings = self._conclusion.findings if self._conclusion else {}
        self.params = {number: params for number, (params, _) in configurations.items()}
        self._parameters = tables.parameters_frame(self.params, names)
        table = tables.configurations_frame(self.runs, self.references, self.objective)
        table.insert(0, "label", [configurations[number][1] for number in table.index])
        recommended = self.conclusion.recommended if self.finished else None
        table.insert(1, "recommended", table.index == recommended)
        if modelled := self.findings.get("estimates"):
            is_rescaled = self.former and self.former.cost != self.conclusion.confirmation.cost
            estimates = self.surrogate.estimates if is_rescaled else pd.Series(dict(modelled))
            table["estimate"] = estimates.combine_first(table["estimate"])
        self.configurations = table.join(self._parameters).sort_values("estimate", kind="stable")

    @property
    def conclusion(self) -> Conclusion:
        if self._conclusion is None:
            raise InputError(
                f"the study in {self.folder} has not finished ({len(self.runs):,} runs so far). "
                "Wait for it, or resume it with the same `swarmtune run` command."
            )
        return self._conclusion

    @property
    def objectives(self) -> dict[str, Objective]:
        """By figure, with the constraints."""
        return {one.settings.figure: one for one in (self.objective, *self.others)}

    @cached_property
    def earlier(self) -> list[Earlier]:
        """Read on first use, as it holds their runs. It never changes."""
        with reading(self.folder) as record:
            return record.earlier()

    @property
    def has_former_interval(self) -> bool:
        """A plain t interval, stratified by instance."""
        return bool(self.former and self.former.interval == self.conclusion.confirmation.interval)

    @property
    def recommended(self) -> Params:
        return self.params[self.conclusion.recommended]

    @property
    def tuning_runs(self) -> pd.DataFrame:
        return self.runs.iloc[: (self.runs["stage"] == "tune").sum()]  # they are first; no copy

    def confirming_runs(self, configuration: int) -> pd.DataFrame:
        """Its runs in the confirmation. A deterministic solver's may be from an earlier stage."""
        runs = self.runs[self.runs["configuration"] == configuration]
        if not self.study.is_deterministic:
            return runs[runs["stage"].isin(ROLES)]
        found = self.conclusion.comparisons
        sizes = {stage: found[role].blocks for stage, role in ROLES.items() if role in found}
        is_met = runs["instance"].isin(self.study.confirming_instances(sizes))
        return runs[is_met & (runs["status"] != CAPPED)]

    def failures(self, params: Params) -> Failures | None:
        """Of all runs of a configuration. None if no run of the study has failed."""
        return self._failures.get(json.dumps(params), Failures(0, 0)) if self._failures else None

    @cached_property
    def _failures(self) -> dict[str, Failures]:
        if not (failed := self.configurations["failed"]).any():
            return {}
        counts = self.runs["configuration"].value_counts()
        return {
            json.dumps(self.params[k]): Failures(int(failed[k]), int(counts[k]))
            for k in counts.index
        }

    def named(self, frame: pd.DataFrame) -> pd.DataFrame:
        names = {f"cost{end}": self.wording.name + end for end in ("", "_mean", "_best", "_std")}
        return frame.rename(columns=names)

    def results(self) -> pd.DataFrame:
        return self.named(tables.results_frame(self._all_runs, self._parameters, self.wording.name))

    def response(self) -> pd.DataFrame | None:
        if (rows := self.conclusion.findings.get("response")) is None:
            return None
        table = pd.DataFrame(rows, dtype=object)
        has_none = None in table["level"].tolist()  # which would become NaN
        return table.infer_objects().assign(**{"level": table["level"]} if has_none else {})

    def importance(self) -> "pd.Series[float] | None":
        if (shares := self.conclusion.findings.get("importance")) is None:
            return None
        return pd.Series(shares, name="importance").sort_values(ascending=False, kind="stable")

    def ranking(self, *, every: bool = False) -> "pd.Series[float]":
        """Estimates by configuration: the leader's, and then its alternatives' or `every` other."""
        table = self.configurations
        # A baseline that was only confirmed against may lie outside the study's space.
        tried = table[(table["stage"] != "confirm") & table["cost_mean"].notna()]
        if self.finished:
            others = tried.index[~tried["recommended"]]
            numbers = others if every else self.findings.get("alternatives", others)
            if self.front and not every and (self.front["members"][1:] or self.front["dropped"]):
                numbers = [member["configuration"] for member in self.front["members"][1:]]
            return table["estimate"][[self.conclusion.recommended, *numbers]]
        if tried.empty or not self.study.is_adaptive:
            return tried["estimate"]
        # Most of a search's configurations have one run: only its model tells luck from merit.
        return self.surrogate.estimates

    def leaders(self, count: int) -> list[tuple[Params, float]]:
        return self.with_params(self.ranking().iloc[:count])

    def with_params(self, estimates: "pd.Series[float]") -> list[tuple[Params, float]]:
        pairs = zip(estimates.index, estimates.tolist(), strict=True)
        return [(dict(self.params[number]), estimate) for number, estimate in pairs]

    @cached_property
    def surrogate(self) -> Surrogate:
        return Surrogate(self.study, self.objective, self.tuning_runs, self.params, self.features)
