"""Gets a study's proposals from an Optuna sampler: ours, or one that the study names."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.trial import TrialState

from solvers.parameters import Params, Value
from swarmtune.errors import InputError, excerpt, unknown
from tuning.model.observations import Observations
from tuning.objectives.front import Constraints
from tuning.space.parameter import Floats, Ints
from tuning.strategies.optuna_bridge import as_trial, quiet_optuna, suggest
from tuning.strategies.search.next_points import Evidence
from tuning.strategies.search.region import Region
from tuning.strategies.search.sampler import SearchSampler

OURS = "swarmtune"
SAMPLERS: dict[str, Callable[..., BaseSampler]] = {
    OURS: SearchSampler,
    "tpe": optuna.samplers.TPESampler,
    "random": optuna.samplers.RandomSampler,
}
FORBIDDEN_SCORE = 5.0  # in standard deviations
STEERED_SHARE = 0.2  # of another sampler's trials, which are made to meet a rare condition
MAX_REFUSALS = 10  # forbidden proposals in a row, before an allowed random one is taken


def name_of(sampler: Any) -> str:
    """Gives the name that a record keeps for a sampler, and refuses what is no sampler.

    Args:
        sampler: the study's `strategy.sampler`, which is a name or an Optuna sampler.
    """
    if isinstance(sampler, SearchSampler):
        return OURS
    if isinstance(sampler, BaseSampler):
        return type(sampler).__name__
    if not isinstance(sampler, str):
        raise InputError(
            f"sampler should be a name or an Optuna sampler; found {excerpt(sampler)}."
        )
    if sampler not in SAMPLERS:
        raise unknown("sampler", sampler, SAMPLERS)
    return sampler


class _InformedSampler(SearchSampler):
    """Is told the space and each run, where a plain `SearchSampler` has to go by its trials."""

    evidence: Evidence

    def _evidence(self, study: optuna.Study) -> Evidence:
        return self.evidence


class _SharedDistributions(dict[str, Any]):
    """Saves time: Optuna copies each trial that it is given, and its distributions need no copy."""

    def __deepcopy__(self, memo: object) -> dict[str, Any]:
        return dict(self)


class _OpenTrial(NamedTuple):
    """A trial that the sampler has filled in, and that no proposal has taken yet."""

    number: int
    params: Params


class Proposer:
    """Keeps an Optuna study in step with the search, with a trial for each proposal.

    Args:
        sampler: a name, or an Optuna sampler.
        region: the part of the space that is searched.
        seed: that of the study.
        bounds: those on each objective's mean cost.
        random_start: the most proposals of our own sampler that are random.
    """

    def __init__(
        self,
        sampler: Any,
        region: Region,
        seed: int,
        bounds: Constraints,
        random_start: float = math.inf,
    ) -> None:
        self._random_start = random_start
        self._region = region
        self._bounds = bounds
        self._rng = np.random.default_rng(seed)
        self._is_ours = name_of(sampler) == OURS
        self._directions: Any = ["minimize"]
        if not self._is_ours:  # ours needs no values in its trials
            self._directions = ["minimize"] * int(bounds.is_free.sum())
        self._study = self._empty_study(self._new_sampler(sampler, seed))

        given = [region.point(params) for params in region.first().values()]
        self._given = np.reshape(given, (-1, len(region.encoding.names)))
        self._open_trials: list[_OpenTrial] = []
        self._trial_numbers: list[int] = []  # of each proposal so far
        self._told: set[int] = set()  # the numbers of the trials that have values

    def propose(
        self,
        observations: Sequence[Observations],
        count: int,
        first: list[Params],
        recorded: list[Params] | None,
    ) -> list[Params]:
        """Gives the proposals of the next batch.

        Args:
            observations: the runs so far, in each objective.
            count: how many proposals are wanted.
            first: the given configurations, which run before the proposals.
            recorded: the batch's proposals from before the study was resumed. It gives those again.
                Another's sampler is asked all the same, as its next ones may depend on that.
        """
        sampler = self._study.sampler
        if isinstance(sampler, _InformedSampler):
            if recorded is not None:
                count = 0
            sampler.evidence = Evidence(
                encoding=self._region.encoding,
                observations=observations,
                allowed=self._region.allowed,
                given=self._given,
                wanted=count,
                constraints=self._bounds,
                random_start=self._random_start,
            )
        elif len(observations[0]):
            self._tell(observations)

        proposals = [self._ask() for _ in range(count)]
        if recorded is not None:
            proposals = recorded
        for params in first + proposals:
            self._trial_numbers.append(self._trial_for(params))
        while self._open_trials:
            self._study.tell(self._open_trials.pop().number, state=TrialState.FAIL)
        return proposals

    def withdraw(self, count: int) -> None:
        """Takes back the last `count` proposals, which will not be run."""
        for _ in range(count):
            self._study.tell(self._trial_numbers.pop(), state=TrialState.FAIL)

    def _new_sampler(self, sampler: Any, seed: int) -> BaseSampler:
        if self._is_ours:
            return _InformedSampler(seed=seed)
        if isinstance(sampler, BaseSampler):
            return copy.deepcopy(sampler)  # the study's own stays as it was, for another run
        return SAMPLERS[sampler](seed=int(self._rng.integers(2**32)))

    def _empty_study(self, sampler: BaseSampler, name: str | None = None) -> optuna.Study:
        with quiet_optuna():
            return optuna.create_study(
                study_name=name, sampler=sampler, directions=self._directions
            )

    def _ask(self) -> Params:
        """Gives the sampler's next configuration that is not forbidden."""
        space = self._region.space
        for _ in range(MAX_REFUSALS):
            if not self._is_ours:  # ours draws its own points from the encoding
                self._steer_sometimes()
            trial = self._study.ask()
            params = space.configuration(partial(self._suggest, trial))
            if not space.forbids(params):
                self._open_trials.append(_OpenTrial(trial.number, params))
                return params
            self._study.tell(trial, [FORBIDDEN_SCORE] * len(self._directions))
        return self._region.configuration(self._rng.choice(self._region.allowed))

    def _steer_sometimes(self) -> None:
        """Now and then, fixes the values of the next trial that meet a rare condition."""
        witnesses = self._region.encoding.witnesses
        if witnesses and self._rng.random() < STEERED_SHARE:
            self._study.enqueue_trial(witnesses[self._rng.integers(len(witnesses))])

    def _suggest(self, trial: optuna.Trial, name: str) -> Value:
        value = suggest(trial, name, self._region.encoding.domains[name])
        return self._region.space.solver.declared[name].check(value)

    def _trial_for(self, params: Params) -> int:
        """Gives the number of the open trial that has these values, or else of a new trial.

        Listed and recorded configurations may not be what the sampler has proposed.
        """
        for trial in self._open_trials:
            if trial.params == params:
                self._open_trials.remove(trial)
                return trial.number
        tuned = self._region.space.tuned(params)
        domains = self._region.encoding.domains
        self._study.add_trial(as_trial(tuned, domains, state=TrialState.RUNNING))
        return self._study.get_trials(deepcopy=False)[-1].number

    def _tell(self, observations: Sequence[Observations]) -> None:
        """Gives each trial its latest values.

        Scores change as the instances get known, and Optuna takes a trial's value only once. So
        the study is built again.
        """
        numbers = [self._trial_numbers[proposal] for proposal in observations[0].numbers]
        values = dict(zip(numbers, self._trial_values(observations).tolist(), strict=True))
        trials = [copy.copy(trial) for trial in self._study.get_trials(deepcopy=False)]
        for trial in trials:
            trial.distributions = _SharedDistributions(trial.distributions)
        for number in self._told:
            trials[number].values = values[number]

        self._study = self._empty_study(self._study.sampler, self._study.study_name)
        self._study.add_trials(trials)
        for number in sorted(values.keys() - self._told):
            self._study.tell(number, values[number])
        self._told = set(values)

    def _trial_values(self, observations: Sequence[Observations]) -> Floats:
        """Gives a row for each proposal, with its mean score in each objective that has no bound.

        A proposal that breaks a bound counts as forbidden, or worse.
        """
        proposals = observations[0].proposals
        costs = _means_by_proposal([runs.priced_costs() for runs in observations], proposals)
        scores = _means_by_proposal([runs.scores().values for runs in observations], proposals)
        excess = self._bounds.excess(costs, costs)[:, None]
        penalties = FORBIDDEN_SCORE + np.log1p(excess)
        return np.where(excess > 0, penalties, scores[:, self._bounds.is_free])


def _means_by_proposal(columns: list[Floats], proposals: Ints) -> Floats:
    """Gives a row of means for each proposal. `proposals` has each run's, in rising order."""
    starts = np.cumsum(np.bincount(proposals))[:-1]
    means = []
    for column in columns:
        means.append([runs.mean() for runs in np.split(column, starts)])
    return np.transpose(means)
