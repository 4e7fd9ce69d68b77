"""The search as an Optuna sampler."""

import math
import threading
import zlib
from collections import deque
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from solvers.parameters import Params
from tuning.model.observations import Observations
from tuning.model.registry import model_of
from tuning.strategies.optuna_bridge import distribution_of
from tuning.strategies.search import schedule
from tuning.strategies.search.learnt_space import learnt_encoding
from tuning.strategies.search.next_points import Evidence, next_points

_proposing = threading.Lock()  # not the sampler's own, which would keep it from being pickled


class SearchSampler(optuna.samplers.BaseSampler):
    """An Optuna sampler for noisy objectives, which proposes from one model of all trials.

    Let each trial be one noisy run, not a mean of many. A failed or pruned trial counts as worse
    than any other. Take the parameters from `recommend`: `best_trial` is only the luckiest.

    Args:
        seed: makes its proposals repeatable.
    """

    def __init__(self, *, seed: int | None = None) -> None:
        self._seed: Any = np.random.SeedSequence(seed).entropy
        self._study = ""  # the name of the study that the last batch was for
        self._distributions: dict[str, BaseDistribution] = {}
        self._unused: deque[Params] = deque()  # what is left of that batch
        self._taken: dict[int, Params] = {}  # by the number of the trial

    def recommend(self, study: optuna.Study) -> dict[str, Any]:
        """Gives the parameters of the completed trial that the model trusts most."""
        evidence = self._evidence(study)
        if evidence is None or np.isnan(evidence.lead.runs.costs).all():
            raise ValueError("no trial with parameters has completed yet.")
        trials = _finished_trials(study)
        model = model_of(evidence.encoding, evidence.lead)
        has_failed = np.isnan(evidence.lead.runs.costs)
        scores = np.where(has_failed, np.inf, model.cautious[model.row_of])
        return dict(trials[scores.argmin()].params)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Sets the next proposal aside for the trial, and gives the space that it is from."""
        if len(study.directions) > 1:
            raise ValueError("SearchSampler takes one objective.")
        with _proposing:
            if study.study_name != self._study or not self._unused:
                self._propose_batch(study, trial)
            self._taken[trial.number] = self._unused.popleft() if self._unused else {}
            return self._distributions

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Gives the proposal that was set aside for the trial."""
        return self._taken.pop(trial.number, {})

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Draws a random value for a parameter that no finished trial has had."""
        entropy = [self._seed, trial.number, zlib.crc32(param_name.encode())]
        [seed] = np.random.SeedSequence(entropy).generate_state(1)
        sampler = optuna.samplers.RandomSampler(int(seed))
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def _propose_batch(self, study: optuna.Study, trial: FrozenTrial) -> None:
        self._study = study.study_name
        self._unused = deque()
        evidence = self._evidence(study)
        if evidence is None:
            return
        encoding = evidence.encoding
        self._distributions = {
            name: distribution_of(domain) for name, domain in encoding.domains.items()
        }
        rng = np.random.default_rng([self._seed, trial.number])
        self._unused.extend(encoding.decode(point) for point in next_points(evidence, rng))

    def _evidence(self, study: optuna.Study) -> Evidence | None:
        """Reads the space and the runs from the trials. Gives None until a parameter is known."""
        trials = _finished_trials(study)
        distributions = _varied_distributions(trials)
        if not distributions:
            return None
        completed = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        encoding = learnt_encoding(distributions, completed)
        points = np.array([encoding.encode(trial.params) for trial in trials])
        costs = np.array([_value_of(trial) for trial in trials])
        if study.direction == optuna.study.StudyDirection.MAXIMIZE:
            costs = -costs
        no_points = np.empty((0, len(distributions)))
        return Evidence(
            encoding=encoding,
            observations=[Observations.of_trials(points, costs)],
            allowed=no_points,
            given=no_points,
            wanted=max(1, len(trials) // schedule.GROWTH),
        )


def _finished_trials(study: optuna.Study) -> list[FrozenTrial]:
    states = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)
    return [trial for trial in study.get_trials(deepcopy=False, states=states) if trial.params]


def _varied_distributions(trials: list[FrozenTrial]) -> dict[str, BaseDistribution]:
    """Gives each parameter's latest distribution, if that has more than one value."""
    latest: dict[str, BaseDistribution] = {}
    for trial in trials:
        latest |= trial.distributions
    return {name: latest[name] for name in latest if not latest[name].single()}


def _value_of(trial: FrozenTrial) -> float:
    """Gives a trial's value, or NaN if it counts as failed."""
    if trial.state != TrialState.COMPLETE or trial.value is None or not math.isfinite(trial.value):
        return math.nan
    return trial.value
