"""Where a report's files are, and whether they are up to date. This needs no plotting library."""

import os
from pathlib import Path

from tuning.analysis.snapshot import Snapshot

PAGE = "report.html"
PLOTS = "plots"
_PLOT_FORMATS = ("png", "pdf")
_PLOT_NAMES = (
    "front",
    "main-effects",
    "interactions",
    "heat-map",
    "progress",
    "importance",
    "effects",
    "ablation",
    "scatter",
    "cactus",
    "instances",
    "convergence",
)
PLOT_FILES = {f"{PLOTS}/{name}.{form}" for name in _PLOT_NAMES for form in _PLOT_FORMATS}


def stamp(snapshot: Snapshot) -> str:
    """Gives the text by which a page's head tells which state of the study it shows."""
    if not snapshot.finished:
        return "unfinished"
    conclusion = snapshot.conclusion
    text = f"concluded at {conclusion.finished} for {conclusion.confirmation.scope}"
    if snapshot.correction:
        text += ", judged again by all runs"
    if snapshot.ablation:
        text += f", ablated in {snapshot.ablation['runs']} runs"
    return text


def is_current(snapshot: Snapshot) -> bool:
    """Says whether the study has finished, and its folder has the report of it as it is now."""
    try:
        with (snapshot.folder / PAGE).open("rb") as page:
            head = page.read(1000)
    except OSError:
        return False
    return snapshot.finished and f'"{stamp(snapshot)}"'.encode() in head


def write_whole(file: Path, content: bytes) -> None:
    """Writes a file so that no reader sees a part of it."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
