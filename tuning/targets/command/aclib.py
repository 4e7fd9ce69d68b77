"""The result line of a wrapper for ParamILS, SMAC or AClib."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from swarmtune.errors import excerpt
from tuning.runs.figures import Unreadable

_RESULT = re.compile(
    r"Result\s+(?:of\s+(?:this\s+)?algorithm\s+run|for\s+(?:ParamILS|SMAC|HAL|this\s+wrapper))"
    r"\s*:(.*)",
    re.IGNORECASE,
)
_SOLVED = ("SAT", "UNSAT", "SUCCESS", "SATISFIABLE", "UNSATISFIABLE")


def result(output: bytes, is_whole: bool, needed: Sequence[str]) -> dict[str, Any]:
    """A wrapper may print both forms. Only the JSON one has all its digits."""
    lines = [line.strip() for line in _RESULT.findall(output.decode(errors="replace"))]
    if not lines:
        where = "" if is_whole else f" in its last {len(output):,} bytes"
        raise Unreadable(f"printed no line `Result of this algorithm run: ...`{where}")
    line = max(reversed(lines), key=lambda line: line.startswith("{"))
    status, time, cost = _from_json(line) if line.startswith("{") else _from_list(line)
    if (status := str(status).strip().upper()) == "ABORT":  # it is no fault of this one run
        raise OSError(f"the wrapper asks to end the tuning: {excerpt(line)}")
    if status not in (*_SOLVED, "TIMEOUT"):
        raise Unreadable(f"reported {excerpt(line)}")
    figures = {"value": _number(cost, line), "solved": status in _SOLVED}
    seconds = _number(time, line)
    is_unused = seconds is None or seconds == -1
    if not is_unused and not 0 <= (seconds or 0) < 1e100:
        raise Unreadable(f"reported the runtime {seconds}, which no run can take")
    return figures if is_unused else figures | {"seconds": seconds}


def _from_json(line: str) -> tuple[Any, Any, Any]:
    with suppress(ValueError, RecursionError):
        found = json.loads(line)
        return found.get("status"), found.get("runtime"), found.get("cost")
    raise Unreadable(f"printed the result {excerpt(line)}, which is not valid JSON")


def _from_list(line: str) -> tuple[str, str, str]:
    if len(cells := line.split(",")) < 5:
        needed = "STATUS, runtime, runlength, quality, seed"
        raise Unreadable(f"printed the result {excerpt(line)}, where it takes {needed}")
    return cells[0], cells[1], cells[3]


def _number(cell: Any, line: str) -> float | None:
    if cell is None or str(cell).strip() in ("", "None"):
        return None
    with suppress(ValueError):
        return float(str(cell))
    raise Unreadable(f"printed the result {excerpt(line)}, in which {excerpt(cell)} is no number")
