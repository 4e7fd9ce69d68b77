"""A seed gives the run that it gave, so that stored studies resume and published numbers repeat.

`released_runs.csv` was made with revision 1 of each solver, before its kernel had narrow tables.
Its instances lead to each width of table, and most parameters were drawn at random.
"""

import csv
import zlib
from functools import cache
from pathlib import Path

import pytest

import instances
from solvers import registry
from solvers.solver import Limits

with Path(__file__).with_name("released_runs.csv").open() as file:
    RUNS = list(csv.DictReader(file))

OF_THE_USUAL_WIDTH = {"mkp-5x100-0.25-1", "mkp-3x700-0.75-1", "scp-200x1000-0.02-1"}

load = cache(instances.load)


def repeated(row):
    solver = registry.get(row["solver"])
    pairs = (setting.split("=") for setting in row["params"].split())
    params = {name: solver.parameter(name).parse(text) for name, text in pairs}
    instance = load(row["instance"])
    seed = int(row["seed"])
    run, curve = solver.watched_run(instance, params, seed, Limits(20_000), lambda *_: False)
    at_doublings = [value for effort, value in curve[:-1] if effort.bit_count() == 1]
    checksum = zlib.crc32(str([run.selected, [*at_doublings, curve[-1][1]]]).encode())
    figures = {"value": run.value, "evaluations": run.evaluations, "checksum": checksum}
    return row | {key: str(number) for key, number in figures.items()}


@pytest.mark.parametrize("name", registry.NAMES)
@pytest.mark.parametrize("usual", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_released_runs_repeat(name, usual):
    runs = [row for row in RUNS if row["solver"] == name]
    released = [row for row in runs if (row["instance"] in OF_THE_USUAL_WIDTH) == usual]
    assert registry.get(name).revision == 1 and len(runs) >= 20 and len(released) >= 8
    assert list(map(repeated, released)) == released
