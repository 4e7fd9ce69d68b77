"""Writes 150 random routing problems in the VRPLIB format into `train` and `test`, here."""

import random
from pathlib import Path

PLACES = 61  # the first is the depot

for number in range(150):
    rng = random.Random(number)
    places = range(1, PLACES + 1)
    lines = [f"DIMENSION: {PLACES}", "EDGE_WEIGHT_TYPE: EUC_2D", "VEHICLES: 12", "CAPACITY: 100"]
    lines += ["NODE_COORD_SECTION"]
    lines += [f"{place} {rng.randint(0, 1000)} {rng.randint(0, 1000)}" for place in places]
    lines += ["DEMAND_SECTION", "1 0", *(f"{place} {rng.randint(1, 25)}" for place in places[1:])]
    lines += ["DEPOT_SECTION", "1", "EOF"]
    file = Path("train" if number < 50 else "test", f"{number}.vrp")
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n".join(lines) + "\n")
