"""What the model makes of instances' features."""

import numpy as np
import pytest

from tuning.model.observations import observed
from tuning.model.registry import model_of
from tuning.objectives.objective import ObjectiveSettings
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.space.encoding import Encoding
from tuning.space.parameter import Parameter, Range


@pytest.mark.parametrize(("kind", "cutoff"), [("time", 1e6), ("mean", None)])
def test_they_help_on_a_mixed_set_and_do_not_hurt_on_a_uniform_one(kind, cutoff):
    """In the mixed set, the families want opposite ends of `x`."""
    encoding = Encoding([Parameter("x", Range(0.0, 1.0))])
    grid = np.linspace(0, 1, 11)[:, None]
    objectives = Objectives({"value": ObjectiveSettings(kind=kind)}, cutoff)
    families = np.arange(8) % 2 * 2 - 1

    def cost(x, family):
        return np.exp(family * (x - 0.5) * 2 + 2 * (x - 0.4) ** 2)

    def error(families, features, seed):
        rng = np.random.default_rng(seed)
        instances = np.arange(72) % 8
        places = rng.random(72)
        costs = cost(places, families[instances]) * rng.lognormal(0, 0.1, 72)
        runs = [Outcomes.of(instances[[k]], {"value": costs[[k]]}) for k in range(72)]
        observations = observed(objectives, objectives.lead, places[:, None], runs, features)
        model = model_of(encoding, observations)
        return np.log(model.costs_at(grid)[1] / cost(grid, families).mean(axis=1)).std()

    features = np.column_stack([families, np.random.default_rng(0).normal(size=8)])
    mixed, uniform = (
        np.divide(*(sum(error(signs, f, seed) for seed in range(5)) for f in (features, None)))
        for signs in (families, 0 * families)
    )
    assert mixed < 0.7 and uniform < 1.15
