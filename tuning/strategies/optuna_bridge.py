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
    """Gives Optuna's distribution for the values that a parameter may take."""
    if isinstance(domain, Levels):
        return CategoricalDistribution(domain.values)
    if domain.whole:
        step = int(domain.step or 1)
        return IntDistribution(int(domain.low), int(domain.high), log=domain.log, step=step)
    return FloatDistribution(domain.low, domain.high, log=domain.log, step=domain.step)


def parameter_of(name: str, distribution: Any) -> Parameter:
    """Gives the parameter that takes the values of one of Optuna's distributions."""
    if isinstance(distribution, CategoricalDistribution):
        return Parameter(name, Levels(list(distribution.choices)))
    domain = Range(
        distribution.low,
        distribution.high,
        log=distribution.log,
        whole=isinstance(distribution, IntDistribution),
        step=distribution.step,
    )
    return Parameter(name, domain)


def suggest(trial: optuna.Trial, name: str, domain: Range | Levels) -> Any:
    """Asks a trial's sampler for the value of one parameter.

    Args:
        trial: a trial that is under way.
        name: the parameter's name.
        domain: the values that it may take.
    """
    if isinstance(domain, Levels):
        return trial.suggest_categorical(name, domain.values)
    if domain.whole:
        step = int(domain.step or 1)
        return trial.suggest_int(name, int(domain.low), int(domain.high), step=step, log=domain.log)
    return trial.suggest_float(name, domain.low, domain.high, step=domain.step, log=domain.log)


def as_trial(params: Params, domains: Mapping[str, Range | Levels], **more: Any) -> FrozenTrial:
    """Makes a trial of a configuration.

    It leaves out what Optuna would refuse: a default outside its range, or a word such as `n`.

    Args:
        params: the configuration.
        domains: the values that each tuned parameter may take.
        **more: further arguments of Optuna's `create_trial`, such as `value`.
    """
    accepted = {}
    distributions = {}
    for name, domain in domains.items():
        if name in params and params[name] in domain:
            accepted[name] = params[name]
            distributions[name] = distribution_of(domain)
    return create_trial(params=accepted, distributions=distributions, **more)


def was_enqueued(trial: FrozenTrial) -> bool:
    """Tells whether a trial came from `enqueue_trial`, and not from the sampler."""
    # Optuna has no public way to tell. tests/tuning/test_internals.py watches this key.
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
