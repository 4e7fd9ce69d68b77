"""Writes 150 random 3-SAT formulas into `train` and `test`, in the current folder."""

import random
from pathlib import Path

VARIABLES = 150
CLAUSES = 639  # 4.26 for each variable, where about half the formulas can be satisfied

for number in range(150):
    rng = random.Random(number)
    lines = [f"p cnf {VARIABLES} {CLAUSES}"]
    for _ in range(CLAUSES):
        literals = [rng.choice((-1, 1)) * one for one in rng.sample(range(1, VARIABLES + 1), 3)]
        lines.append(" ".join(map(str, [*literals, 0])))
    file = Path("train" if number < 50 else "test", f"{number}.cnf")
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n".join(lines) + "\n")
