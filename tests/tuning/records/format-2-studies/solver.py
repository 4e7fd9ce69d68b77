import os
import random
import time


def solve(params, instance, seed):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    if params["x"] == 4 and seed % 3 == 0:
        raise ValueError("x is too large")
    miss = (params["x"] - 2) ** 2 + abs(params.get("y", 2) - 1) + (params["kind"] == "a")
    return len(instance) * (10 + miss + random.Random(seed).random())
