"""Reads the studies that `start_from` names."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from swarmtune.errors import InputError, listed, located
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import outcomes_of
from tuning.objectives.objective import Objective
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.runs.outcome import Status
from tuning.strategies.earlier import Earlier, EarlierCosts
from tuning.study.description import Description
from tuning.study.plan import Plan

MOST_EARLIER_RUNS = 20_000  # of one study; its model could not use more


def earlier_studies(plan: Plan) -> list[Earlier]:
    """Gives what a study keeps of each study in its `start_from`.

    Args:
        plan: that of the new study.

    Raises:
        InputError: if it can learn nothing from one of them.
    """
    studies = []
    for written in plan.strategy.settings.earlier_folders:
        folder = Path(plan.study.folder, written)
        # A study's results land in the current folder, which need not be that of its file.
        if Path(written).is_dir() and not folder.is_dir():
            folder = Path(written)
        with located("strategy.start_from"):
            studies.append(_summary(Snapshot(folder), Description(plan.identity())))
    return studies


def _summary(earlier: Snapshot, study: Description) -> Earlier:
    _require_related(earlier, study)
    runs = _choosing_runs(earlier)
    outcomes = outcomes_of(runs)
    places, numbers = pd.factorize(runs["configuration"])

    costs_by_figure = {}
    for figure in study.objectives.by_figure:
        objective = earlier.objectives.by_figure.get(figure)
        if objective is None:
            continue
        costs = _stored_costs(objective, outcomes, places.tolist())
        if costs is not None:
            costs_by_figure[figure] = costs
    if not costs_by_figure:
        figures = listed(study.objectives.by_figure)
        raise InputError(
            f"{earlier.folder} has no successful run with {figures} as its objective. Remove it."
        )

    trained_on = set(earlier.study.identity["instances"]["train"].values())
    test_checksums = study.identity["instances"]["test"]
    return Earlier(
        name=earlier.study.name,
        runs=len(runs),
        parameters=earlier.study.identity["parameters"],
        configurations=[earlier.params[number] for number in numbers],
        objectives=costs_by_figure,
        seen=[name for name, checksum in test_checksums.items() if checksum in trained_on],
    )


def _require_related(earlier: Snapshot, study: Description) -> None:
    """Refuses a study of another built-in solver, or of other parameters."""
    old = earlier.study
    if old.solver != study.solver:
        mismatch = f"{earlier.folder} is a study of {old.solver}, and this is one of {study.solver}"
        if old.target.obeys_limits or study.target.obeys_limits:
            raise InputError(f"{mismatch}. Remove it.")
        logging.getLogger("swarmtune").warning("%s. They are taken to be alike.", mismatch)
    if set(old.tuned).isdisjoint(study.tuned):
        raise InputError(f"{earlier.folder} tuned none of this study's parameters. Remove it.")


def _choosing_runs(earlier: Snapshot) -> pd.DataFrame:
    """Gives the runs that chose. Those of the confirmation may be on our test instances."""
    runs = earlier.runs[earlier.runs["stage"].isin([Stage.TUNE, Stage.RUNOFF])]
    if len(runs) > MOST_EARLIER_RUNS:
        return runs.sample(MOST_EARLIER_RUNS, random_state=0).sort_index()
    return runs


def _stored_costs(
    objective: Objective, outcomes: Outcomes, configurations: list[int]
) -> EarlierCosts | None:
    """Gives the runs' costs as the record keeps them, or None if no run has succeeded."""
    costs = objective.costs(outcomes)
    if np.isnan(costs).all():
        return None
    return EarlierCosts(
        configurations=configurations,
        instances=outcomes.instances.tolist(),
        costs=[None if np.isnan(cost) else cost for cost in costs.tolist()],
        weights=objective.weights(costs, outcomes.instances).tolist(),
        capped=outcomes.have(Status.CAPPED).tolist(),
        price=objective.price,
        cutoff=objective.known_below,
    )
