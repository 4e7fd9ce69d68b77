"""The space of an Optuna objective, learnt from its trials, since it declares no conditions."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from solvers.parameters import Params
from tuning.space.encoding import Encoding
from tuning.strategies.optuna_bridge import parameter_of

_NOT_ASKED = object()  # stands for the value of a parameter that a trial did not ask for


class _Switch(NamedTuple):
    """A categorical parameter, and its values with which another parameter is inactive."""

    name: str
    off_values: set[Any]


def learnt_encoding(
    distributions: Mapping[str, BaseDistribution], trials: Sequence[FrozenTrial]
) -> Encoding:
    """Gives the encoding of these parameters, with the conditions that the trials suggest.

    Where the value of one categorical parameter has always decided whether another is asked for,
    that is taken as the condition.

    Args:
        distributions: those of the parameters, in the order in which they were first asked for.
        trials: the completed trials.
    """
    categorical = [
        name
        for name, distribution in distributions.items()
        if isinstance(distribution, CategoricalDistribution)
    ]
    switches: dict[str, _Switch] = {}
    for name in distributions:
        switch = _switch_of(name, categorical, trials)
        if switch is not None:
            switches[name] = switch

    def inactive_in(values: Params) -> set[str]:
        inactive: set[str] = set()
        for name, switch in switches.items():  # a switch is asked for before its parameter
            value = _NOT_ASKED if switch.name in inactive else values[switch.name]
            if value in switch.off_values:
                inactive.add(name)
        return inactive

    parameters = [parameter_of(name, distribution) for name, distribution in distributions.items()]
    return Encoding(parameters, {switch.name for switch in switches.values()}, inactive_in)


def _switch_of(name: str, categorical: list[str], trials: Sequence[FrozenTrial]) -> _Switch | None:
    """Finds the first categorical parameter whose value tells whether `name` is asked for."""
    active = [trial.params for trial in trials if name in trial.params]
    inactive = [trial.params for trial in trials if name not in trial.params]
    if not inactive:
        return None
    for candidate in categorical:
        on_values = {params.get(candidate, _NOT_ASKED) for params in active}
        off_values = {params.get(candidate, _NOT_ASKED) for params in inactive}
        if candidate != name and off_values.isdisjoint(on_values):
            return _Switch(candidate, off_values)
    return None
