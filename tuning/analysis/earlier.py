"""Reads the studies that `start_from` names."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from swarmtune.errors import InputError, listed, located
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import column_of, outcomes_of
from tuning.runs.blocks import Stage
from tuning.runs.outcome import Status
from tuning.strategies.earlier import Earlier, EarlierCosts
from tuning.study.description import Description
from tuning.study.plan import Plan

MOST_RUNS = 20_000  # of one study; its model could not use more


def earlier_studies(plan: Plan) -> list[Earlier]:
    found = []
    for written in plan.strategy.settings.earlier_folders:
        folder = Path(plan.study.folder, written)
        # A study's results land in the current folder, which need not be that of its file.
        folder = Path(written) if Path(written).is_dir() and not folder.is_dir() else folder
        with located("strategy.start_from"):
            found.append(_summary(Snapshot(folder), Description(plan.identity())))
    return found


def _summary(snapshot: Snapshot, study: Description) -> Earlier:
    """Only the runs that chose count, as the confirmation's may be on our test instances."""
    old = snapshot.study
    _require_same_solver(snapshot, study)
    runs = snapshot.runs[snapshot.runs["stage"].isin([Stage.TUNE, Stage.RUNOFF])]
    if len(runs) > MOST_RUNS:
        runs = runs.sample(MOST_RUNS, random_state=0).sort_index()
    places, numbers = pd.factorize(runs["configuration"])
    costs = {
        figure: _costs(snapshot, runs, places.tolist(), figure)
        for figure in study.objectives.by_figure
    }
    if not (objectives := {figure: own for figure, own in costs.items() if own}):
        raise InputError(
            f"{snapshot.folder} has no successful run with {listed(costs)} as its objective. "
            "Remove it."
        )
    trained = set(old.identity["instances"]["train"].values())
    tested = study.identity["instances"]["test"].items()
    return Earlier(
        name=old.name,
        runs=len(runs),
        parameters=old.identity["parameters"],
        configurations=[snapshot.params[number] for number in numbers],
        objectives=objectives,
        seen=[name for name, checksum in tested if checksum in trained],
    )


def _require_same_solver(snapshot: Snapshot, study: Description) -> None:
    old = snapshot.study
    if old.solver != study.solver:
        other = f"{snapshot.folder} is a study of {old.solver}, and this is one of {study.solver}"
        if old.target.obeys_limits or study.target.obeys_limits:
            raise InputError(f"{other}. Remove it.")
        logging.getLogger("swarmtune").warning("%s. They are taken to be alike.", other)
    if not set(old.tuned) & set(study.tuned):
        raise InputError(f"{snapshot.folder} tuned none of this study's parameters. Remove it.")


def _costs(
    snapshot: Snapshot, runs: pd.DataFrame, places: list[int], figure: str
) -> EarlierCosts | None:
    if (objective := snapshot.objectives.by_figure.get(figure)) is None:
        return None
    costs, outcomes = runs["cost"].to_numpy(), outcomes_of(runs)
    if objective is not snapshot.objectives.lead:
        costs = runs[column_of(figure)].to_numpy() * objective.quoted(1)
    if np.isnan(costs).all():
        return None
    return EarlierCosts(
        configurations=places,
        instances=outcomes.instances.tolist(),
        costs=[None if np.isnan(cost) else cost for cost in costs.tolist()],
        weights=objective.weights(costs, outcomes.instances).tolist(),
        capped=outcomes.have(Status.CAPPED).tolist(),
        price=objective.price,
        cutoff=objective.cutoff,
    )
