"""The points of a search's next batch: random ones at first, and then a model's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.model.front_model import FrontModel
from tuning.model.observations import Observations
from tuning.model.registry import model_kind, model_of
from tuning.objectives.front import Constraints
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats
from tuning.strategies.search import schedule

MOST_GIVEN_SHARE = 0.7  # of a random configuration's values, which may be a given one's
FEW_CHANGED = 10  # of its values are drawn anew at most, where few changes are wanted
EARLIER_LEADERS_SHARE = 0.25  # of the random start, which goes to earlier studies' leaders
SHORT_LEADERS_SHARE = 0.5  # likewise; the others show how far short runs can be trusted
DRAWS_PER_PROPOSAL = 4  # in the random start, as some points are forbidden


class Evidence(NamedTuple):
    """All that a batch is proposed from.

    Attributes:
        encoding: how configurations become points.
        observations: the same runs, in each objective.
        allowed: some random points that are allowed.
        given: the points of the defaults, and of the configurations that the user listed.
        wanted: how many proposals the batch has.
        constraints: the bounds on each objective's mean cost.
        random_start: the most proposals that are random.
    """

    encoding: Encoding
    observations: Sequence[Observations]
    allowed: Floats
    given: Floats
    wanted: int
    constraints: Constraints = Constraints(np.array([-np.inf]), np.array([np.inf]))
    random_start: float = math.inf

    @property
    def lead(self) -> Observations:
        """The runs in the first objective."""
        return self.observations[0]


def next_points(evidence: Evidence, rng: np.random.Generator) -> Floats:
    """Gives a row for each proposal of the next batch.

    Args:
        evidence: the space and the runs so far.
        rng: the source of random numbers.
    """
    encoding = evidence.encoding
    longest = min(model_kind(evidence.lead).longest_random_start, evidence.random_start)
    if evidence.lead.has_short_runs:
        longest = min(longest, schedule.AFTER_SHORT_RUNS)
    if len(evidence.lead) < schedule.random_start(len(encoding.names), longest):
        return _random_start(evidence, rng)

    spare = np.vstack([evidence.allowed, _earlier_leaders(evidence)])
    if len(evidence.observations) > 1:
        front_model = FrontModel(encoding, evidence.observations, evidence.constraints)
        return front_model.propose(rng, evidence.wanted, spare)
    return model_of(encoding, evidence.lead).propose(rng, evidence.wanted, spare)


def _earlier_leaders(evidence: Evidence) -> Floats:
    """Gives the points of the best configurations of short runs, and of earlier studies."""
    leaders = [np.empty((0, len(evidence.encoding.names)))]
    for observations in evidence.observations:
        leaders += [hint.leaders for hint in observations.hints]
    return np.vstack(leaders)


def _random_start(evidence: Evidence, rng: np.random.Generator) -> Floats:
    encoding = evidence.encoding
    places = rng.random((DRAWS_PER_PROPOSAL * evidence.wanted, len(encoding.names)))
    if len(evidence.given):
        places = _with_some_given_values(places, evidence, rng)
    points, is_allowed = encoding.project(encoding.steered(places, rng))

    leaders = rng.permutation(_earlier_leaders(evidence))
    share = SHORT_LEADERS_SHARE if evidence.lead.has_short_runs else EARLIER_LEADERS_SHARE
    leaders = leaders[: math.ceil(evidence.wanted * share)]
    by_preference = np.vstack([leaders, points[is_allowed], rng.permutation(evidence.allowed)])
    return np.resize(by_preference, (evidence.wanted, len(encoding.names)))


def _with_some_given_values(places: Floats, evidence: Evidence, rng: np.random.Generator) -> Floats:
    """Lets each random point keep some values of a given configuration, as someone chose those."""
    given = rng.choice(evidence.given, len(places))
    active_parameters = np.mean(np.sum(~np.isnan(evidence.given), axis=1))
    most_changed = model_kind(evidence.lead).most_changed_values
    changeable_share = min(most_changed / max(active_parameters, 1), 1)
    if evidence.encoding.favours_defaults:
        changeable_share = min(FEW_CHANGED / max(active_parameters, 1), changeable_share)

    chances = rng.random(places.shape)
    given_shares = rng.uniform(0, MOST_GIVEN_SHARE, (len(places), 1))
    is_kept = chances < 1 - changeable_share + changeable_share * given_shares
    return np.where(is_kept & ~np.isnan(given), given, places)
