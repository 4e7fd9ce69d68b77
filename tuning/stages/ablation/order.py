"""The order of the steps: the largest gain first, from far fewer runs than trying all each time."""

from collections.abc import Callable, Sequence

import numpy as np

from solvers.parameters import Params
from tuning.space.parameter import Floats
from tuning.stages.ablation.changes import Changes
from tuning.stages.ablation.side_by_side import SideBySide
from tuning.stages.scheduler import Steps

ALL_TRIED = 6  # with no more changes than this, every possible step is tried each time

Predict = Callable[[Sequence[Params]], Floats]  # gives a model's mean costs


def losses_without(changes: Changes, runs: SideBySide) -> Steps[dict[str, float]]:
    """Gives what the recommendation loses if one change is taken back.

    That also shows two changes which help only together. The loss is infinite where a forbidden
    rule needs the change.
    """
    without = {}
    for name in changes.names:
        others = [other for other in changes.names if other != name]
        if changes.is_allowed(others):
            without[name] = changes.params(others)
    best, *means = yield from runs.means([changes.recommended, *without.values()])
    losses = dict.fromkeys(changes.names, np.inf)
    for name, mean in zip(without, means, strict=True):
        losses[name] = float(mean - best)
    return losses


def ordered(
    changes: Changes, runs: SideBySide, predict: Predict, losses: dict[str, float]
) -> Steps[list[list[str]]]:
    """Gives the steps from the defaults to the recommendation, each as the changes that it makes.

    In the first half of the path, the model's best step meets the one with the largest loss. In
    the second, which has little gain left, the losses decide alone.

    Args:
        changes: those of the recommendation.
        runs: they decide between rival steps.
        predict: the model of the study's runs.
        losses: from `losses_without`.
    """
    path: list[list[str]] = []
    made: list[str] = []
    while steps := changes.next_steps(made):
        steps.sort(key=lambda step: -max(losses[name] for name in step))
        configurations = [changes.params(made + step) for step in steps]
        if len(changes.names) <= ALL_TRIED:
            rivals = list(range(len(steps)))
        elif 2 * len(made) < len(changes.names):
            rivals = sorted({0, int(predict(configurations).argmin())})
        else:
            rivals = [0]
        winner = rivals[0]
        if len(rivals) > 1:
            means = yield from runs.means([configurations[rival] for rival in rivals])
            winner = rivals[int(means.argmin())]
        path.append(steps[winner])
        made = made + steps[winner]
    return path
