"""Solvers that use only arithmetic, so that they give the same on every machine."""

import random


def miss(params):
    return (params["x"] - 3) ** 2 + abs(params.get("y", 2) - 1) + 2 * (params["kind"] == "a")


def luck(params, seed):
    return random.Random(f"{seed} {sorted(params.items())}").random()


def noisy(params, instance, seed):
    return len(instance) * (10 + miss(params) + luck(params, seed))


def steady(params, instance, seed):
    return len(instance) * (10 + miss(params) + luck(params, instance))


def fragile(params, instance, seed):
    if params["x"] >= 4 and seed % 2 == 0:
        raise ValueError("x is too large")
    return noisy(params, instance, seed)


def by_family(params, instance, seed):
    return noisy(params, instance, seed) + params["x"] * instance.count("b")


def costly(params, instance, seed):
    work = 10 * params["x"] + 3 * params.get("y", 0) + 4 * luck(params, seed + 1)
    return {"value": noisy(params, instance, seed), "work": work}


def counting(params, instance, seed, cutoff):
    needed = int(20 * len(instance) * (1 + miss(params)) * (0.5 + luck(params, seed)))
    steps = min(needed, cutoff)
    return {"steps": steps, "solved": needed < cutoff, "seconds": steps / 1000}
