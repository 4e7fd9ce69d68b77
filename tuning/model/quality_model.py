"""The model of any cost that is not a time to solve."""

from dataclasses import replace

import numpy as np

from tuning.model.gaussian_process import GaussianProcess
from tuning.model.model import Model, best_of_each
from tuning.model.observations import Observations
from tuning.model.risk import TO_TRUST, Risk
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats

# Scores are drawn only for finalists: the candidates that may be the best, or are expected to be.
HOPEFUL_FINALISTS = 300
LIKELY_FINALISTS = 100
OPTIMISM = 2  # the standard deviations by which a hopeful finalist may beat its predicted score

RISKY_LEADER_RUNS = 10  # what the leader gets, where some runs end in disaster
DRAW_SPREADS = (0.5, 1.7)  # as shares of the posterior's; less gets stuck in local optima


class QualityModel(Model):
    """Models costs that are all known in full."""

    def _learn(self, observations: Observations) -> None:
        scores = observations.scores()
        assert isinstance(scores, Scores)
        used = scores.informative
        weights = scores.weights[used]
        training = self._training_runs(observations, scores, used)
        if training.instance_features is not None:
            # A point can then do better on some instances, so it matters which count most.
            training = training.weighted(scores.weights, scores.instances)

        for_scores = replace(training, prior=self._with_hints(training.prior))
        process = GaussianProcess(for_scores.data(scores.values[used], weights))
        self._process = process
        self._shares = training.shares
        usual = np.zeros(len(weights)) if observations.weighs_mishaps else None
        self._risk = Risk(training, scores.disastrous[used], weights, usual)
        self._conversion = scores.conversion(process.instance_effects, process.kernel.noise)

        means, deviations = self._scores_without_risk(training.features)
        risks = np.maximum(self._risk.at(training.features), self._risk.observed)
        self._expected = self._conversion.with_risk(means, risks)
        risks = np.maximum(self._risk.at(training.features, TO_TRUST), risks)
        self.cautious = self._conversion.with_risk(means + deviations, risks)
        self.is_trusted = np.ones(len(means), bool)

        # Only more runs show whether a leader that has succeeded so far will always do so.
        leader = int(self.cautious.argmin())
        self._to_repeat = None
        if risks.any() and (observations.rows == leader).sum() < RISKY_LEADER_RUNS:
            self._to_repeat = leader

    def _thompson_sample(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        finalists = self._finalists(self.candidates(rng, self._leaders(), spare))
        normals = rng.standard_normal((count, len(finalists)))
        scores, deviations = self.draws(finalists, normals)
        draws = scores + self.change_prices(finalists) + draw_spreads(rng, count) * deviations
        return finalists[best_of_each(draws)]

    def _finalists(self, candidates: Floats) -> Floats:
        scores, deviations = self.scores_at(candidates)
        scores = scores + self.change_prices(candidates)
        hopeful = np.argsort(scores - OPTIMISM * deviations, kind="stable")[:HOPEFUL_FINALISTS]
        likely = np.argsort(scores, kind="stable")[:LIKELY_FINALISTS]
        return np.asarray(candidates[np.union1d(hopeful, likely)])


def draw_spreads(rng: np.random.Generator, count: int) -> Floats:
    """Gives a column with the factor that scales each draw's deviations, the smallest first.

    Args:
        rng: the source of random numbers.
        count: how many draws there are.
    """
    return np.sort(rng.uniform(*DRAW_SPREADS, count))[:, None]
