"""The search as an Optuna sampler."""

import math
import threading
import zlib
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from solvers.parameters import Params
from tuning.model.front_model import FrontModel
from tuning.model.observations import Observations
from tuning.model.registry import model_kind, model_of
from tuning.objectives.front import Constraints
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats
from tuning.strategies.optuna_bridge import distribution_of, parameter_of
from tuning.strategies.search import schedule

MOST_GIVEN = 0.7  # at most, the share of a given configuration in a random one
SUGGESTED = 0.25  # the share of the random start that goes to earlier studies' leaders

_proposing = threading.Lock()  # not the sampler's own, which would keep it from being pickled


class Evidence(NamedTuple):
    """All that a batch is proposed from."""

    encoding: Encoding
    observations: Sequence[Observations]  # of the same runs, for each objective
    allowed: Floats  # some random points
    given: Floats  # the defaults, and what the user listed
    wanted: int  # proposals
    constraints: Constraints = Constraints(np.array([-np.inf]), np.array([np.inf]))


class SearchSampler(optuna.samplers.BaseSampler):
    """An Optuna sampler for noisy objectives, which proposes from one model of all trials.

    Let each trial be one noisy run, not a mean of many. A failed or pruned trial counts as worse
    than any other. Take the parameters from `recommend`: `best_trial` is only the luckiest.

    Args:
        seed: makes its proposals repeatable.
    """

    def __init__(self, *, seed: int | None = None) -> None:
        self._seed: Any = np.random.SeedSequence(seed).entropy
        self._study = ""
        self._distributions: dict[str, BaseDistribution] = {}
        self._unused: deque[Params] = deque()
        self._taken: dict[int, Params] = {}

    def recommend(self, study: optuna.Study) -> dict[str, Any]:
        """The parameters of the completed trial that the model trusts most."""
        evidence, trials = self._evidence(study), _finished(study)
        if evidence is None or np.isnan(evidence.observations[0].runs.costs).all():
            raise ValueError("no trial with parameters has completed yet.")
        model = model_of(evidence.encoding, evidence.observations[0])
        failed = np.isnan(evidence.observations[0].runs.costs)
        return dict(trials[np.where(failed, np.inf, model.cautious[model.row_of]).argmin()].params)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        if len(study.directions) > 1:
            raise ValueError("SearchSampler takes one objective.")
        with _proposing:
            if study.study_name != self._study or not self._unused:
                self._study, self._unused = study.study_name, deque()
                if evidence := self._evidence(study):
                    domains = evidence.encoding.domains.items()
                    self._distributions = {name: distribution_of(one) for name, one in domains}
                    rng = np.random.default_rng([self._seed, trial.number])
                    self._unused.extend(map(evidence.encoding.decode, _batch(evidence, rng)))
            self._taken[trial.number] = self._unused.popleft() if self._unused else {}
            return self._distributions

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return self._taken.pop(trial.number, {})

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """For a parameter that no finished trial has had."""
        entropy = [self._seed, trial.number, zlib.crc32(param_name.encode())]
        seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
        sampler = optuna.samplers.RandomSampler(seed)
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def _evidence(self, study: optuna.Study) -> Evidence | None:
        trials = _finished(study)
        seen = {name: one for trial in trials for name, one in trial.distributions.items()}
        varied = {name: one for name, one in seen.items() if not one.single()}
        if not varied:
            return None
        encoding = _learnt_encoding(varied, [t for t in trials if t.state == TrialState.COMPLETE])
        sign = -1 if study.direction == optuna.study.StudyDirection.MAXIMIZE else 1
        points = np.array([encoding.encode(trial.params) for trial in trials])
        observations = Observations.of_trials(points, sign * np.array(list(map(_value, trials))))
        count = max(1, len(trials) // schedule.GROWTH)
        nothing = np.empty((0, len(varied)))
        return Evidence(encoding, [observations], nothing, nothing, count)


def _batch(evidence: Evidence, rng: np.random.Generator) -> Floats:
    encoding, observations, allowed, given, count, constraints = evidence
    lead, *further = observations
    hints = [hint for observed in observations for hint in observed.hints]
    leaders = np.vstack([allowed[:0], *(hint.leaders for hint in hints)])
    kind = model_kind(lead)
    if len(lead) >= schedule.random_start(len(encoding.names), kind.most_random):
        model = FrontModel(encoding, observations, constraints) if further else kind(encoding, lead)
        return model.propose(rng, count, np.vstack([allowed, leaders]))
    places = rng.random((4 * count, len(encoding.names)))
    if len(given):  # someone chose those values, so a random point keeps some of them
        known = rng.choice(given, len(places))
        active = np.mean(np.sum(~np.isnan(given), axis=1))
        changed = min(kind.most_changed / max(active, 1), 1)
        chances = rng.random(places.shape)
        kept = chances < 1 - changed + changed * rng.uniform(0, MOST_GIVEN, (len(places), 1))
        places = np.where(kept & ~np.isnan(known), known, places)
    points, fine = encoding.project(encoding.steered(places, rng))
    suggested = rng.permutation(leaders)[: math.ceil(count * SUGGESTED)]
    points = np.vstack([suggested, points[fine], rng.permutation(allowed)])
    return np.resize(points, (count, len(encoding.names)))


def _finished(study: optuna.Study) -> list[FrozenTrial]:
    states = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)
    return [trial for trial in study.get_trials(deepcopy=False, states=states) if trial.params]


def _value(trial: FrozenTrial) -> float:
    value = trial.value if trial.state == TrialState.COMPLETE else None
    return value if value is not None and math.isfinite(value) else math.nan


def _learnt_encoding(
    distributions: dict[str, BaseDistribution], trials: list[FrozenTrial]
) -> Encoding:
    """An objective does not declare its conditions. Where the value of one categorical parameter
    has always decided whether another is asked for, that is taken as the condition."""
    switches = [n for n, one in distributions.items() if isinstance(one, CategoricalDistribution)]
    absent = object()
    conditions: dict[str, tuple[str, set[Any]]] = {}
    for name in distributions:
        for switch in switches:
            values: dict[bool, set[Any]] = {True: set(), False: set()}
            for trial in trials:
                values[name in trial.params].add(trial.params.get(switch, absent))
            if switch != name and values[False] and not values[False] & values[True]:
                conditions.setdefault(name, (switch, values[False]))

    def rule(values: Params) -> set[str]:
        inactive: set[str] = set()
        for name, (switch, off) in conditions.items():  # a switch is asked for before its parameter
            if (absent if switch in inactive else values[switch]) in off:
                inactive.add(name)
        return inactive

    parameters = [parameter_of(name, one) for name, one in distributions.items()]
    return Encoding(parameters, {switch for switch, _ in conditions.values()}, rule)
