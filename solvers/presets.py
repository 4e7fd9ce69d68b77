"""Named sets of parameters. `presets.toml` holds them, and says which study made each."""

import tomllib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from solvers.parameters import Params
from solvers.solver import Limits
from swarmtune.errors import unknown

if TYPE_CHECKING:
    from instances.instance import Instance

PAPER = "paper"  # changes nothing, as the defaults are the paper's
TIMED = "timed"  # stands for `timed-small` or `timed-large`, by the size of the instance
SECONDS = 0.25  # of each run in the studies that made those two
SMALL = {"mkp": 350, "scp": 4500}  # the most items or columns that a small instance has


def presets(solver: str) -> dict[str, Params]:
    """Gives a solver's presets by their names."""
    by_name: dict[str, Params] = {PAPER: {}}
    for name, by_solver in _read().items():
        if solver in by_solver:
            by_name[name] = dict(by_solver[solver])
    return by_name


def preset(solver: str, name: str | None, instance: "Instance") -> Params:
    """Gives the parameters of one preset.

    Args:
        solver: a built-in solver's name.
        name: the preset's name. None stands for the paper's.
        instance: what is to be solved. Its size tells which preset `timed` means.
    """
    if name is None:
        name = PAPER
    elif name == TIMED:
        name += "-small" if instance.n <= SMALL[instance.problem] else "-large"
    known = presets(solver)
    if name not in known:
        raise unknown("preset", name, [*known, TIMED])
    return known[name]


def with_its_time(name: str | None, limits: Limits) -> Limits:
    """Gives the limits, with the time that a timed preset was tuned for if they set no budget.

    This needs no instance, so it refuses a misspelt preset before a large file is read.

    Args:
        name: the preset's name, or None.
        limits: those that the user gave.
    """
    if name is None:
        return limits
    names = [PAPER, *_read(), TIMED]
    if name not in names:
        raise unknown("preset", name, names)
    if name.startswith(TIMED):
        return limits.or_default(seconds=SECONDS)
    return limits


@cache
def _read() -> dict[str, dict[str, Params]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
