"""What earlier studies' models say of this study's points. docs/reuse.md has the method."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tuning.model.gaussian_process import on_one_thread
from tuning.model.observations import Observations
from tuning.model.registry import model_of
from tuning.objectives.scoring import CostedRuns, stored_scoring
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Levels, Parameter, Range
from tuning.strategies.earlier import Earlier, EarlierCosts
from tuning.strategies.search.region import Region

LEADERS = 10  # of each study
TRIED, DRAWN = 30, 2000  # the points that those are picked from
GRID = np.linspace(0, 1, 201)


class EarlierModel:
    """An earlier study's model, in that study's own space."""

    @on_one_thread()
    def __init__(self, study: Earlier, figure: str, region: Region) -> None:
        old = Encoding(Parameter.from_json(*entry) for entry in study["parameters"].items())
        self._old, self._new = old, region.encoding
        points = np.array(list(map(old.encode, study["configurations"])))
        self._model = model = model_of(old, _observations(points, study["objectives"][figure]))
        best = [old.decode(model.points[row]) for row in np.argsort(model.cautious)[:TRIED]]
        baseline = region.space.baseline()
        self._fixed = _nearest_point(old, best[0] | baseline)
        self._tables = {
            name: np.array([_nearest(old.domains[name], one) for one in _values(domain)])
            for name, domain in self._new.domains.items()
            if name in old.domains
        }
        carried = [_nearest_point(self._new, baseline | params) for params in best]
        tried, is_allowed = self._new.project(np.nan_to_num(carried, nan=0.5))
        drawn = self._new.random(np.random.default_rng(0), DRAWN)
        pool = np.vstack([tried[is_allowed], drawn, region.allowed])
        self.leaders = pool[np.argsort(self.scores(pool), kind="stable")[:LEADERS]]

    def scores(self, points: Floats) -> Floats:
        carried = np.tile(self._fixed, (len(points), 1))
        for name, table in self._tables.items():
            places = points[:, self._new.names.index(name)]
            if isinstance(self._new.domains[name], Range):
                column = np.interp(places, GRID, table)
            else:
                column = table[(np.nan_to_num(places) * len(table)).astype(int)]
            carried[:, self._old.names.index(name)] = np.where(np.isnan(places), np.nan, column)
        return self._model.predict(carried)


def earlier_models(studies: Sequence[Earlier], figure: str, region: Region) -> list[EarlierModel]:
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


def _values(domain: Range | Levels) -> list[Any]:
    return domain.by_place if isinstance(domain, Levels) else domain.values_at(GRID)


def _nearest_point(encoding: Encoding, params: dict[str, Any]) -> list[float]:
    domains = encoding.domains.items()
    return [_nearest(one, params[name]) if name in params else np.nan for name, one in domains]


def _nearest(domain: Range | Levels, value: Any) -> float:
    """Its place, also between two levels or beyond the ends. NaN for an unknown word."""
    if value in domain or type(value) not in (int, float):
        return domain.place(value)
    if isinstance(domain, Range):
        return domain.place(domain.nearest(value))
    numbers = sorted(level for level in domain.values if type(level) in (int, float))
    if domain.is_ordered and numbers:
        return float(np.interp(value, numbers, list(map(domain.place, numbers))))
    return domain.place(min(numbers, key=lambda level: abs(level - value), default=value))
