"""What earlier studies' models say of this study's points. docs/method/reuse.md has the method."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.parameters import Params
from tuning.model.gaussian_process import on_one_thread
from tuning.model.observations import Observations
from tuning.model.registry import model_of
from tuning.objectives.scoring import CostedRuns, stored_scoring
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Levels, Parameter, Range
from tuning.strategies.earlier import Earlier, EarlierCosts
from tuning.strategies.search.region import Region

# An earlier study's leaders are picked from its best configurations, and from random points.
LEADERS = 10
TRIED_CANDIDATES = 30
RANDOM_CANDIDATES = 2000

GRID = np.linspace(0, 1, 201)  # the places along a range that are looked up in the old space


class EarlierModel:
    """An earlier study's model, in that study's own space, which scores this study's points.

    Args:
        study: the earlier study.
        figure: that of the objective to model.
        region: the part of the space that this study searches.

    Attributes:
        leaders: the points of this study's space that it scores best.
    """

    is_of_this_study = False
    expected_weights: tuple[float, ...] = (0,)

    @on_one_thread()
    def __init__(self, study: Earlier, figure: str, region: Region) -> None:
        stored = study["parameters"]
        self._old = Encoding(Parameter.from_json(name, entry) for name, entry in stored.items())
        self._new = region.encoding
        points = np.array([self._old.encode(params) for params in study["configurations"]])
        self._model = model_of(self._old, _observations(points, study["objectives"][figure]))

        best_rows = np.argsort(self._model.cautious)[:TRIED_CANDIDATES]
        best = [self._old.decode(self._model.points[row]) for row in best_rows]
        # What only the earlier study tuned is as in our baseline, or else as in its own best.
        self._fixed_places = _nearest_point(self._old, best[0] | region.space.baseline())
        self._old_places = {
            name: _old_places(domain, self._old.domains[name])
            for name, domain in self._new.domains.items()
            if name in self._old.domains
        }
        self.leaders = self._leaders(best, region)

    def scores(self, points: Floats) -> Floats:
        """Gives the scores that the earlier study's model predicts for points of this study."""
        old_points = np.tile(self._fixed_places, (len(points), 1))
        for name, old_places in self._old_places.items():
            places = points[:, self._new.names.index(name)]
            if isinstance(self._new.domains[name], Range):
                column = np.interp(places, GRID, old_places)
            else:
                levels = (np.nan_to_num(places) * len(old_places)).astype(int)
                column = old_places[levels]
            old_points[:, self._old.names.index(name)] = np.where(np.isnan(places), np.nan, column)
        return self._model.predict(old_points)

    def columns(self, points: Floats) -> Floats:
        """Gives those scores as one column."""
        return self.scores(points)[:, None]

    def _leaders(self, best: list[Params], region: Region) -> Floats:
        baseline = region.space.baseline()
        places = [_nearest_point(self._new, baseline | params) for params in best]
        tried, is_allowed = self._new.project(np.nan_to_num(places, nan=0.5))
        random_points = self._new.random(np.random.default_rng(0), RANDOM_CANDIDATES)
        candidates = np.vstack([tried[is_allowed], random_points, region.allowed])
        best_first = np.argsort(self.scores(candidates), kind="stable")
        return candidates[best_first[:LEADERS]]


def earlier_models(studies: Sequence[Earlier], figure: str, region: Region) -> list[EarlierModel]:
    """Gives a model of each earlier study that has runs in an objective.

    Args:
        studies: those in `start_from`.
        figure: that of the objective.
        region: the part of the space that this study searches.
    """
    return [
        EarlierModel(study, figure, region) for study in studies if figure in study["objectives"]
    ]


def _observations(points: Floats, stored: EarlierCosts) -> Observations:
    runs = CostedRuns(
        instances=np.array(stored["instances"]),
        costs=np.array(stored["costs"], float),
        weights=np.array(stored["weights"], float),
        capped=np.array(stored["capped"]),
    )
    scoring = stored_scoring(stored["price"], stored["cutoff"])
    return Observations(points, np.array(stored["configurations"]), runs, scoring)


def _old_places(new: Range | Levels, old: Range | Levels) -> Floats:
    """Gives the place in the old domain of each new level, or of each place of `GRID`."""
    if isinstance(new, Levels):
        values = new.by_place
    else:
        values = new.values_at(GRID)
    return np.array([_nearest_place(old, value) for value in values])


def _nearest_point(encoding: Encoding, params: Params) -> list[float]:
    point = []
    for name, domain in encoding.domains.items():
        if name in params:
            point.append(_nearest_place(domain, params[name]))
        else:
            point.append(np.nan)
    return point


def _nearest_place(domain: Range | Levels, value: Any) -> float:
    """Gives a value's place, also between two levels or beyond the ends.

    It is NaN for an unknown word.
    """
    if value in domain or not _is_number(value):
        return domain.place(value)
    if isinstance(domain, Range):
        return domain.place(domain.nearest(value))
    numbers = sorted(level for level in domain.values if _is_number(level))
    if not numbers:
        return domain.place(value)
    if domain.is_ordered:
        places = [domain.place(number) for number in numbers]
        return float(np.interp(value, numbers, places))
    return domain.place(min(numbers, key=lambda number: abs(number - value)))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)  # unlike `isinstance`, this leaves out True and False
