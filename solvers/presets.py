"""Named sets of parameters. `presets.toml` holds them, and says which study made each."""

import tomllib
from functools import cache
from pathlib import Path

from instances.errors import unknown
from solvers.parameters import Params


def presets(solver: str) -> dict[str, Params]:
    """`paper` changes nothing, as the defaults are the paper's."""
    return {"paper": {}} | {name: dict(of[solver]) for name, of in _read().items() if solver in of}


def preset(solver: str, name: str | None) -> Params:
    known = presets(solver)
    if name is not None and name not in known:
        raise unknown("preset", name, known)
    return known[name or "paper"]


@cache
def _read() -> dict[str, dict[str, Params]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
