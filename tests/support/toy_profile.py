"""A user's profile, for a solver that only says how long it would have taken.

A model is a file with its size. `cuts = 0` takes a quarter of the time, and `guess = true` is
faster still, but answers wrongly. The other options do nothing.
"""

import os
import random
from pathlib import Path

import tuning

IDLE = {f"idle{number}": 0 for number in range(5)}


class Toy(tuning.Profile):
    name = "toy"
    install = "make toy"
    suffixes = (".toy",)
    space = {"cuts": [2, 1, 0], "guess": [False, True], "gone": [1, 2]}
    space |= {name: [0, 1] for name in IDLE}
    reserved = ("seed",)
    answer_options = ("slack",)

    def version(self):
        if os.environ.get("TOY_VERSION") == "none":
            raise FileNotFoundError("no toy")
        return os.environ.get("TOY_VERSION", "1.0")

    def defaults(self):
        return {"cuts": 2, "guess": False, "slack": 0.0, "seed": 0, "mode": "plain", **IDLE}

    def accepts(self, option, value):
        return option != "cuts" or 0 <= value <= 3

    def check(self, model):
        if Path(model).read_text() == "deadly":
            os.abort()
        float(Path(model).read_text())
        return "maximize"

    def solve(self, options, model, seed, limits):
        size = float(Path(model).read_text())
        options = self.defaults() | options
        if options["mode"] == "broken":
            raise RuntimeError("no licence")
        seconds = size * 2.0 ** (options["cuts"] - 2) * random.Random(seed).uniform(0.9, 1.1)
        value = 100 * size + seed % 97 / 1e9
        if options["guess"]:
            return {"solved": True, "seconds": seconds / 9, "value": value - 1}
        limit = limits.get("seconds", seconds)
        if seconds > limit:
            return {"solved": False, "seconds": limit, "gap": 1 - limit / seconds}
        return {"solved": True, "seconds": seconds, "value": value, "correct": True}
