"""Where a report's files are, and whether they are up to date. This needs no plotting library."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tuning.analysis.result import Result

PAGE = "report.html"
PLOTS = "plots"
_NAMES = (
    "main-effects",
    "heat-map",
    "progress",
    "importance",
    "effects",
    "instances",
    "convergence",
)
PLOT_FILES = {f"{PLOTS}/{name}.{form}" for name in _NAMES for form in ("png", "pdf")}


def stamp(result: "Result") -> str:
    return f"concluded at {result._conclusion['finished']}" if result.finished else "unfinished"


def is_current(result: "Result", folder: Path) -> bool:
    try:
        with (folder / PAGE).open("rb") as page:
            return result.finished and f'"{stamp(result)}"'.encode() in page.read(1000)
    except OSError:
        return False
