"""A quick upper bound on the profit of a selection and of all that adding items can make of it.

Give each constraint's capacity a price. An item's loss is by how much its profit falls short of the
price of its weights. Then no feasible selection is worth more than one fixed sum, less the losses
of its items (Lagrangian relaxation). That holds for any prices, and good ones make it tight.
"""

from typing import Any, NamedTuple

import numpy as np

from instances.knapsack import Knapsack, fitting_alone
from instances.relaxation import Floats
from solvers.kernel.bitsets import Bitsets, ones, pack, word_of
from solvers.kernel.compiling import step
from solvers.kernel.running import Prepared, once_for_each_instance

DIGITS = 4  # of a loss, in binary


class Ceiling(NamedTuple):
    """An upper bound on what a repair can reach, in the units of `fitness`."""

    top: float
    unit: float
    losses: Bitsets  # in whole units, rounded down: the items that have each digit


def new_ceiling(knapsack: Knapsack, prepared: Prepared) -> Ceiling:
    to_fitness = prepared.scale / 2**prepared.problem.value_shift
    top, losses = _top_and_losses(knapsack)
    losses = losses[prepared.labels] * to_fitness
    unit = max(losses.max(initial=0), 1.0) / (2**DIGITS - 1)
    digits = (losses / unit).astype(int) >> np.arange(DIGITS)[:, None] & 1
    margin = 1e-9 * top * to_fitness + 1  # for rounding errors
    return Ceiling(top * to_fitness + margin, float(unit), pack(digits == 1))


@once_for_each_instance
def _top_and_losses(knapsack: Knapsack) -> tuple[float, Floats]:
    usable = fitting_alone(knapsack)
    profits = knapsack.profits.astype(float) * usable
    weights = knapsack.weights.astype(float) * usable
    capacities = knapsack.capacities.astype(float)[:, None]
    shares = np.divide(weights, capacities, out=np.zeros_like(weights), where=weights > 0)
    prices = _prices(profits, shares)
    surplus = profits - prices @ shares
    return float(prices.sum() + surplus.clip(min=0).sum()), -surplus.clip(max=0)


def _prices(profits: Floats, shares: Floats) -> Floats:
    """A price rises while the items with a surplus overfill its constraint, and else falls.

    That comes close to the LP's duals, in a fraction of the time that solving the LP would take.
    """
    prices = np.full(len(shares), profits.sum() / max(shares.sum(), 1.0))
    for k in range(1, 101):
        excess = shares @ (profits > prices @ shares) - 1
        prices *= np.exp(excess.clip(-1, 1) / np.sqrt(k) / 2)
    return prices


@step
def may_reach(ceiling: Ceiling, sets: Bitsets, row: int, n: int, fitness: float) -> Any:
    """Gives false only if no feasible selection that holds these items has that fitness."""
    loss = 0
    for w in range((n + 63) >> 6):
        for digit in range(DIGITS):
            loss += ones(word_of(sets, row, w) & word_of(ceiling.losses, digit, w)) << digit
    return ceiling.top - ceiling.unit * loss >= fitness
