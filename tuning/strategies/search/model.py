"""What all runs so far say about any configuration, and which to try next."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tuning.analysis.gaps import Floats
from tuning.strategies.search.cube import Cube
from tuning.strategies.search.process import Data, Process, on_one_thread
from tuning.strategies.search.scores import Outcome, Scores

PARENTS = 30
MUTANTS = 1500
STRANGERS = 500
FINALISTS = 400
MUTATED = 2.5  # parameters in a mutant, on average
SPREAD = (0.5, 1.7)  # of a draw, as a share of the posterior's; less gets stuck in local optima


class Model:
    @on_one_thread()
    def __init__(self, cube: Cube, outcomes: Sequence[Outcome]) -> None:
        self.cube = cube
        self.points, self.row_of = _distinct(np.array([one.point for one in outcomes]))
        gaps = np.concatenate([one.gaps for one in outcomes])
        self._scores = Scores(outcomes)
        rows = np.repeat(self.row_of, [len(one.gaps) for one in outcomes])
        features, owners = cube.features(self.points)
        self._process = Process(_averaged(self._scores, rows, features, owners))
        self._mean, deviation = self._process.mean_and_deviation(features)
        self.cautious = self._mean + deviation  # of each tried point; less is better
        self.succeeded = np.bincount(rows, ~np.isnan(gaps)) > 0

    def predict(self, points: Floats) -> Floats:
        return self._process.mean(self.cube.features(points)[0])

    def tells_apart(self) -> bool:
        """Whether the parameters explain the runs clearly better than chance does."""
        return self._process.evidence() > 3 + len(self.cube.names) / 4

    def estimates(self) -> Floats:
        """Each tried point's cautious score, as a mean gap."""
        process = self._process
        return self._scores.as_gaps(self.cautious, process.ease, process.kernel.noise)

    @on_one_thread()
    def gaps_at(self, points: Floats) -> Floats:
        """Three rows of mean gaps: one deviation below the predicted score, at it, and above."""
        process = self._process
        mean, deviation = process.mean_and_deviation(self.cube.features(points)[0])
        scores = (mean - deviation, mean, mean + deviation)
        return np.array(
            [self._scores.as_gaps(s, process.ease, process.kernel.noise) for s in scores]
        )

    @on_one_thread()
    def propose(self, chance: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Thompson sampling among mutants of the leaders and random points.

        The first slots stay near the model's mean and the last explore, so that a study can end
        after any batch. `spare` holds allowed points, in case few others are.
        """
        candidates = np.vstack([self._mutants(chance), self.cube.random(chance, STRANGERS), spare])
        candidates = _distinct(candidates)[0]
        features = self.cube.features(candidates)[0]
        mean, deviation = self._process.mean_and_deviation(features)
        finalists = np.union1d(
            np.argsort(mean - 2 * deviation, kind="stable")[: FINALISTS * 3 // 4],
            np.argsort(mean, kind="stable")[: FINALISTS // 4],
        )
        normals = chance.standard_normal((count, len(finalists)))
        mean, deviations = self._process.draws(features[finalists], normals)
        draws = mean + np.sort(chance.uniform(*SPREAD, count))[:, None] * deviations
        # No point twice while others are left, or a small space would only repeat its leader.
        taken, chosen = np.zeros(len(finalists)), []
        for draw in draws:
            chosen.append(np.where(taken == taken.min(), draw, np.inf).argmin())
            taken[chosen[-1]] += 1
        return np.asarray(candidates[finalists[chosen]])

    def _mutants(self, chance: np.random.Generator) -> Floats:
        leaders = self.points[np.argsort(self._mean, kind="stable")[:PARENTS]]
        parents = leaders[chance.integers(len(leaders), size=MUTANTS)]
        shape = parents.shape
        fresh = chance.random(shape)
        steps = chance.standard_normal(shape) * chance.choice([0.05, 0.15, 0.3], (MUTANTS, 1))
        changed = np.where(self.cube.ordered, np.clip(parents + steps, 0, 1), fresh)
        mutated = chance.random(shape) < max(min(MUTATED / shape[1], 0.5), 0.15)
        places = np.where(mutated, changed, parents)
        points, allowed = self.cube.settle(np.where(np.isnan(places), fresh, places))
        return np.asarray(points[allowed])


def _averaged(
    scores: Scores, rows: NDArray[np.int64], features: Floats, owners: NDArray[np.int64]
) -> Data:
    """The mean score of each row of `features` that has a telling run."""
    known, rows = np.unique(rows[scores.telling], return_inverse=True)
    counts = np.bincount(rows).astype(float)
    mix = np.zeros((len(counts), scores.instances.max() + 1))
    np.add.at(mix, (rows, scores.instances[scores.telling]), 1 / counts[rows])
    means = np.bincount(rows, scores.values[scores.telling]) / counts
    return Data(features[known], owners, means, counts, mix - 1 / mix.shape[1])


def _distinct(points: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """The different rows in the order of first mention, and each row's place among them."""
    places: dict[bytes, int] = {}
    keys = np.nan_to_num(points, nan=-1).round(9) + 0.0
    row_of = np.array([places.setdefault(key.tobytes(), len(places)) for key in keys])
    return points[np.unique(row_of, return_index=True)[1]], row_of
