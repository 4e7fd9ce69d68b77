"""Writes 150 random knapsack problems as LP files into `train` and `test`, here."""

import random
from pathlib import Path

ITEMS, CONSTRAINTS = 20, 3


def weighted(numbers: list[int]) -> str:
    return " + ".join(f"{number} x{item}" for item, number in enumerate(numbers))


for number in range(150):
    rng = random.Random(number)
    rows = [[rng.randint(1, 99) for _ in range(ITEMS)] for _ in range(CONSTRAINTS)]
    profits = [sum(item) // CONSTRAINTS + rng.randint(0, 50) for item in zip(*rows, strict=True)]
    lines = ["Maximize", weighted(profits), "Subject To"]
    lines += [f"{weighted(row)} <= {sum(row) // 2}" for row in rows]
    lines += ["Binary", *(f"x{item}" for item in range(ITEMS)), "End"]
    file = Path("train" if number < 50 else "test", f"{number}.lp")
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n".join(lines) + "\n")
