"""The order of the steps: the largest gain first, from far fewer runs than trying all each time."""

from collections.abc import Callable, Sequence

import numpy as np

from solvers.parameters import Params
from tuning.space.parameter import Floats
from tuning.stages.ablation.changes import Changes
from tuning.stages.ablation.trials import Trials

ALL_TRIED = 6  # with no more changes than this, every possible step is tried each time

Predict = Callable[[Sequence[Params]], Floats]


def losses_without(changes: Changes, trials: Trials) -> dict[str, float]:
    """What the recommendation loses if one change is taken back. That also shows two changes which
    help only together. It is infinite where a forbidden rule needs the change."""
    others = {name: [one for one in changes.names if one != name] for name in changes.names}
    allowed = [name for name in others if changes.is_allowed(others[name])]
    best, *means = trials.means(
        [changes.recommended, *(changes.params(others[k]) for k in allowed)]
    )
    found = {name: float(mean - best) for name, mean in zip(allowed, means, strict=True)}
    return dict.fromkeys(changes.names, np.inf) | found


def ordered(
    changes: Changes, trials: Trials, predict: Predict, losses: dict[str, float]
) -> list[list[str]]:
    """In the first half of the path, the model's best step meets the one with the largest loss. In
    the second, which has little gain left, the losses decide alone."""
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
        means = trials.means([configurations[k] for k in rivals]) if len(rivals) > 1 else [0.0]
        path.append(steps[rivals[int(np.argmin(means))]])
        made = made + path[-1]
    return path
