"""instances list, show, fetch and generate."""

from pathlib import Path
from typing import Annotated, Any

import typer

import instances
from instances import catalogue
from swarmtune.errors import unknown
from tuning.cli import views
from tuning.cli.terminal import AsJson, Layout, argument, echo, echo_json, echo_table, option

app = typer.Typer(help="List, show, fetch or generate instances.", no_args_is_help=True)


@app.command("list")
def list_instances(
    sets: Annotated[list[str] | None, argument("[SET]...", "Only these sets.")] = None,
) -> None:
    """List the catalogue of benchmark instances."""
    known = catalogue.sets()
    for name in sets or ():
        if name not in known:
            raise unknown("set", name, known)
    rows = [
        (e.name, e.set, e.problem, e.n, e.m, e.best_known, "yes" if e.proven_optimal else "")
        for name in sets or known
        for e in known[name]
    ]
    echo_table(["instance", "set", "problem", "n", "m", "best known", "optimal"], rows, "<<<>")


@app.command()
def show(
    instance: Annotated[str, argument("INSTANCE", "A path or a name.")],
    layout: Layout = None,
    lp: Annotated[
        bool, typer.Option("--lp", help="Solve a covering's LP too, which can take minutes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Read an instance and describe it."""
    loaded = instances.load(instance, layout=layout)
    keys = ("name", "problem", "n", "m", "layout", "best_known", "checksum")
    facts: dict[str, Any] = {key: getattr(loaded, key) for key in keys}
    facts["lp_bound"] = loaded.lp_bound if lp or loaded.problem == "mkp" else None
    entry = catalogue.entries().get(loaded.name)
    if entry and entry.checksum == loaded.checksum:
        facts |= {"set": entry.set, "proven_optimal": entry.proven_optimal, "credit": entry.credit}
    if as_json:
        echo_json(facts)
        return
    for key, value in facts.items():
        text = "-" if value is None else f"{value:.12g}" if isinstance(value, float) else value
        echo(f"{key.replace('_', ' '):<15} {text}")


@app.command()
def fetch(
    sets: Annotated[list[str], argument("SET...", "Sets or instances.")],
) -> None:
    """Download catalogue files that are not here yet, and print where they are."""
    for name in sets:
        for path in instances.fetch(name):
            echo(str(path))


@app.command()
def generate(
    problem: Annotated[str, option("NAME", "mkp or scp.")] = "mkp",
    n: Annotated[int, typer.Option("--n", "-n", metavar="N", help="Items or columns.")] = 100,
    m: Annotated[int, typer.Option("--m", "-m", metavar="M", help="Constraints or rows.")] = 5,
    tightness: Annotated[
        float, option("T", "mkp: each capacity as a share of its weights.")
    ] = 0.25,
    density: Annotated[float, option("D", "scp: the chance that a column covers a row.")] = 0.02,
    seed: Annotated[int, typer.Option(metavar="N")] = 1,
    out: Annotated[Path | None, option("FILE", "A new file; else standard output.")] = None,
) -> None:
    """Make a random instance, in the layout orlib (mkp) or rows (scp)."""
    views.instance.generate(problem, n, m, tightness, density, seed, out)
