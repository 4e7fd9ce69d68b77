"""Solvers whose true gain is known, for `experiments.coverage`.

Each has a defaults' value and a rival's. With no `gain`, their means are equal: on these very
instances, or on the kind from which they are drawn if the verdict is for new instances.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuning.space.parameter import Floats

Draw = Callable[[np.random.Generator, int], Floats]


def none(rng: np.random.Generator, count: int) -> Floats:
    """Draws only zeros."""
    return np.zeros(count)


def normal(rng: np.random.Generator, count: int) -> Floats:
    """Draws standard normal noise."""
    return rng.normal(size=count)


def skewed(sigma: float) -> Draw:
    """Gives log-normal noise, with the mean 0 and the deviation 1. Its long tail is of bad runs."""
    mean = np.exp(sigma**2 / 2)
    deviation = np.sqrt(np.expm1(sigma**2) * np.exp(sigma**2))
    return lambda rng, count: (rng.lognormal(0, sigma, count) - mean) / deviation


def rarely_bad(share: float) -> Draw:
    """Gives noise that is a little better in most runs, and much worse in this share of them.

    Its mean is 0.
    """

    def draw(rng: np.random.Generator, count: int) -> Floats:
        bad = (rng.random(count) < share) - share
        return np.asarray(bad / np.sqrt(share * (1 - share)) + 0.3 * rng.normal(size=count))

    return draw


def sometimes(share: float, value: float, otherwise: float = 0) -> Draw:
    """Gives noise that is `value` in this share of the runs, and else normal around `otherwise`."""
    return lambda rng, n: np.where(rng.random(n) < share, value, otherwise + rng.normal(size=n))


def coin(rng: np.random.Generator, count: int) -> Floats:
    """Draws 0 or 1 with equal chances."""
    return np.asarray(rng.random(count) < 0.5, float)


class Situation(NamedTuple):
    """How the values of a rival and of the defaults are drawn."""

    ours: Draw = normal  # the noise of a run
    baseline: Draw = normal
    effects: Draw = none  # by how much the rival is worse on an instance
    is_deterministic: bool = False
    has_zero: bool = False  # one instance's values start at 0
    can_gain: bool = True
    sizes: float = 0  # the deviation of the logarithm of the instances' units


SITUATIONS = {
    "normal noise": Situation(),
    "the gain varies by instance": Situation(effects=normal),
    "and is skewed": Situation(effects=skewed(0.5)),
    "no noise": Situation(none, none, normal),
    "no noise, declared": Situation(none, none, normal, is_deterministic=True),
    "two values, many ties": Situation(coin, coin),
    "instances of very different sizes": Situation(sizes=2),
    "one reference is 0": Situation(has_zero=True),
    "both return 1e9 in 10%": Situation(sometimes(0.1, 1e9), sometimes(0.1, 1e9)),
    "both fail in 10%": Situation(sometimes(0.1, np.nan), sometimes(0.1, np.nan)),
    "ours fails in 40%": Situation(sometimes(0.4, np.nan, otherwise=-3), can_gain=False),
    "both skewed, sigma 1": Situation(skewed(1), skewed(1)),
    "ours skewed, sigma 0.5": Situation(skewed(0.5), none),
    "ours skewed, sigma 1": Situation(skewed(1), none),
    "ours bad in 20%": Situation(rarely_bad(0.2), none),
    "ours bad in 5%": Situation(rarely_bad(0.05), none),
    "ours bad in 1%": Situation(rarely_bad(0.01), none),
}
