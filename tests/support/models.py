"""Tiny models for the solvers that have profiles."""

import itertools
import random
import shutil
from pathlib import Path

from ortools.sat.python import cp_model

WEIGHTS = [12, 7, 11, 8, 9, 6, 14, 5]
PROFITS = [24, 13, 23, 15, 16, 11, 29, 8]
CAPACITY = 33
OPTIMUM = max(
    sum(itertools.compress(PROFITS, taken))
    for taken in itertools.product([0, 1], repeat=len(WEIGHTS))
    if sum(itertools.compress(WEIGHTS, taken)) <= CAPACITY
)


def write_toy(folder, **sizes):
    """Puts the profile `toy_profile.py:Toy` into a folder, with a model of each name and size."""
    shutil.copy(Path(__file__).with_name("toy_profile.py"), folder)
    for name, size in sizes.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(str(size))


def write_model(solver, folder, kind="easy"):
    """Writes a model that is `easy`, `infeasible` or far too `hard`, and gives its path."""
    if solver == "cadical":
        return _formula(folder / f"{kind}.cnf", kind)
    rng = random.Random(0)
    rows = [(WEIGHTS, CAPACITY if kind == "easy" else -1)]
    profits = PROFITS
    if kind == "hard":
        rows = [([rng.randint(1, 999) for _ in range(150)], 37_000) for _ in range(20)]
        columns = zip(*(weights for weights, _ in rows), strict=True)
        profits = [sum(column) // 20 + rng.randint(0, 99) for column in columns]
    if solver == "cp-sat":
        return _for_cp_sat(folder / f"{kind}.pb", profits, rows)

    def summed(numbers):
        return "\n".join(f"+ {number} x{item}" for item, number in enumerate(numbers))

    lines = ["Maximize", summed(profits), "Subject To"]
    lines += [f"{summed(weights)} <= {capacity}" for weights, capacity in rows]
    lines += ["Binary", *(f"x{item}" for item in range(len(profits))), "End\n"]
    (file := folder / f"{kind}.lp").write_text("\n".join(lines))
    return file


def _for_cp_sat(file, profits, rows):
    model = cp_model.CpModel()
    items = [model.new_bool_var("") for _ in profits]
    for weights, capacity in rows:
        model.add(cp_model.LinearExpr.weighted_sum(items, weights) <= capacity)
    model.maximize(cp_model.LinearExpr.weighted_sum(items, profits))
    model.export_to_file(str(file))
    return file


def _formula(file, kind):
    rng = random.Random(0)
    variables, count = {"easy": (30, 90), "infeasible": (20, 200), "hard": (600, 2700)}[kind]
    lines = ["c a comment", f"p cnf {variables} {count}"]
    for _ in range(count):
        literals = [rng.choice((-1, 1)) * name for name in rng.sample(range(1, variables + 1), 3)]
        lines.append(" ".join(map(str, [*literals, 0])))
    file.write_text("\n".join(lines) + "\n")
    return file
