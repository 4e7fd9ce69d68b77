"""Gets a study's proposals from an Optuna sampler: ours, or one that the study names."""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from solvers.parameters import Params, Value
from swarmtune.errors import InputError, excerpt, unknown
from tuning.model.observations import Observations
from tuning.objectives.front import Constraints
from tuning.space.parameter import Floats
from tuning.strategies.optuna_bridge import as_trial, quiet_optuna, suggest
from tuning.strategies.search.region import Region
from tuning.strategies.search.sampler import Evidence, SearchSampler

OURS = "swarmtune"
NAMED: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    OURS: SearchSampler,
    "tpe": optuna.samplers.TPESampler,
    "random": optuna.samplers.RandomSampler,
}
FORBIDDEN_SCORE = 5.0  # in standard deviations
STEERED = 0.2  # the share of another sampler's trials that are made to meet a rare condition
MAX_REFUSALS = 10  # forbidden proposals in a row, before an allowed random one is taken


def name_of(sampler: Any) -> str:
    if isinstance(sampler, SearchSampler):
        return OURS
    if isinstance(sampler, optuna.samplers.BaseSampler):
        return type(sampler).__name__
    if not isinstance(sampler, str):
        raise InputError(
            f"sampler should be a name or an Optuna sampler; found {excerpt(sampler)}."
        )
    if sampler not in NAMED:
        raise unknown("sampler", sampler, NAMED)
    return sampler


class _Informed(SearchSampler):
    """Is told the space and each run, where a plain one has to go by its trials."""

    evidence: Evidence

    def _evidence(self, study: optuna.Study) -> Evidence:
        return self.evidence


class _Shared(dict[str, Any]):
    """Optuna copies each trial that it is given, and its distributions need no copy."""

    def __deepcopy__(self, memo: object) -> dict[str, Any]:
        return dict(self)


class Proposer:
    """Keeps an Optuna study in step with the search, with a trial for each proposal."""

    def __init__(self, sampler: Any, region: Region, seed: int, bounds: Constraints) -> None:
        self._region, self._bounds = region, bounds
        count = 1 if name_of(sampler) == OURS else bounds.is_free.sum()  # ours needs no values
        self._directions: Any = ["minimize"] * count
        self._rng = np.random.default_rng(seed)
        self._steers = name_of(sampler) != OURS  # ours draws its own points from the encoding
        if name_of(sampler) == OURS:
            sampler = _Informed(seed=seed)
        elif isinstance(sampler, str):
            sampler = NAMED[sampler](seed=int(self._rng.integers(2**32)))
        else:
            sampler = copy.deepcopy(sampler)  # the study's own stays as it was, for another run
        with quiet_optuna():
            self._study = optuna.create_study(sampler=sampler, directions=self._directions)
        given = [region.point(params) for params in region.first().values()]
        self._given = np.reshape(given, (-1, len(region.encoding.names)))
        self._asked: list[tuple[Params, int]] = []
        self._trials: list[int] = []  # of the proposals that were adopted
        self._told: set[int] = set()

    def propose(
        self,
        observations: Sequence[Observations],
        count: int,
        first: list[Params],
        recorded: list[Params] | None,
    ) -> list[Params]:
        """`first` are run before them. Another's sampler is asked even if its proposals are
        `recorded`, since its next ones may depend on that."""
        region, sampler = self._region, self._study.sampler
        if isinstance(sampler, _Informed):
            count = count if recorded is None else 0
            sampler.evidence = Evidence(
                region.encoding, observations, region.allowed, self._given, count, self._bounds
            )
        elif observations[0]:
            self._tell(observations)
        asked = [self._ask() for _ in range(count)]
        proposals = asked if recorded is None else recorded
        self._adopt(first + proposals)
        return proposals

    def withdraw(self, count: int) -> None:
        """The last proposals will not be run."""
        for _ in range(count):
            self._study.tell(self._trials.pop(), state=TrialState.FAIL)

    def _ask(self) -> Params:
        for _ in range(MAX_REFUSALS):
            witnesses = self._region.encoding.witnesses
            if witnesses and self._steers and self._rng.random() < STEERED:
                self._study.enqueue_trial(witnesses[self._rng.integers(len(witnesses))])
            trial = self._study.ask()
            params = self._region.space.configuration(partial(self._suggest, trial))
            if not self._region.space.forbids(params):
                self._asked.append((params, trial.number))
                return params
            self._study.tell(trial, [FORBIDDEN_SCORE] * len(self._directions))
        return self._region.configuration(self._rng.choice(self._region.allowed))

    def _suggest(self, trial: optuna.Trial, name: str) -> Value:
        value = suggest(trial, name, self._region.encoding.domains[name])
        return self._region.space.solver.declared[name].check(value)

    def _adopt(self, proposals: Sequence[Params]) -> None:
        """Gives each a trial. Listed and recorded ones may not be what the sampler proposed."""
        for params in proposals:
            found = next((entry for entry in self._asked if entry[0] == params), None)
            if found:
                self._asked.remove(found)
            else:
                tuned, domains = self._region.space.tuned(params), self._region.encoding.domains
                self._study.add_trial(as_trial(tuned, domains, state=TrialState.RUNNING))
            self._trials.append(found[1] if found else self._study.get_trials(False)[-1].number)
        while self._asked:
            self._study.tell(self._asked.pop()[1], state=TrialState.FAIL)

    def _tell(self, observations: Sequence[Observations]) -> None:
        """Scores change as the instances get known, and Optuna takes a trial's value only once. So
        the study is built again."""
        numbers, values = observations[0].numbers, self._values(observations).tolist()
        scores = {self._trials[k]: own for k, own in zip(numbers, values, strict=True)}
        trials = list(map(copy.copy, self._study.get_trials(deepcopy=False)))
        for trial in trials:
            trial.distributions = _Shared(trial.distributions)
        for number in self._told:
            trials[number].values = scores[number]
        with quiet_optuna():
            name, sampler = self._study.study_name, self._study.sampler
            self._study = optuna.create_study(
                study_name=name, sampler=sampler, directions=self._directions
            )
        self._study.add_trials(trials)
        for number in sorted(scores.keys() - self._told):
            self._study.tell(number, scores[number])
        self._told = set(scores)

    def _values(self, observations: Sequence[Observations]) -> Floats:
        """Each proposal's mean scores. One that breaks a bound counts as forbidden, or worse."""
        ends = np.cumsum(np.bincount(observations[0].proposals))[:-1]

        def means(columns: Iterable[Floats]) -> Floats:
            return np.transpose([[own.mean() for own in np.split(one, ends)] for one in columns])

        costs = means(one.priced_costs() for one in observations)
        excess = self._bounds.excess(costs, costs)[:, None]
        scores = means(one.scores().values for one in observations)[:, self._bounds.is_free]
        return np.where(excess > 0, FORBIDDEN_SCORE + np.log1p(excess), scores)
