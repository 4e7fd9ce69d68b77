"""A study's parameters and configurations in Optuna's terms."""

from collections.abc import Mapping
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, create_trial


def distributions(described: Mapping[str, Mapping[str, Any]]) -> dict[str, BaseDistribution]:
    """Of the parameters that vary, given what `Space.describe` says."""
    found: dict[str, BaseDistribution] = {}
    for name, entry in described.items():
        if "levels" not in entry:
            kind = IntDistribution if entry.get("whole") else FloatDistribution
            found[name] = kind(entry["low"], entry["high"], log=entry["log"])
        elif len(entry["levels"]) > 1:
            found[name] = CategoricalDistribution(entry["levels"])
    return found


def holds(distribution: Any, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    if isinstance(value, str) or not distribution.low <= value <= distribution.high:
        return False
    return not isinstance(distribution, IntDistribution) or value == int(value)


def as_trial(
    params: Mapping[str, Any], among: Mapping[str, BaseDistribution], **more: Any
) -> FrozenTrial:
    """Leaves out what Optuna would refuse: a default outside its range, or a word such as `n`."""
    kept = {
        name: among[name] for name in among if name in params and holds(among[name], params[name])
    }
    return create_trial(params={name: params[name] for name in kept}, distributions=kept, **more)
