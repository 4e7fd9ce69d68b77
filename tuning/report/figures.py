"""How every plot looks and is saved. Shades and marks tell things apart, never hue alone."""

import io
import itertools
import logging
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from swarmtune.errors import InputError

DARK, LIGHT, GREY, PALE = "#00507f", "#f0b040", "#767676", "#dde6ec"
WIDTH = 9  # inches
MAX_PANELS = 40

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a user's $ is a dollar
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse type 3
    "savefig.dpi": 150,
}

Draw = Callable[[], Figure]


def rendered(draw: Draw, formats: Sequence[str]) -> dict[str, bytes]:
    with _styled():
        figure, found = draw(), {}
        for form in formats:
            figure.savefig(file := io.BytesIO(), format=form)
            figure.set_layout_engine("none")  # it is laid out, which is half the time
            found[form] = file.getvalue()
    return found


def save_as(draw: Draw, file: Path) -> None:
    if (form := file.suffix[1:].lower()) not in ("png", "pdf", "svg"):
        raise InputError(f"cannot tell the format of {file}. End its name in .png, .pdf or .svg.")
    try:
        file.write_bytes(rendered(draw, [form])[form])
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}. Name another file.") from None


def sheet(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def panels(count: int, height: float = 2.3, *, sharey: bool = True) -> tuple[Figure, list[Axes]]:
    columns = math.ceil(count / math.ceil(count / 4)) if count < 9 else 4
    rows = math.ceil(count / columns)
    figure = sheet(height * rows + 0.5, min(WIDTH, 1.5 + 3 * columns))
    axes = figure.subplots(rows, columns, sharey=sharey, squeeze=False).ravel().tolist()
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def short(text: object, width: int = 24) -> str:
    """Names often differ only at their end, so a long one loses its middle."""
    text = "".join(c if c.isprintable() else " " for c in str(text))
    return text if len(text) <= width else f"{text[: width // 2 - 1]}…{text[-(width // 2) :]}"


def endings(names: Sequence[str], width: int) -> list[str]:
    """Long names without the start that they all share."""
    alike = itertools.takewhile(lambda column: len(set(column)) == 1, zip(*names, strict=False))
    shared = "".join(column[0] for column in alike) if max(map(len, names)) > width else ""
    cut = max(map(shared.rfind, "/_-. ")) + 1 if len(names) > 1 else 0
    return [short("…" * bool(cut) + name[cut:], width) for name in names]


def title(text: object) -> str:
    return textwrap.fill(short(text, 52), 26)


def name_levels(axis: Any, labels: Sequence[str], room: int = 24) -> None:
    """`room` is about how many characters fit along it."""
    step = math.ceil(len(labels) / (room // 2))
    shown = [short(label, 16) if label.strip() else repr(label) for label in labels[::step]]
    is_crowded = len(shown) * (1 + max(map(len, shown))) > room
    slanted = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(range(0, len(labels), step), shown, **slanted)


def plain_numbers(*axes: Axis) -> None:
    """Our plots parse no formulas, and a logarithmic axis writes its powers as such."""
    for axis in axes:
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


@contextmanager
def _styled() -> Iterator[None]:
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # It warns of each letter that its font lacks.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore"):
        yield
