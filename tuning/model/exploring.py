"""Two ways to try what Thompson sampling has given up on, and so to keep a search from bad luck.

A value that only wins together with others looks bad in its first runs, and is then left for good.
A *challenger* has to have such a value, with the best companions that the model knows.

A value that seems to do nothing is handed from parent to mutant, and so is never varied again.
*Loosening* draws such values anew. docs/method/search.md has both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Mask

BEYOND = 0.15  # of a range; a value that is drawn so far beyond an end lies on it

CHALLENGERS = 1 / 5  # of a batch
DRAWN_VALUES = 60  # from which the challengers' are picked
NEAR = 1 / 6  # of a range, within which two values count as the same
RECENT = 1 / 2  # of the points so far; their values are not neglected
RUNS_A_DEPENDENT = 2  # a value deserves so many times more runs for each parameter that it turns on
PARENTS = 8  # of the best points, and as many of the best that have the value
MUTANTS = 150
OPTIMISM = 1  # the standard deviations by which a challenger may beat its predicted score
CHANGES = 2.5  # in a mutant, on average
NEW_CHANGE_RATE = 0.6  # of the parameters that the leader lacks

LOOSENED = 0.6  # of a batch
MOST_LOOSENED = 60  # parameters of one point
LOSS = 0.25  # in scores, by which loosening may change what is predicted


class Challenge(NamedTuple):
    """A value that a proposal has to have, as the place on one parameter's axis."""

    axis: int
    place: float


class Explorer(NamedTuple):
    """Explores with the help of a model.

    Attributes:
        encoding: how configurations become points.
        scores_at: gives the points' predicted scores with all their prices, and the deviations.
        mutants: gives the allowed mutants of some points that are worth a run. It also takes each
            parameter's chance to change.
        rng: the source of random numbers.
    """

    encoding: Encoding
    scores_at: Callable[[Floats], tuple[Floats, Floats]]
    mutants: Callable[[Floats, Floats], Floats]
    rng: np.random.Generator

    def varied(self, proposals: Floats, tried: Floats, ranked: Floats) -> Floats:
        """Gives a batch in which challengers replace the last proposals, and many are loosened.

        Args:
            proposals: the most cautious first.
            tried: the points so far, in the order of their first runs.
            ranked: the same points, the best first.
        """
        count = len(proposals)
        challenges = self._neglected(tried, ranked[0], self._rounded(CHALLENGERS * count))
        drawn = [self._challenger(challenge, ranked) for challenge in challenges]
        challengers = [point for point in drawn if point is not None]
        kept = count - len(challengers)
        cautious = min(count - self._rounded(LOOSENED * count), kept)
        loosened = [self._loosened(point) for point in proposals[cautious:kept]]
        return np.vstack([proposals[:cautious], *loosened, *challengers])

    def _rounded(self, number: float) -> int:
        """Rounds up or down at random, so that a small batch gets its share on average."""
        return int(number + self.rng.random())

    def _fresh_places(self, count: int) -> Floats:
        """Draws places that favour the ends of a range, where the best value often lies."""
        beyond = BEYOND * self.encoding.ordered
        places = self.rng.uniform(-beyond, 1 + beyond, (count, len(beyond)))
        return np.asarray(np.clip(places, 0, 1))

    def _meet(self, points: Floats, challenge: Challenge) -> Mask:
        reach = NEAR if self.encoding.ordered[challenge.axis] else 1e-9
        return np.asarray(abs(points[:, challenge.axis] - challenge.place) < reach)

    def _neglected(self, tried: Floats, leader: Floats, count: int) -> list[Challenge]:
        """Draws values for the leader's parameters, mostly those that few recent points have."""
        active = np.flatnonzero(~np.isnan(leader))
        if not (count and len(active)):
            return []
        axes = self.rng.choice(active, DRAWN_VALUES + count)
        is_changed = np.isnan(leader) | (np.arange(len(leader)) == axes[:, None])
        points, _ = self.encoding.project(
            np.where(is_changed, self._fresh_places(len(axes)), leader)
        )
        challenges = [
            Challenge(axis, point[axis]) for axis, point in zip(axes, points, strict=True)
        ]

        recent = tried[int((1 - RECENT) * len(tried)) :]
        tries = np.array([self._meet(recent, challenge).sum() for challenge in challenges])
        dependents = (np.isnan(leader) & ~np.isnan(points)).sum(axis=1)
        chances = ((1 + RUNS_A_DEPENDENT * dependents) / (1 + tries)) ** 2
        picked = self.rng.choice(len(axes), count, replace=False, p=chances / chances.sum())
        return [challenges[number] for number in picked]

    def _challenger(self, challenge: Challenge, ranked: Floats) -> Floats | None:
        """Gives the most hopeful point with a value, or None if no such point is allowed."""
        having = ranked[self._meet(ranked, challenge)]
        parents = self.rng.choice(np.vstack([ranked[:PARENTS], having[:PARENTS]]), MUTANTS)
        parents[:, challenge.axis] = challenge.place
        is_active = ~np.isnan(ranked[0])
        rates = np.where(is_active, min(CHANGES / is_active.sum(), 0.5), NEW_CHANGE_RATE)
        rates[challenge.axis] = 0
        mutants = self.mutants(parents, rates)
        mutants = mutants[self._meet(mutants, challenge)]
        if not len(mutants):
            return None
        scores, deviations = self.scores_at(mutants)
        return np.asarray(mutants[(scores - OPTIMISM * deviations).argmin()])

    def _loosened(self, point: Floats) -> Floats:
        """Draws as many of a point's values anew as make little difference to its prediction."""
        axes = self.rng.permutation(np.flatnonzero(~np.isnan(point)))[:MOST_LOOSENED]
        [fresh] = self._fresh_places(1)
        places = np.where(np.isnan(point), fresh, point)
        one_changed = np.where(np.arange(len(point)) == axes[:, None], fresh, places)
        neighbours, is_allowed = self.encoding.project(one_changed)
        scores, _ = self.scores_at(np.vstack([point, neighbours]))
        losses = np.where(is_allowed, abs(scores[1:] - scores[0]), np.inf)

        # The cheapest changes come first, but not always the same ones.
        order = np.argsort(losses * np.sqrt(1 - self.rng.random(len(axes))), kind="stable")
        taken = axes[order[np.cumsum(losses[order]) <= LOSS]]
        places[taken] = fresh[taken]
        [loose], [is_allowed] = self.encoding.project(places[None])
        return np.asarray(loose) if is_allowed else point
