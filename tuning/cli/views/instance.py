"""The work of `swarmtune instances generate`."""

from pathlib import Path

from instances import generate_covering, generate_knapsack
from instances.covering_layouts import rows_text
from instances.instance import TITLES
from instances.knapsack_layouts import orlib_text
from swarmtune.errors import InputError, unknown
from tuning.cli.terminal import notify


def generate(
    problem: str, n: int, m: int, tightness: float, density: float, seed: int, out: Path | None
) -> None:
    """Makes a random instance, and writes it to a file or to standard output.

    Args:
        problem: `mkp` for a knapsack, or `scp` for a covering.
        n: the number of items or columns.
        m: the number of constraints or rows.
        tightness: for a knapsack, each capacity as a share of its weights.
        density: for a covering, the chance that a column covers a row.
        seed: the seed of the random numbers.
        out: a file that does not exist yet, or None for standard output.
    """
    if problem == "mkp":
        knapsack = generate_knapsack(n, m, tightness=tightness, seed=seed)
        name = knapsack.name
        text = orlib_text(knapsack)
    elif problem == "scp":
        covering = generate_covering(n, m, density=density, seed=seed)
        name = covering.name
        text = rows_text(covering)
    else:
        raise unknown("problem", problem, TITLES)
    if out is None:
        print(text, end="")
    else:
        _write_new_file(out, text)
    notify(f"The name {name} gives the same instance, with no file.")


def _write_new_file(path: Path, text: str) -> None:
    try:
        with path.open("x") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Use another --out.") from None
