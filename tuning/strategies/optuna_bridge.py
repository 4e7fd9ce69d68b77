"""Our parameters and configurations in Optuna's terms, and back."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, create_trial

from solvers.parameters import Params
from tuning.space.parameter import Levels, Parameter, Range


def distribution_of(domain: Range | Levels) -> BaseDistribution:
    if isinstance(domain, Levels):
        return CategoricalDistribution(domain.values)
    if domain.whole:
        return IntDistribution(int(domain.low), int(domain.high), domain.log, int(domain.step or 1))
    return FloatDistribution(domain.low, domain.high, domain.log, domain.step)


def parameter_of(name: str, of: Any) -> Parameter:
    if isinstance(of, CategoricalDistribution):
        return Parameter(name, Levels(list(of.choices)))
    is_whole = isinstance(of, IntDistribution)
    return Parameter(name, Range(of.low, of.high, of.log, is_whole, step=of.step))


def suggest(trial: optuna.Trial, name: str, domain: Range | Levels) -> Any:
    if isinstance(domain, Levels):
        return trial.suggest_categorical(name, domain.values)
    if domain.whole:
        low, high, step = int(domain.low), int(domain.high), int(domain.step or 1)
        return trial.suggest_int(name, low, high, step=step, log=domain.log)
    return trial.suggest_float(name, domain.low, domain.high, step=domain.step, log=domain.log)


def as_trial(params: Params, domains: Mapping[str, Range | Levels], **more: Any) -> FrozenTrial:
    """Leaves out what Optuna would refuse: a default outside its range, or a word such as `n`."""
    kept = {
        name: params[name] for name in domains if name in params and params[name] in domains[name]
    }
    distributions = {name: distribution_of(domains[name]) for name in kept}
    return create_trial(params=kept, distributions=distributions, **more)


def was_enqueued(trial: FrozenTrial) -> bool:
    """Optuna has no public way to tell. tests/tuning/test_internals.py watches this key."""
    return "fixed_params" in trial.system_attrs


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Keeps Optuna from logging each study and trial."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
