"""What the runs at a lower fidelity say of a configuration.

The model of the next higher fidelity takes that as an input, with a weight that it learns. So it is
a recursive model, as in Kennedy and O'Hagan (2000) and Le Gratiet (2013). Short runs often mislead
about one parameter alone, such as the size of a swarm. So what they hold against raising or
lowering each parameter is a further input, with a weight of its own.
"""

from typing import NamedTuple

import numpy as np

from tuning.model.gaussian_process import on_one_thread
from tuning.model.importance import distinct
from tuning.model.model import Model
from tuning.model.observations import Observations
from tuning.model.registry import model_of
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats

LEADERS = 10
LEAST_SUCCESSES = 6
LEAST_EVIDENCE = 3  # the runs are then 20 times as likely with the parameters as without

# What is expected of the weights before any run: their mean, and their standard deviations.
WEIGHT = 0.8
DOUBT = 0.4
DOUBT_OF_A_SLOPE = 0.8

ALIKE = 0.02  # a variance of scores that says little

MOST_SLOPES = 12
GRID = np.linspace(0, 1, 41)  # the places at which a slope is worked out


class _Slope(NamedTuple):
    """What the score gains as one parameter leaves the leader's value, to one side.

    Attributes:
        places: rising ones along its axis.
        losses: at each of those. They are 0 on the other side.
    """

    axis: int
    places: Floats
    losses: Floats

    def at(self, points: Floats) -> Floats:
        return np.asarray(np.nan_to_num(np.interp(points[:, self.axis], self.places, self.losses)))


class ShortRuns:
    """The model of the runs at one fidelity, as a hint.

    Args:
        model: that of those runs, with the next lower fidelity as its own hint.

    Attributes:
        leaders: the points of some of the best configurations, which differ from each other.
    """

    is_of_this_study = True

    def __init__(self, model: Model) -> None:
        self._model = model
        encoding = model.encoding
        ranked = np.argsort(model.cautious + model.change_prices(model.points), kind="stable")
        rows = distinct(model, ranked.tolist(), np.ones(len(encoding.names)), LEADERS)
        points, is_allowed = encoding.project(np.nan_to_num(model.points[rows]))
        self.leaders: Floats = points[is_allowed]
        slopes = self._slopes_from(model.points[ranked[0]])
        self._slopes = sorted(slopes, key=lambda slope: -slope.losses.max())[:MOST_SLOPES]
        # The kernel gives each column's weight a deviation of 1, so a column is scaled by its own.
        self.expected_weights = (WEIGHT / DOUBT, *[0.0] * len(self._slopes))

    def columns(self, points: Floats) -> Floats:
        """Gives the predicted scores, and then the points' losses on each slope."""
        losses = [DOUBT_OF_A_SLOPE * slope.at(points) for slope in self._slopes]
        return np.column_stack([DOUBT * self._model.predict(points), *losses])

    def weight_in(self, model: Model) -> float:
        """Gives how far a model of longer runs follows its scores, over that model's own points.

        That is the slope of a straight line, which stays near `WEIGHT` if the points score alike.
        """
        scores = self._model.predict(model.points)
        (variance, covariance), _ = np.cov(scores, model.predict(model.points), bias=True)
        return float((covariance + ALIKE * WEIGHT) / (variance + ALIKE))

    def _slopes_from(self, leader: Floats) -> list[_Slope]:
        encoding = self._model.encoding
        at_the_leader = self._model.predict(leader[None])
        slopes = []
        for axis, domain in enumerate(encoding.domains.values()):
            if np.isnan(leader[axis]) or not domain.is_ordered:
                continue
            places = np.unique([*domain.snap(GRID), leader[axis]])
            points = np.tile(leader, (len(places), 1))
            points[:, axis] = places
            losses = np.maximum(self._model.predict(points) - at_the_leader, 0)
            for side in (places < leader[axis], places > leader[axis]):
                slopes.append(_Slope(axis, places, losses * side))
        return slopes


def fitted(encoding: Encoding, observations: Observations) -> Model | None:
    """Gives the model of the runs at one fidelity, unless too few of them have succeeded."""
    if np.count_nonzero(~np.isnan(observations.runs.costs)) < LEAST_SUCCESSES:
        return None
    return model_of(encoding, observations)


@on_one_thread()
def as_hints(model: Model | None) -> list[ShortRuns]:
    """Gives the hint of such a model, or none if chance explains its runs.

    Runs that a lower fidelity has led to good configurations may well differ by luck alone.
    """
    if model is None or not (model.has_short_runs or model.evidence() > LEAST_EVIDENCE):
        return []
    return [ShortRuns(model)]
