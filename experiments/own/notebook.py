"""A plain callable as the solver, as one would write it in a notebook.

python experiments/own/notebook.py
"""

import random
from typing import Any

import tuning


def walk(params: dict[str, Any], instance: str, seed: int) -> float:
    """A (1+1) evolution strategy on a sphere. The instance is its number of dimensions."""
    chance, step = random.Random(seed), params["step"]
    point = [1.0] * int(instance)
    for _ in range(500):
        trial = [x + chance.gauss(0, step) for x in point]
        if sum(x * x for x in trial) < sum(x * x for x in point):
            point = trial
        step *= params["decay"]
    return sum(x * x for x in point)


if __name__ == "__main__":
    study = tuning.Study(
        name="walk",
        solver=walk,
        instances={"train": [5, 10, 20], "test": [15]},
        parameters={
            "step": {"low": 0.001, "high": 10.0, "log": True, "default": 1.0},
            "decay": {"low": 0.95, "high": 1.0, "default": 1.0},
        },
        strategy={"runs": 150},
    )
    result = tuning.run(study)
    print(result.params, result.confirmation["verdict"])
