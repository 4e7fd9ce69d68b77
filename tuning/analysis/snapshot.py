"""A study's record at one moment, read into frames. All figures and reports start from this."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError
from tuning.analysis import tables
from tuning.analysis.surrogate import Surrogate
from tuning.judge.confirmation import Confirmation
from tuning.judge.history import NO_HISTORY, History
from tuning.judge.judge import Judgement
from tuning.legacy.verdicts import todays_verdict
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import ABLATING, ROLES, Stage
from tuning.runs.outcome import Status
from tuning.runs.run import RunKey
from tuning.space.parameter import Floats, Ints, Mask
from tuning.storage.ablation import Fewest, ablation_in
from tuning.storage.conclusion import Conclusion
from tuning.storage.folder import reading
from tuning.storage.judging import Meeting, history_of, judged_rows, meetings_in, meetings_of
from tuning.storage.record import DROPPED
from tuning.strategies.earlier import Earlier
from tuning.strategies.findings import Findings


class Failures(NamedTuple):
    """How many of a configuration's runs failed."""

    failed: int
    runs: int

    def __str__(self) -> str:
        return f"{self.failed:,} of {self.runs:,}"


class Snapshot:
    """The study in a folder, finished or not.

    Its frames say `cost`. `named` gives them the objective's word, as users see them.

    Attributes:
        objectives: ready to give costs.
        wording: that of the first objective.
        runs: a row for each run at the full limit, without an ablation's.
        short_runs: a row for each run below the full limit.
        all_runs: the short runs, then `runs`, and then an ablation's.
        configurations: a row for each configuration that has full runs, the best estimate first.
        params: each configuration's, by its number.
        labels: what each configuration is called, such as "row 3".
        front: that of a finished study with several objectives, or with constraints.
        partly_run: the configurations that were left without the runs to be ranked.
        correction: how the stored conclusion has been corrected, if it has.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._judgements: dict[int, Judgement] = {}
        with reading(folder) as record:
            self.study = record.study()
            self._conclusion, self.judge, self.correction = todays_verdict(record)
            self.objectives = self.judge.objectives
            self.references = self.objectives.references
            self.all_runs = tables.runs_frame(record.runs(), self.objectives)
            self.params = record.configurations()
            self.ablation = ablation_in(record)
            self.features = record.features()
            self.versions: dict[str, str] = record.fact("versions")
            self.dropped: dict[str, int] = record.fact(DROPPED) or {}
            self.noise = record.noise()
            self.published = record.fact("published")
            self._parameters = tables.parameters_frame(self.params, record.fact("parameter_names"))
            self.labels = record.labels()
        self.wording = self.objectives.lead.wording
        self.finished = self._conclusion is not None
        self.front = self._conclusion.front if self._conclusion else None
        self.findings = self._conclusion.findings if self._conclusion else Findings()
        self.partly_run = self.findings.partly_run or []
        # An ablation's runs come last, and change nothing that the study has found.
        ablating = self.all_runs["stage"].isin(ABLATING).sum()
        short = self.all_runs["fidelity"].count()
        self.short_runs = self.all_runs.iloc[:short]
        self.runs = self.all_runs.iloc[short : len(self.all_runs) - ablating]
        self.configurations = self._configurations()
        if self.ablation and self.ablation["fewest"]:
            self._judge_the_fewest(self.ablation["fewest"])

    @property
    def conclusion(self) -> Conclusion:
        """What the study found. It raises `InputError` until the study has finished."""
        if self._conclusion is None:
            raise InputError(
                f"the study in {self.folder} has not finished ({self.run_count:,} runs so far). "
                f"Wait for it, or resume it: {self.study.how_to_resume}."
            )
        return self._conclusion

    @property
    def run_count(self) -> int:
        """How many runs it has, short or full, without an ablation's."""
        return len(self.short_runs) + len(self.runs)

    @property
    def failed_runs(self) -> pd.DataFrame:
        """Those of these runs that have failed."""
        return tables.failed_runs(self.all_runs.iloc[: self.run_count])

    @cached_property
    def curves(self) -> dict[RunKey, Floats]:
        """The curve of each run that has one. They are read on first use."""
        with reading(self.folder) as record:
            return record.curves()

    @cached_property
    def earlier(self) -> list[Earlier]:
        """The studies in `start_from`. They are read on first use, as they hold their runs."""
        with reading(self.folder) as record:
            return record.earlier()

    @property
    def recommended(self) -> Params:
        """The recommended configuration."""
        return self.params[self.conclusion.recommended]

    @property
    def tuning_runs(self) -> pd.DataFrame:
        """The full runs of the stage `tune`. They come first, so this needs no copy."""
        return self.runs.iloc[: (self.runs["stage"] == Stage.TUNE).sum()]

    @cached_property
    def surrogate(self) -> Surrogate:
        """A search's model of the tuning runs."""
        return self.model_of(self.tuning_runs, self.short_runs)

    def model_of(self, runs: pd.DataFrame, short_runs: pd.DataFrame | None = None) -> Surrogate:
        """Gives a search's model of some runs, which may also learn from shorter ones."""
        return Surrogate(self.study, self.objectives, runs, self.params, self.features, short_runs)

    def confirming_runs(self, configuration: int) -> pd.DataFrame:
        """Gives its runs in the confirmation. A deterministic solver's may be from before that."""
        runs = self.runs[self.runs["configuration"] == configuration]
        if not self.study.is_deterministic:
            return runs[runs["stage"].isin(ROLES)]
        is_met = runs["instance"].isin(self.study.confirming_instances(self.conclusion.sizes))
        return runs[is_met & (runs["status"] != Status.CAPPED)]

    @property
    def front_members(self) -> list[int]:
        """The numbers of the members of the front, if the study has one."""
        if self.front is None:
            return []
        return [member["configuration"] for member in self.front["members"]]

    def rows_of(self, configuration: int) -> Ints:
        """Gives the places of a configuration's runs in `all_runs`."""
        rows: Ints = self._rows.get(configuration, np.empty(0, int))
        return rows

    def number_of(self, params: Params) -> int | None:
        """Gives a configuration's number, if the record has it."""
        return self._numbers.get(json.dumps(params))

    def failures(self, params: Params) -> Failures | None:
        """Counts a configuration's failed runs. It gives None if no run of the study has failed."""
        failed = self.configurations["failed"]
        if not failed.any():
            return None
        number = self.number_of(params)
        if number is None or number not in failed.index:
            return Failures(0, 0)
        return Failures(int(failed[number]), int(self._run_counts[number]))

    def failure_messages(self) -> list[str]:
        """Gives the message of each failed or wrong run, an ablation's included."""
        return list(self.all_runs["message"].dropna())

    def history(self, configuration: int) -> History:
        """Gives all runs of a configuration, an ablation's included."""
        return self._history(configuration, self._meetings(configuration))

    def judgement(self, configuration: int) -> Judgement:
        """Asks the judge about a configuration, beside the baseline if the two have met."""
        if configuration not in self._judgements:
            meetings = self._meetings(configuration)
            self._judgements[configuration] = self._judgement(configuration, meetings)
        return self._judgements[configuration]

    def judgement_of_fewest(self, fewest: Fewest) -> Judgement:
        """Asks the judge about the fewest changes of the ablation."""
        number = self.number_of(fewest["params"])
        assert number is not None
        sizes = {Stage.FEWEST: fewest["confirmation"]["blocks"]}
        return self._judgement(number, meetings_of(self.study, sizes))

    @property
    def undetected_share(self) -> float | None:
        """The largest share of bad results that the confirmation could have missed."""
        confirmation = self.conclusion.confirmation
        has_all = confirmation.instances == len(self.study.test or self.study.train)
        return confirmation.undetected_share(self.judge.is_deterministic and has_all)

    @cached_property
    def all_outcomes(self) -> tuple[Outcomes, Ints]:
        """All runs that the judge sees, and the number of each one's configuration."""
        rows = judged_rows(self._outcomes, self._is_short)
        return self._outcomes.at(rows), self.all_runs["configuration"].to_numpy(int)[rows]

    @cached_property
    def is_usable(self) -> Mask:
        """Says of each configuration, by its number, whether it may be listed among the best."""
        is_usable = self.judge.usable(*self.all_outcomes, len(self.params))
        is_usable[self.partly_run] = False
        return is_usable

    @cached_property
    def may_lead(self) -> Mask:
        """Marks the usable configurations that keep the bounds, or all usable if none does."""
        keeps_bounds = self.judge.within_bounds(*self.all_outcomes, len(self.params))
        if not (self.is_usable & keeps_bounds).any():
            return self.is_usable
        return self.is_usable & keeps_bounds

    def of_usable(self, estimates: "pd.Series[float]") -> "pd.Series[float]":
        """Gives those of the estimates by configuration that may be listed among the best."""
        usable: pd.Series[float] = estimates[self.may_lead[estimates.index.to_numpy(int)]]
        return usable

    def named(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Gives the frame with the objective's word in place of `cost`."""
        names = {f"cost{end}": self.wording.name + end for end in ("", "_mean", "_best", "_std")}
        return frame.rename(columns=names)

    def results(self) -> pd.DataFrame:
        """Gives all runs, with the columns that users get."""
        cost = self.wording.name
        fidelities = self.study.fidelities
        return self.named(tables.results_frame(self.all_runs, self._parameters, cost, fidelities))

    def response(self) -> pd.DataFrame | None:
        """Gives the response table, if the strategy has made one."""
        rows = self.conclusion.findings.response
        if rows is None:
            return None
        as_stored = pd.DataFrame(rows, dtype=object)
        table = as_stored.infer_objects()
        if None in as_stored["level"].tolist():  # it would become NaN
            table["level"] = as_stored["level"]
        return table

    def importance(self) -> "pd.Series[float] | None":
        """Gives each parameter's share of the effects, if the strategy has worked that out."""
        shares = self.conclusion.findings.importance
        if shares is None:
            return None
        return pd.Series(shares, name="importance").sort_values(ascending=False, kind="stable")

    def ranking(self, *, every: bool = False) -> "pd.Series[float]":
        """Gives estimates by configuration: the leader's, and then those of its alternatives.

        Args:
            every: whether all other usable configurations follow, and not only the alternatives.
        """
        table = self.configurations
        listed = self._listed
        if self.finished:
            others = listed.index[~listed["recommended"]].tolist()
            if not every:
                others = self._alternatives(others)
            return table["estimate"][[self.conclusion.recommended, *others]]
        if self.ranks_by_model:
            return self.of_usable(self.surrogate.estimates)
        return listed["estimate"]

    @property
    def ranks_by_model(self) -> bool:
        """Whether the leaders so far are those of the `surrogate`.

        Most of a search's configurations have one run: only its model tells luck from merit.
        """
        return self.study.strategy.is_adaptive and not self._listed.empty

    def leaders(self, count: int) -> list[tuple[Params, float]]:
        """Gives the first so many of the ranking, each with its estimate."""
        return self.with_params(self.ranking().iloc[:count])

    def with_params(self, estimates: "pd.Series[float]") -> list[tuple[Params, float]]:
        """Gives estimates by configuration with the parameters in place of the numbers."""
        pairs = zip(estimates.index, estimates.tolist(), strict=True)
        return [(dict(self.params[number]), estimate) for number, estimate in pairs]

    def _meetings(self, configuration: int) -> list[Meeting]:
        if self._conclusion is None:
            return []
        return meetings_in(self.study, self._conclusion, configuration)

    def _history(self, configuration: int, meetings: Sequence[Meeting]) -> History:
        outcomes = self._outcomes
        rows = self.rows_of(configuration)
        rows = rows[judged_rows(outcomes.at(rows), self._is_short[rows])]
        stages = self.all_runs["stage"].array[rows]
        blocks = self.all_runs["block"].to_numpy()[rows]
        return history_of(outcomes.at(rows), list(zip(stages, blocks, strict=True)), meetings)

    def _judgement(self, configuration: int, meetings: Sequence[Meeting]) -> Judgement:
        baseline = NO_HISTORY
        if meetings:
            baseline = self._history(self.conclusion.baseline, meetings)
        return self.judge.assess(self._history(configuration, meetings), baseline)

    def _judge_the_fewest(self, fewest: Fewest) -> None:
        cost = self.wording.name
        stored = Confirmation.from_json(fewest["confirmation"], cost)
        fewest["confirmation"] = self.judgement_of_fewest(fewest).applied_to(stored).to_json(cost)

    def _configurations(self) -> pd.DataFrame:
        table = tables.configurations_frame(self.runs, self.objectives)
        table.insert(0, "label", [self.labels[number] for number in table.index])
        table.insert(1, "recommended", np.zeros(len(table), bool))
        if self._conclusion:
            table["recommended"] = table.index == self._conclusion.recommended
        if self.findings.estimates:
            modelled = pd.Series(dict(self.findings.estimates))
            if self.correction and self.correction.is_rescaled:
                modelled = self.surrogate.estimates
            table["estimate"] = modelled.combine_first(table["estimate"])
        table["estimate"] = table["estimate"].mask(table.index.isin(self.partly_run))
        return table.join(self._parameters).sort_values("estimate", kind="stable")

    def _alternatives(self, all_others: list[int]) -> list[int]:
        """Gives a front's other members, or else those that the strategy has named."""
        if self.front and len(self.conclusion.offered) > 1:
            return self.front_members[1:]
        if self.findings.alternatives is None:
            return all_others
        return [number for number in self.findings.alternatives if self.may_lead[number]]

    @cached_property
    def _outcomes(self) -> Outcomes:
        return tables.outcomes_of(self.all_runs)

    @cached_property
    def _is_short(self) -> Mask:
        return np.arange(len(self.all_runs)) < len(self.short_runs)

    @cached_property
    def _listed(self) -> pd.DataFrame:
        table = self.configurations
        # A baseline that was only confirmed against may lie outside the study's space.
        is_listed = (table["stage"] != Stage.CONFIRM) & self.may_lead[table.index.to_numpy(int)]
        listed: pd.DataFrame = table[is_listed]
        return listed

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {json.dumps(params): number for number, params in self.params.items()}

    @cached_property
    def _run_counts(self) -> "pd.Series[int]":
        return self.runs["configuration"].value_counts()

    @cached_property
    def _rows(self) -> dict[Any, Any]:
        return self.all_runs.groupby("configuration").indices
