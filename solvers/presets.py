"""Named sets of parameters. `presets.toml` holds them, and says which study made each."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from solvers.parameters import Params
from solvers.solver import Limits
from swarmtune.errors import unknown

if TYPE_CHECKING:
    from instances.instance import Instance

TIMED = "timed"  # stands for `timed-small` or `timed-large`, by the size of the instance
SECONDS = 0.25  # of each run in the studies that made those two
SMALL = {"mkp": 350, "scp": 4500}  # the most items or columns that a small instance has


def presets(solver: str) -> dict[str, Params]:
    """`paper` changes nothing, as the defaults are the paper's."""
    return {"paper": {}} | {name: dict(of[solver]) for name, of in _read().items() if solver in of}


def preset(solver: str, name: str | None, instance: "Instance") -> Params:
    known = presets(solver)
    if name == TIMED:
        name += "-small" if instance.n <= SMALL[instance.problem] else "-large"
    if name is not None and name not in known:
        raise unknown("preset", name, [*known, TIMED])
    return known[name or "paper"]


def with_its_time(name: str | None, limits: Limits) -> Limits:
    """A timed preset runs for the time that it was tuned for, unless it is given a limit."""
    is_timed = name is not None and name.startswith(TIMED)
    if is_timed and limits.evaluations is None and limits.seconds is None:
        return replace(limits, seconds=SECONDS)
    return limits


@cache
def _read() -> dict[str, dict[str, Params]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
