"""What Python programs call. docs/reference/python.md is made from these docstrings."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import optuna
import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt
from tuning import report
from tuning.ablating import ablate_study
from tuning.analysis.comparison import compare_studies
from tuning.analysis.curves import curves_frame
from tuning.analysis.optuna_study import as_optuna_study
from tuning.analysis.snapshot import Snapshot
from tuning.execution.executor import Options
from tuning.opening import Outputs
from tuning.progress import Callback
from tuning.report import ablation, exports
from tuning.running import run_study
from tuning.study.study import Study
from tuning.tables.analysis import TableAnalysis, analyze_table
from tuning.tracking.followed import stores_of


class Result:
    """The study in a folder, finished or not.

    Args:
        folder: the study's folder, such as `results/<name>`.

    Attributes:
        folder: where its record is.
        configurations: a row for each configuration, the best estimate first.

    Raises:
        InputError: if the folder has no record. `params`, `confirmation`, `response` and
            `importance` raise it too, until the study has finished.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._wrap(Snapshot(Path(folder)))

    def _wrap(self, snapshot: Snapshot) -> "Result":
        self._snapshot = snapshot
        self.folder = snapshot.folder
        self.configurations = snapshot.named(snapshot.configurations)
        return self

    def __repr__(self) -> str:
        name = self._snapshot.study.name
        return f"<Result of {name!r}: {self._snapshot.run_count} runs in {self.folder}>"

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The table of all runs, as `swarmtune results` prints them."""
        return self._snapshot.results()

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The points of all runs' curves, as `swarmtune results --curves` prints them."""
        return curves_frame(self._snapshot)

    @property
    def finished(self) -> bool:
        """Whether the study has its confirmed recommendation."""
        return self._snapshot.finished

    @property
    def params(self) -> Params:
        """The recommended configuration."""
        return dict(self._snapshot.recommended)

    @property
    def confirmation(self) -> dict[str, Any]:
        """The recommendation against the baseline, on the test instances if there are any."""
        return exports.confirmation(self._snapshot)

    @property
    def response(self) -> pd.DataFrame | None:
        """The response table of a `taguchi` study. It is None for any other strategy."""
        return self._snapshot.response()

    @property
    def importance(self) -> "pd.Series[float] | None":
        """Each parameter's share of the effects over a `search`'s whole space, the largest first.

        All are 0 if no parameter had a clear effect. It is None for any other strategy.
        """
        return self._snapshot.importance()

    def optuna_study(self) -> optuna.Study:
        """Gives an Optuna study in memory, with a trial for each configuration.

        A trial's value is the configuration's `estimate`.
        """
        return as_optuna_study(self._snapshot)

    def export(
        self,
        *,
        top: int = 4,
        by: str | Sequence[str] = (),
        fewest: bool = False,
        at_least: Mapping[str, float] | None = None,
        at_most: Mapping[str, float] | None = None,
    ) -> dict[str, Any]:
        """Gives what `swarmtune export` prints. An unfinished study gives its leaders so far.

        Args:
            top: how many parameter sets, the recommended one included.
            by: adds `groups`: a recommendation for each `"instance"`, or for each pattern of names.
            fewest: in place of the recommendation, the fewest changes that `ablate` has found.
            at_least: picks the best member of a front whose means keep these bounds.
            at_most: does the same for upper bounds, as in `{"seconds": 2}`.
        """
        picking = exports.Picking(by, fewest, at_least, at_most)
        return exports.export(self._snapshot, top, picking)

    def export_as(
        self,
        format: str,
        *,
        top: int | None = None,
        by: str | Sequence[str] = (),
        fewest: bool = False,
        at_least: Mapping[str, float] | None = None,
        at_most: Mapping[str, float] | None = None,
    ) -> str:
        """Gives the export as text. The last four arguments are those of `export`.

        Args:
            format: `json`, `toml`, `args`, `csv`, `latex`, or `native` for an options file.
            top: how many parameter sets. By default `json` and `toml` have 4, and the others 1,
                except that `csv` and `latex` have all members of a front.
        """
        picking = exports.Picking(by, fewest, at_least, at_most)
        return exports.export_as(self._snapshot, format, top, picking)

    def report(self, out: str | os.PathLike[str] | None = None) -> Path:
        """Writes `report.html` and `plots/`, and gives the path of the page.

        Args:
            out: the folder to write into. By default it is the study's.
        """
        return report.page.write_report(self._snapshot, Path(out or self.folder))


def result_of(snapshot: Snapshot) -> Result:
    """Gives the `Result` of a finished study without reading its record again.

    It logs what the summary of `swarmtune run` would warn of.
    """
    exports.log_warnings(exports.recommendation_warnings(snapshot))
    return Result.__new__(Result)._wrap(snapshot)


def run(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] = "results",
    workers: int | None = None,
    address: str | None = None,
    local: bool = False,
    tracking_uri: str | None = None,
    progress: bool = True,
    tracking: bool = True,
    report: bool = True,
    callback: Callback | None = None,
    experiment: str | None = None,
) -> Result:
    """Runs a study in the folder `out/<name>`, or resumes it there.

    Args:
        study: a `Study`, a study file, another tuner's scenario, or a bundled study's name.
        workers: how many runs are made at a time. By default one for each CPU.
        address: a Ray cluster, by default `RAY_ADDRESS`. Without one, a private Ray is started.
        local: makes the runs in this process, without Ray, where a breakpoint works.
        tracking_uri: an MLflow store, by default `MLFLOW_TRACKING_URI` or else `out/mlflow.db`.
        progress: whether to show the progress on standard error.
        tracking: whether MLflow follows the study. `swarmtune sync` can make up for it later.
        report: whether the report is written at the end. `Result.report` can make up for it later.
        callback: it is called with a `Progress` whenever runs have ended. If it returns True, the
            choosing ends, and the best configuration so far is confirmed.
        experiment: the MLflow experiment to use or make. By default the study gets its own.

    Raises:
        InputError: for a mistake in the study, or if the folder holds a different one.
        RuntimeError: if the study cannot go on. Its finished runs are kept.

    Example:
        import tuning

        study = tuning.Study(
            name="first",
            solver=lambda params, instance, seed: 10 + (params["x"] - 2) ** 2 + seed % 2,
            instances=["a", "b"],
            parameters={"x": [1, 2, 3]},
            strategy={"kind": "grid", "replicates": 2},
        )
        result = tuning.run(study, local=True)
        print(result.params, result.confirmation["verdict"])  # {'x': 2} better
    """
    if not isinstance(study, Study):
        study = Study.load(study)
    if callback is not None and not callable(callback):
        raise InputError(f"callback should be a function; found {excerpt(callback)}.")
    outputs = Outputs(Path(out), tracking_uri, tracking, report, experiment)
    options = Options.of(local=local, workers=workers, address=address)
    return result_of(run_study(study, outputs, options, shows_progress=progress, callback=callback))


def ablate(
    folder: str | os.PathLike[str],
    *,
    study: Study | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    local: bool = False,
    progress: bool = True,
    tracking_uri: str | None = None,
    tracking: bool = True,
) -> dict[str, Any]:
    """Walks from the defaults to a finished study's recommendation, with more runs in its record.

    It gives what `swarmtune ablate --json` prints. `workers`, `address`, `local` and `progress`
    are those of `run`.

    Args:
        folder: where the study's record is.
        study: the study as it was run. It is needed if that holds objects, such as a function.
        replicates: the seeds for each instance and step. By default they suit the study's noise.
        tracking_uri: an MLflow store. By default, those that have the study get the ablation.
        tracking: whether MLflow gets it. `swarmtune sync` can make up for it later.
    """
    options = Options.of(local=local, workers=workers, address=address)
    stores = stores_of(Path(folder), tracking_uri) if tracking else []
    snapshot = ablate_study(Path(folder), study, replicates, options, progress, stores)
    assert snapshot.ablation
    return ablation.document(snapshot, snapshot.ablation)


@dataclass(frozen=True)
class Comparison:
    """A `Comparison` is what `compare` gives: the contenders side by side.

    Attributes:
        gaps: each contender's mean cost on each instance.
        contenders: their means and mean ranks.
        pairs: the wins, ties and losses of `first`, and Wilcoxon's `p` and `p_holm`.
        friedman_p: the p of Friedman's test, for three or more contenders.
        warnings: what makes the comparison unfair or weak.
    """

    gaps: pd.DataFrame
    contenders: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None
    warnings: list[str]


def compare(*folders: str | os.PathLike[str], defaults: bool = False) -> Comparison:
    """Compares finished studies' recommendations by their confirmation runs, which chose nothing.

    Args:
        folders: where the studies' records are.
        defaults: adds each study's baseline, as does naming only one study.
    """
    compared = compare_studies([Path(folder) for folder in folders], defaults)
    return Comparison(
        gaps=compared.costs,
        contenders=compared.contenders,
        pairs=compared.pairs,
        friedman_p=compared.friedman_p,
        warnings=compared.warnings,
    )


class Analysis(TableAnalysis):
    """An `Analysis` is what `analyze` gives: the effects in a table of experiments.

    Attributes:
        responses: the response table of each statistic that the table allows.
        anova: the analysis of variance, for `statistic`.
        best: each factor's best level, for `statistic` and `goal`.
        predicted: each statistic's value at those levels.
        interval: the 95% interval of each of those values, if there is an error to judge by.
        confirmation_interval: the same for the value of one more row at those levels.
        interactions: for each `"A:B"`, the mean of `statistic` at each pair of levels.
        aliases: with interactions, what else could account for each effect, and for what share.
        pooled: the effects that count as error.
        warnings: rows that were left out or look wrong, and effects that cannot be told apart.
    """

    def plot(self, file: str | os.PathLike[str]) -> None:
        """Plots the main effects and interactions, in the format that the file's suffix names."""
        label = "mean signal-to-noise ratio (dB)"
        if self.statistic == "mean":
            label = "mean response"
        response = self.responses[self.statistic]
        pairs = list(self.interactions.values())
        report.effect_plots.save_main_effects(response, self._errors, label, pairs, Path(file))


def analyze(
    table: str | os.PathLike[str],
    *,
    factors: Sequence[str],
    response: str | Sequence[str],
    goal: str,
    statistic: str | None = None,
    sheet: str | None = None,
    interactions: Sequence[str | Sequence[str]] = (),
    pool: str | Sequence[str] = (),
) -> Analysis:
    """Gives the response tables, the ANOVA and the best levels of a table of experiments.

    Args:
        table: a CSV or xlsx file.
        factors: the headings of the factors' columns.
        response: the heading of one column, or of one for each replicate.
        goal: `larger`, `smaller` or `nominal`.
        statistic: `mean`, or `sn` for signal-to-noise. By default `sn` only for `nominal`.
        sheet: the sheet to read, if several of a workbook have these columns.
        interactions: pairs of factors, each as `"A:B"` or `("A", "B")`.
        pool: the effects to count as error, or `"auto"` for the smallest.
    """
    analysis = analyze_table(
        Path(table), list(factors), response, goal, statistic, sheet, interactions, pool
    )
    return Analysis(**vars(analysis))
