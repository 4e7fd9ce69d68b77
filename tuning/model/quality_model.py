"""The model of any cost that is not a time to solve."""

import numpy as np

from tuning.model.gaussian_process import GaussianProcess
from tuning.model.model import Model, best_of_each
from tuning.model.observations import Observations
from tuning.model.risk import Risk
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats

FINALISTS = 400
PROVEN = 10  # runs of the leader, where some runs end in disaster
SPREAD = (0.5, 1.7)  # of a draw, as a share of the posterior's; less gets stuck in local optima


class QualityModel(Model):
    def _learn(self, observations: Observations) -> None:
        scores = observations.scores()
        assert isinstance(scores, Scores)
        rows = observations.rows
        used = scores.informative
        design = self._design(observations, scores, used)
        if design.instance_features is not None:  # they depart, so it matters which count most
            design = design.weighted(scores.weights, scores.instances)
        self._shares = design.shares
        self._process = process = GaussianProcess(
            design.data(scores.values[used], scores.weights[used])
        )
        self._risk = Risk(design, scores.disastrous[used], scores.weights[used])
        self._conversion = scores.conversion(process.instance_effects, process.kernel.noise)
        mean, deviation = self._scores(design.features)
        risks = np.maximum(self._risk.at(design.features), self._risk.own)
        self._mean = self._conversion.with_risk(mean, risks)
        self.cautious = self._conversion.with_risk(mean + deviation, risks)
        self.is_trusted = np.ones(len(mean), bool)
        # Only more runs show whether a leader that has succeeded so far will always do so.
        leader = int(self.cautious.argmin())
        self._to_repeat = leader if risks.any() and (rows == leader).sum() < PROVEN else None

    def _sampled(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Among a shortlist of the leaders' mutants and of random points."""
        candidates = self.candidates(rng, self._leaders(), spare)
        mean, deviation = self.scores_at(candidates)
        finalists = np.union1d(
            np.argsort(mean - 2 * deviation, kind="stable")[: FINALISTS * 3 // 4],
            np.argsort(mean, kind="stable")[: FINALISTS // 4],
        )
        normals = rng.standard_normal((count, len(finalists)))
        mean, deviations = self.draws(candidates[finalists], normals)
        draws = mean + np.sort(rng.uniform(*SPREAD, count))[:, None] * deviations
        return np.asarray(candidates[finalists[best_of_each(draws)]])
