"""A range whose ends are formulas of other parameters, such as `high = "ants / 2"`."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from solvers.conditions import Formula
from solvers.parameters import Params, Value
from solvers.solver import Tunable
from swarmtune.errors import InputError
from tuning.space.parameter import Levels, Range

_DRAWS = 2000


class Bounds:
    def __init__(self, domain: Range, solver: Tunable) -> None:
        self._domain = domain
        self._formulas = [Formula(text, solver.declared) for text in domain.bounds]
        self.names = sorted({name for formula in self._formulas for name in formula.names})

    def narrow(self, domain_of: Callable[[str], Range | Levels]) -> Range:
        """Narrows the range to what the formulas give, at the others' ends and at random points."""
        rng = random.Random(0)

        def draw(domain: Range | Levels) -> Value:
            share = rng.random()
            if isinstance(domain, Range):
                share = min(max(3 * share - 1, 0), 1)
            return domain.between(share)

        domains = list(map(domain_of, self.names))
        draws = dict.fromkeys(tuple(map(draw, domains)) for _ in range(_DRAWS))
        cases = (dict(zip(self.names, values, strict=True)) for values in draws)
        ranges = list(filter(None, map(self._allowed, cases)))
        low = min((one.low for one in ranges), default=0)
        high = max((one.high for one in ranges), default=0)
        if low >= high:
            real = " It takes whole numbers; for others, write an end as 0.0, not 0."
            raise InputError(f"low is never below high. Check the two.{real * self._domain.whole}")
        if self._domain.log and low <= 0:
            raise InputError(f"with log = true, low must be above 0; it can be {low}.")
        self._domain = replace(self._domain, low=low, high=high)
        return self._domain

    def fit(self, value: float, others: Params) -> float:
        """A value beyond the bounds takes the same share of the way within them; NaN takes half."""
        domain = self._domain
        allowed = self._allowed(others)
        if math.isnan(value):
            return (allowed or domain).between(0.5)
        if allowed is None or allowed.low <= value <= allowed.high:
            return value
        inside = min(max(value, domain.low), domain.high)
        low, at, high = map(math.log if domain.log else float, (domain.low, inside, domain.high))
        return allowed.between((at - low) / (high - low))

    def leave_nothing(self, others: Params) -> bool:
        return None not in self._ends(others) and not self._allowed(others)

    def _ends(self, others: Params) -> list[Any]:
        ends: list[Any] = [formula.value(others) for formula in self._formulas]
        if self._domain.digits is None or None in ends:
            return ends
        return [round(end, self._domain.digits) for end in ends]

    def _allowed(self, others: Params) -> Range | None:
        if None in (ends := self._ends(others)):
            return None
        low = max(ends[0], self._domain.low)
        high = min(ends[1], self._domain.high)
        if self._domain.whole:
            low, high = math.ceil(low), math.floor(high)
        if low > high:
            return None
        allowed = Range(low, high, self._domain.log, self._domain.whole, step=self._domain.step)
        return replace(allowed, high=allowed.last_step(high)) if allowed.step else allowed
