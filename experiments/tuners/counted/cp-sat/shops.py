"""Writes 150 random job shops into `train` and `test`, in the current folder.

A line is a job: the machine and the duration of each of its steps, in order.
"""

import random
from pathlib import Path

JOBS = MACHINES = 7

for number in range(150):
    rng = random.Random(number)
    orders = [rng.sample(range(MACHINES), MACHINES) for _ in range(JOBS)]
    lines = [" ".join(f"{machine} {rng.randint(1, 99)}" for machine in one) for one in orders]
    file = Path("train" if number < 50 else "test", f"{number}.txt")
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n".join(lines) + "\n")
