"""`swarmtune instances generate`."""

from pathlib import Path

from instances import generate_covering, generate_knapsack
from instances.covering_layouts import rows_text
from instances.instance import TITLES, Instance
from instances.knapsack_layouts import orlib_text
from swarmtune.errors import InputError, unknown
from tuning.cli.terminal import notify


def generate(
    problem: str, n: int, m: int, tightness: float, density: float, seed: int, out: Path | None
) -> None:
    made: Instance
    if problem == "mkp":
        text = orlib_text(made := generate_knapsack(n, m, tightness=tightness, seed=seed))
    elif problem == "scp":
        text = rows_text(made := generate_covering(n, m, density=density, seed=seed))
    else:
        raise unknown("problem", problem, TITLES)
    if out is None:
        print(text, end="")
    else:
        try:
            with out.open("x") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"cannot write {out}: {error.strerror}. Use another --out.") from None
    notify(f"The name {made.name} gives the same instance, with no file.")
