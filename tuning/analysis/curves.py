"""The runs' curves: as a table, as means, and as the values that a lower limit would have given."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import MEASURED, outcomes_of
from tuning.objectives.outcomes import Outcomes
from tuning.runs.run import RunKey
from tuning.space.parameter import Floats

MOST_EFFORTS = 200  # of a mean curve
_OF_A_RUN = ["configuration", "stage", "instance", "seed"]


class MeanCurve(NamedTuple):
    """The mean cost of some runs after each of these efforts."""

    efforts: Floats
    costs: Floats


def curves_of(snapshot: Snapshot, runs: pd.DataFrame) -> dict[int, Floats]:
    """Gives the curves that some of a snapshot's runs have, by the runs' places among those."""
    keys = map(RunKey, runs["configuration"], runs["stage"], runs["block"])
    return {place: snapshot.curves[key] for place, key in enumerate(keys) if key in snapshot.curves}


def curves_frame(snapshot: Snapshot) -> pd.DataFrame:
    """Gives a row for each point of each curve."""
    curves = curves_of(snapshot, snapshot.all_runs)
    places = np.repeat(np.array(list(curves), int), [len(curve) for curve in curves.values()])
    efforts, values = np.vstack([np.empty((0, 2)), *curves.values()]).T
    table = snapshot.all_runs[_OF_A_RUN].iloc[places].reset_index(drop=True)
    return table.assign(effort=efforts, value=values)


def curve_label(snapshot: Snapshot) -> str:
    """Names the costs of a `MeanCurve`. In a study of another figure they are plain values."""
    lead = snapshot.objectives.lead
    if lead.figure != "value":
        return "value"
    return lead.point_label


def mean_curve(snapshot: Snapshot, runs: pd.DataFrame) -> MeanCurve | None:
    """Gives the mean curve of some runs on one instance, from where all of them have a value."""
    curves = list(curves_of(snapshot, runs).values())
    if not curves:
        return None
    efforts = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    efforts = efforts[efforts >= max(curve[0, 0] for curve in curves)]
    efforts = efforts[np.unique(np.linspace(0, len(efforts) - 1, MOST_EFFORTS).round().astype(int))]
    values = np.mean([_values_at(curve, efforts) for curve in curves], axis=0)
    lead = snapshot.objectives.lead
    if lead.figure != "value":
        return MeanCurve(efforts, values)
    instances = np.full(len(efforts), runs["instance_id"].iloc[0])
    return MeanCurve(efforts, lead.costs(Outcomes.of(instances, {"value": values})))


def cut_off_at(snapshot: Snapshot, runs: pd.DataFrame, effort: float) -> pd.DataFrame:
    """Gives an anytime study's runs that have a curve, as if they had ended at an effort."""
    lead = snapshot.objectives.lead
    assert lead.curve_mean
    curves = curves_of(snapshot, runs)
    values = []
    for curve in curves.values():
        if effort < curve[0, 0]:
            values.append(lead.curve_mean.value_before(curve.tolist()))
        else:
            values.append(_values_at(curve, np.array([effort])).item())
    cut = runs.iloc[list(curves)].assign(**{MEASURED + lead.figure: values})
    return cut.assign(cost=lead.costs(outcomes_of(cut)))


def _values_at(curve: Floats, efforts: Floats) -> Floats:
    """A run that ended early keeps its value."""
    return np.asarray(curve[np.searchsorted(curve[:, 0], efforts, side="right") - 1, 1])
