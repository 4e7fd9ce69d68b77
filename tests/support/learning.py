"""A solver that learns over its epochs. Short runs favour a small N, and full ones N near 30."""

import math
import random

import tuning

PARAMETERS = {
    "N": {"low": 2, "high": 200, "log": True, "default": 5},
    "rate": {"low": 0.0, "high": 1.0, "default": 0.9},
}


def loss(params, epoch, seed):
    floor = 1 + 8 / params["N"] + 6 * (params["rate"] - 0.3) ** 2
    luck = random.Random(f"{seed} {params}").gauss(0, 0.03)
    return floor + 5 * math.exp(-4 * epoch / params["N"]) + luck


def solve(params, instance, seed, fidelity):
    return loss(params, fidelity, seed)


def with_its_curve(params, instance, seed, fidelity):
    return {"curve": [(epoch, loss(params, epoch, seed)) for epoch in range(1, fidelity + 1)]}


def as_it_goes(params, instance, seed, fidelity, add_to_curve):
    for epoch in range(1, fidelity + 1):
        add_to_curve(epoch, loss(params, epoch, seed))


def study(**changes):
    """Gives a search of it with a range of fidelities, with some keys changed."""
    keys = {
        "name": "learning",
        "solver": solve,
        "instances": ["a", "b"],
        "parameters": PARAMETERS,
        "objectives": {"value": {"kind": "mean"}},
        "limits": {"fidelity": {"low": 1, "high": 81}},
        "strategy": {"runs": 30},
    }
    return tuning.Study(**keys | changes)
