"""Gets a study's proposals from an Optuna sampler: ours, or one that the study names."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.trial import TrialState

from instances.errors import InputError, excerpt, unknown
from solvers.parameters import Params, Value
from tuning.strategies.search.region import Region
from tuning.strategies.search.sampler import Evidence, SearchSampler
from tuning.strategies.search.scores import Outcome, Scores
from tuning.studies.distributions import as_trial

OURS = "swarmtune"
NAMED: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    OURS: SearchSampler,
    "tpe": optuna.samplers.TPESampler,
    "random": optuna.samplers.RandomSampler,
}
FORBIDDEN_SCORE = 5.0  # in standard deviations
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


class _Revisable(optuna.storages.InMemoryStorage):
    """A finished trial may be told again, because its score changes as its instances get known."""

    def check_trial_is_updatable(self, trial_id: int, trial_state: TrialState) -> None:
        pass


class _Informed(SearchSampler):
    """Is told the space and each run, where a plain one has to go by its trials."""

    evidence: Evidence

    def _evidence(self, study: optuna.Study) -> Evidence:
        return self.evidence


class Asker:
    """Keeps an Optuna study in step with the search: each batch is asked for, and then adopted."""

    def __init__(self, sampler: Any, region: Region, seed: int) -> None:
        self._region, self._chance = region, np.random.default_rng(seed)
        if name_of(sampler) == OURS:
            sampler = _Informed(seed=seed)
        elif isinstance(sampler, str):
            sampler = NAMED[sampler](seed=int(self._chance.integers(2**32)))
        else:
            sampler = copy.deepcopy(sampler)  # the study's own stays as it was, for another run
        self._storage = _Revisable()
        self._study = optuna.create_study(storage=self._storage, sampler=sampler)
        self.has_memory = not isinstance(sampler, _Informed)
        given = [region.point(params) for params in region.first().values()]
        self._given = np.reshape(given, (-1, len(region.cube.names)))
        self._asked: list[tuple[Params, int]] = []
        self._adopted: list[int] = []
        self._told = 0

    def ask(self, outcomes: Sequence[Outcome], count: int) -> list[Params]:
        if isinstance(self._study.sampler, _Informed):
            self._study.sampler.evidence = Evidence(
                self._region.cube, outcomes, self._region.allowed, self._given, count
            )
        elif outcomes:
            self._tell(outcomes)
        return [self._ask_one() for _ in range(count)]

    def adopt(self, proposals: Sequence[Params]) -> None:
        """Gives each a trial. Listed and recorded ones may not be what the sampler proposed."""
        for params in proposals:
            found = next((entry for entry in self._asked if entry[0] == params), None)
            if found:
                self._asked.remove(found)
            else:
                among, tuned = self._region.cube.distributions, self._region.space.tuned(params)
                self._study.add_trial(as_trial(tuned, among, state=TrialState.RUNNING))
            self._adopted.append(found[1] if found else self._study.get_trials(False)[-1].number)
        while self._asked:
            self._study.tell(self._asked.pop()[1], state=TrialState.FAIL)

    def _ask_one(self) -> Params:
        for _ in range(MAX_REFUSALS):
            trial = self._study.ask()
            params = self._suggested(trial)
            if not self._region.space.forbids(params):
                self._asked.append((params, trial.number))
                return params
            self._study.tell(trial, FORBIDDEN_SCORE)
        return self._region.configuration(self._chance.choice(self._region.allowed))

    def _suggested(self, trial: optuna.Trial) -> Params:
        def suggest(name: str) -> Value:
            of: Any = self._region.cube.distributions[name]
            value: Any
            if isinstance(of, CategoricalDistribution):
                value = trial.suggest_categorical(name, of.choices)
            elif isinstance(of, IntDistribution):
                value = trial.suggest_int(name, of.low, of.high, log=of.log)
            else:
                value = trial.suggest_float(name, of.low, of.high, log=of.log)
            return self._region.space.solver.declared[name].check(value)

        return self._region.space.configuration(suggest)

    def _tell(self, outcomes: Sequence[Outcome]) -> None:
        scores = Scores(outcomes).values
        by_outcome = np.split(scores, np.cumsum([len(one.gaps) for one in outcomes])[:-1])
        for k, (number, own) in enumerate(zip(self._adopted, by_outcome, strict=False)):
            if k >= self._told:
                self._study.tell(number, float(own.mean()))
            else:  # in a storage of one study, a trial's id is its number
                self._storage.set_trial_state_values(
                    number, TrialState.COMPLETE, [float(own.mean())]
                )
        self._told = len(outcomes)
