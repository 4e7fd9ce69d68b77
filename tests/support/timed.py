"""Studies of the time to solve, whose solvers count their work."""

import math
import random

import tuning

WORK = {"work": {"kind": "time"}}
SECONDS = {"seconds": {"kind": "time"}}
MODES = {"mode": {"levels": ["old", "new"], "default": "old"}}


def study(solver, **changes):
    """Gives a small grid for the time to solve, with some keys changed."""
    keys = {"instances": ["a", "b"], "parameters": MODES, "objectives": WORK}
    keys |= {"limits": {"cutoff": 100}, "strategy": {"kind": "grid", "replicates": 2}}
    return tuning.Study(name="s", solver=solver, **keys | changes)


def counted(work):
    """Gives a solver that counts its work, and stops at its cutoff."""

    def solve(params, instance, seed, cutoff):
        needed = work(params, instance, random.Random(f"{seed}{params}"))
        return {"work": min(needed, cutoff), "solved": needed < cutoff}

    return solve


def bowl(params, instance, rng):
    """Gives the work of a run, which is least at x = 0.3 and y = 0.6."""
    distance = (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2
    return len(instance) * math.exp(12 * distance + rng.gauss(0, 0.2))


RANGES = {name: {"low": 0.0, "high": 1.0, "default": 0.7} for name in "xy"}
