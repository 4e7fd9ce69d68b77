"""A user's solver: simulated annealing for short tours. It knows nothing of swarmtune.

`solve` is what function.toml tunes, and the command line below is what command.toml does.
"""

import argparse
import math
import random
from pathlib import Path
from typing import Any

STEPS = 10_000


def solve(params: dict[str, Any], instance: str, seed: int) -> float:
    """The length of a tour through the cities of a file, which has `x y` on each line."""
    cities = [tuple(map(float, line.split())) for line in Path(instance).read_text().splitlines()]
    apart = [[math.dist(a, b) for b in cities] for a in cities]
    chance, n = random.Random(seed), len(cities)
    tour = chance.sample(range(n), n)
    length = best = sum(apart[tour[k - 1]][tour[k]] for k in range(n))
    heat = params["t0"] * length / n
    for _ in range(STEPS):
        i = chance.randrange(1, n - 1)
        reach = params["reach"] if params["move"] == "near" else n
        j = chance.randrange(i + 1, min(i + 1 + reach, n))
        a, b, c, d = tour[i - 1], tour[i], tour[j], tour[(j + 1) % n]
        change = apart[a][c] + apart[b][d] - apart[a][b] - apart[c][d]
        if change <= heat * chance.expovariate(1):
            tour[i : j + 1] = reversed(tour[i : j + 1])
            length += change
            best = min(best, length)
        heat *= 1 - params["cooling"]
    return round(best, 3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("instance")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--t0", type=float)
    parser.add_argument("--cooling", type=float)
    parser.add_argument("--move", choices=["near", "any"])
    parser.add_argument("--reach", type=int)
    options = parser.parse_args()
    print("length", solve(vars(options), options.instance, options.seed))
