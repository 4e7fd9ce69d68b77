"""instances list, show, fetch and generate."""

from pathlib import Path
from typing import Annotated, Any

import typer

import instances
from instances.errors import InputError, unknown
from tuning.cli.terminal import AsJson, Layout, say, say_json, say_table, tell

app = typer.Typer(help="List, show, fetch or generate instances.", no_args_is_help=True)


@app.command("list")
def list_instances(
    sets: Annotated[
        list[str] | None, typer.Argument(metavar="[SET]...", help="Only these sets.")
    ] = None,
) -> None:
    """List the catalogue of benchmark instances."""
    from instances import catalogue

    known = catalogue.sets()
    for name in sets or ():
        if name not in known:
            raise unknown("set", name, known)
    rows = [
        (e.name, e.set, e.problem, e.n, e.m, e.best_known, "yes" if e.proven_optimal else "")
        for name in sets or known
        for e in known[name]
    ]
    say_table(["instance", "set", "problem", "n", "m", "best known", "optimal"], rows, "<<<>")


@app.command()
def show(
    instance: Annotated[str, typer.Argument(metavar="INSTANCE", help="A path or a name.")],
    layout: Layout = None,
    lp: Annotated[
        bool, typer.Option("--lp", help="Solve a covering's LP too, which can take minutes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Read an instance and describe it."""
    from instances import catalogue

    loaded = instances.load(instance, layout=layout)
    keys = ("name", "problem", "n", "m", "layout", "best_known", "checksum")
    facts: dict[str, Any] = {key: getattr(loaded, key) for key in keys}
    facts["lp_bound"] = loaded.lp_bound if lp or loaded.problem == "mkp" else None
    entry = catalogue.entries().get(loaded.name)
    if entry and entry.checksum == loaded.checksum:
        facts |= {"set": entry.set, "proven_optimal": entry.proven_optimal, "credit": entry.credit}
    if as_json:
        say_json(facts)
        return
    for key, value in facts.items():
        text = "-" if value is None else f"{value:.12g}" if isinstance(value, float) else value
        say(f"{key.replace('_', ' '):<15} {text}")


@app.command()
def fetch(
    sets: Annotated[list[str], typer.Argument(metavar="SET...", help="Sets or instances.")],
) -> None:
    """Download catalogue files that are not here yet, and print where they are."""
    for name in sets:
        for path in instances.fetch(name):
            say(str(path))


@app.command()
def generate(
    problem: Annotated[str, typer.Option(metavar="NAME", help="mkp or scp.")] = "mkp",
    n: Annotated[int, typer.Option("--n", "-n", metavar="N", help="Items or columns.")] = 100,
    m: Annotated[int, typer.Option("--m", "-m", metavar="M", help="Constraints or rows.")] = 5,
    tightness: Annotated[
        float, typer.Option(metavar="T", help="mkp: each capacity as a share of its weights.")
    ] = 0.25,
    density: Annotated[
        float, typer.Option(metavar="D", help="scp: the chance that a column covers a row.")
    ] = 0.02,
    seed: Annotated[int, typer.Option(metavar="N")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file; else standard output.")
    ] = None,
) -> None:
    """Make a random instance, in the layout orlib (mkp) or rows (scp)."""
    from instances.covering_layouts import rows_text
    from instances.instance import TITLES, Instance
    from instances.knapsack_layouts import orlib_text

    made: Instance
    if problem == "mkp":
        text = orlib_text(made := instances.generate_knapsack(n, m, tightness=tightness, seed=seed))
    elif problem == "scp":
        text = rows_text(made := instances.generate_covering(n, m, density=density, seed=seed))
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
    tell(f"The name {made.name} gives the same instance, with no file.")
