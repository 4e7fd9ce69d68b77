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
    as_json: AsJson = False,
) -> None:
    """Read an instance and describe it."""
    from instances import catalogue

    loaded = instances.load(instance, layout=layout)
    keys = ("name", "problem", "n", "m", "layout", "best_known", "lp_bound", "checksum")
    facts: dict[str, Any] = {key: getattr(loaded, key) for key in keys}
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
    n: Annotated[int, typer.Option("--n", "-n", metavar="N", help="Items.")] = 100,
    m: Annotated[int, typer.Option("--m", "-m", metavar="M", help="Constraints.")] = 5,
    tightness: Annotated[
        float, typer.Option(metavar="T", help="Each capacity as a share of its weights.")
    ] = 0.25,
    seed: Annotated[int, typer.Option(metavar="N")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file; else standard output.")
    ] = None,
) -> None:
    """Make a knapsack instance as Chu and Beasley did, in the orlib layout."""
    from instances.layouts import orlib_text

    made = instances.generate_knapsack(n, m, tightness=tightness, seed=seed)
    if out is None:
        print(orlib_text(made), end="")
    else:
        try:
            with out.open("x") as file:
                file.write(orlib_text(made))
        except OSError as error:
            raise InputError(f"cannot write {out}: {error.strerror}. Use another --out.") from None
    tell(f"The name {made.name} gives the same instance, with no file.")
