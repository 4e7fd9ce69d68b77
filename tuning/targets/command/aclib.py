"""Reads the result line of a wrapper for ParamILS, SMAC or AClib."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from swarmtune.errors import excerpt
from tuning.objectives.reading import OutcomeReader
from tuning.runs.figures import LARGEST, Unreadable
from tuning.runs.limits import RunLimits

_RESULT_LINE = re.compile(
    r"Result\s*(?:of\s*(?:this\s*)?algorithm\s*run"
    r"|(?:for|of)\s+(?:ParamILS|SMAC|HAL|this\s+wrapper))\s*:(.*)",
    re.IGNORECASE,
)
_SOLVED_STATUSES = ("SAT", "UNSAT", "SUCCESS", "SATISFIABLE", "UNSATISFIABLE")
_NO_RUNTIME = -1  # what a wrapper gives if it does not time its runs
_PLACEHOLDERS = (0, -1)  # what a wrapper gives for a number that it does not have


class _Cells(NamedTuple):
    """Holds the parts of a result line that we use, not yet checked."""

    status: Any
    runtime: Any
    cost: Any


def result(output: bytes, is_whole: bool, needed: Sequence[str]) -> dict[str, Any]:
    """Gives the figures of a wrapper's result line: `value`, `solved` and perhaps `seconds`.

    Args:
        output: what the wrapper has printed.
        is_whole: whether that is all of it, and not only its end.
        needed: the figures of the objectives. They make no difference here.

    Raises:
        Unreadable: if there is no such line, or it tells of a crash.
        OSError: if the wrapper asks to end the tuning, which is no fault of this one run.
    """
    line = _result_line(output, is_whole)
    if line.startswith("{"):
        cells = _from_json(line)
    else:
        cells = _from_list(line)

    status = str(cells.status).strip().upper()
    if status == "ABORT":
        raise OSError(f"the wrapper asks to end the tuning: {excerpt(line)}")
    if status in ("WRONG", "WRONG ANSWER"):
        return {"correct": False}
    if status not in (*_SOLVED_STATUSES, "TIMEOUT"):
        raise Unreadable(f"reported {excerpt(line)}")
    figures = {"value": _number(cells.cost, line), "solved": status in _SOLVED_STATUSES}

    seconds = _number(cells.runtime, line)
    if seconds is None or seconds == _NO_RUNTIME:
        return figures
    if not 0 <= seconds < LARGEST:
        raise Unreadable(f"reported the runtime {seconds}, which no run can take")
    figures["seconds"] = seconds
    return figures


def without_placeholders(
    figures: dict[str, Any], reader: OutcomeReader, limits: RunLimits
) -> dict[str, Any]:
    """Gives a result's figures, with those of a TIMEOUT put right. A wrapper may make them up.

    Args:
        figures: what `result` gave.
        reader: knows what the study's objectives need.
        limits: those of this run.

    Raises:
        Unreadable: if a quality is tuned, and the run has none.
    """
    if figures.get("solved") is not False:
        return figures
    real: dict[str, Any] = {"solved": False}
    for name in ("value", "seconds"):
        if figures.get(name) not in (None, *_PLACEHOLDERS):
            real[name] = figures[name]

    time_limit = reader.as_search_limit(limits)
    if not time_limit and "value" in reader.figures and "value" not in real:
        raise Unreadable(
            f"reported TIMEOUT with the quality {figures['value']}, which stands for none. If it "
            "is a real one, report SUCCESS"
        )
    if reader.tells_cutoff and limits.cutoff != reader.cutoff:
        return real | time_limit  # as in SMAC 2, it has reached its cap, whatever time it gives
    return time_limit | real


def _result_line(output: bytes, is_whole: bool) -> str:
    """Gives the last result, without the words that announce it."""
    text = output.decode(errors="replace")
    lines: list[str] = [line.strip() for line in _RESULT_LINE.findall(text)]
    if not lines:
        problem = "printed no line `Result of this algorithm run: ...`"
        if not is_whole:
            problem += f" in its last {len(output):,} bytes"
        raise Unreadable(problem)
    # A wrapper may print both forms. Only the JSON one has all its digits.
    json_lines = [line for line in lines if line.startswith("{")]
    if json_lines:
        return json_lines[-1]
    return lines[-1]


def _from_json(line: str) -> _Cells:
    with suppress(ValueError, RecursionError):
        table = json.loads(line)
        return _Cells(table.get("status"), table.get("runtime"), table.get("cost"))
    raise Unreadable(f"printed the result {excerpt(line)}, which is not valid JSON")


def _from_list(line: str) -> _Cells:
    cells = line.split(",")
    if len(cells) < 5:
        form = "STATUS, runtime, runlength, quality, seed"
        raise Unreadable(f"printed the result {excerpt(line)}, where it takes {form}")
    status, runtime, _runlength, quality, *_ = cells
    return _Cells(status, runtime, cost=quality)


def _number(cell: Any, line: str) -> float | None:
    if cell is None or str(cell).strip() in ("", "None"):
        return None
    with suppress(ValueError):
        return float(str(cell))
    raise Unreadable(f"printed the result {excerpt(line)}, in which {excerpt(cell)} is no number")
