"""The commands under `swarmtune instances`: list, show, fetch and generate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import instances
from instances import catalogue
from swarmtune.errors import unknown
from tuning.cli import views
from tuning.cli.terminal import AsJson, Layout, argument, echo, echo_json, echo_table, option

if TYPE_CHECKING:  # it needs NumPy, which would slow down `--help`
    from instances.instance import Instance

app = typer.Typer(help="List, show, fetch or generate instances.", no_args_is_help=True)


@app.command("list")
def list_instances(
    sets: Annotated[list[str] | None, argument("[SET]...", "Only these sets.")] = None,
) -> None:
    """List the catalogue of benchmark instances."""
    entries_by_set = catalogue.sets()
    rows = []
    for name in sets or entries_by_set:
        if name not in entries_by_set:
            raise unknown("set", name, entries_by_set)
        for entry in entries_by_set[name]:
            optimal = "yes" if entry.proven_optimal else ""
            rows.append(
                [entry.name, entry.set, entry.problem, entry.n, entry.m, entry.best_known, optimal]
            )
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
    facts = _facts(instances.load(instance, layout=layout), wants_lp_bound=lp)
    if as_json:
        echo_json(facts)
        return
    for key, value in facts.items():
        label = key.replace("_", " ")
        echo(f"{label:<15} {_fact_text(value)}")


def _facts(instance: "Instance", wants_lp_bound: bool) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "name": instance.name,
        "problem": instance.problem,
        "n": instance.n,
        "m": instance.m,
        "layout": instance.layout,
        "best_known": instance.best_known,
        "checksum": instance.checksum,
        "lp_bound": None,
    }
    if wants_lp_bound or instance.problem == "mkp":
        facts["lp_bound"] = instance.lp_bound
    entry = catalogue.entries().get(instance.name)
    if entry and entry.checksum == instance.checksum:
        facts |= {"set": entry.set, "proven_optimal": entry.proven_optimal, "credit": entry.credit}
    return facts


def _fact_text(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)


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
