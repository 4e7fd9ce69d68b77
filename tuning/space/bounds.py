"""A range whose ends are formulas of other parameters, such as `high = "ants / 2"`."""

import math
import random
from collections.abc import Callable
from dataclasses import replace

from solvers.conditions import Formula
from solvers.parameters import Params, Value
from solvers.solver import Tunable
from swarmtune.errors import InputError
from tuning.space.parameter import Levels, Range

_DRAWS = 2000  # of the other parameters, to find how far the formulas reach


class FormulaBounds:
    """The two formulas that bound a parameter. `names` are the parameters that they read."""

    def __init__(self, domain: Range, solver: Tunable) -> None:
        low, high = domain.bounds
        self._domain = domain
        self._low = Formula(low, solver.declared)
        self._high = Formula(high, solver.declared)
        self.names = sorted(self._low.names | self._high.names)

    def narrow(self, domain_of: Callable[[str], Range | Levels]) -> Range:
        """Narrows the range to what the formulas give, at the others' ends and at random points.

        Args:
            domain_of: Gives the range or the levels of another parameter, by its name.
        """
        ranges = self._sampled_ranges([domain_of(name) for name in self.names])
        low = min((allowed.low for allowed in ranges), default=0)
        high = max((allowed.high for allowed in ranges), default=0)
        if low >= high:
            message = "low is never below high. Check the two."
            if self._domain.whole:
                message += " It takes whole numbers; for others, write an end as 0.0, not 0."
            raise InputError(message)
        if self._domain.log and low <= 0:
            raise InputError(f"with log = true, low must be above 0; it can be {low}.")
        self._domain = replace(self._domain, low=low, high=high)
        return self._domain

    def fit(self, value: float, others: Params) -> float:
        """Moves a value that lies beyond the bounds to the same share of the way within them.

        Args:
            value: A number of the whole range, or NaN for the middle of the bounds.
            others: The values of the parameters that the formulas read.
        """
        allowed = self._allowed(others)
        if math.isnan(value):
            return (allowed or self._domain).between(0.5)
        if allowed is None or allowed.low <= value <= allowed.high:
            return value
        return allowed.between(self._share_of_range(value))

    def leave_nothing(self, others: Params) -> bool:
        """Tells whether both bounds are known for these values, and no number lies between."""
        return self._ends(others) is not None and self._allowed(others) is None

    def _sampled_ranges(self, domains: list[Range | Levels]) -> list[Range]:
        """Gives the ranges that random values from the other parameters' domains allow."""
        rng = random.Random(0)
        draws: dict[tuple[Value, ...], None] = {}
        for _ in range(_DRAWS):
            draws[tuple(_draw(domain, rng) for domain in domains)] = None
        ranges = []
        for values in draws:
            allowed = self._allowed(dict(zip(self.names, values, strict=True)))
            if allowed is not None:
                ranges.append(allowed)
        return ranges

    def _share_of_range(self, value: float) -> float:
        domain = self._domain
        scaled = math.log if domain.log else float
        inside = min(max(value, domain.low), domain.high)
        return (scaled(inside) - scaled(domain.low)) / (scaled(domain.high) - scaled(domain.low))

    def _ends(self, others: Params) -> tuple[float, float] | None:
        """Gives the values of the two formulas, or None if either is unknown."""
        low = self._low.value(others)
        high = self._high.value(others)
        if low is None or high is None:
            return None
        digits = self._domain.digits
        if digits is None:
            return low, high
        return round(low, digits), round(high, digits)

    def _allowed(self, others: Params) -> Range | None:
        """Gives the range between the bounds, or None if it is unknown or empty."""
        ends = self._ends(others)
        if ends is None:
            return None
        domain = self._domain
        low, high = ends
        low = max(low, domain.low)
        high = min(high, domain.high)
        if domain.whole:
            low = math.ceil(low)
            high = math.floor(high)
        if low > high:
            return None
        allowed = Range(low, high, log=domain.log, whole=domain.whole, step=domain.step)
        if allowed.step:
            return replace(allowed, high=allowed.last_step(high))
        return allowed


def _draw(domain: Range | Levels, rng: random.Random) -> Value:
    """Draws a value. Each end of a range gets a third of the draws."""
    share = rng.random()
    if isinstance(domain, Range):
        share = min(max(3 * share - 1, 0), 1)
    return domain.between(share)
