"""How every plot looks and is saved. Shades and marks tell things apart, never hue alone."""

import io
import logging
import math
import os.path
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from swarmtune.errors import InputError

DARK = "#00507f"
LIGHT = "#f0b040"
GREY = "#767676"
PALE = "#dde6ec"
WIDTH = 9  # inches
MAX_PANELS = 40

# Keywords for Matplotlib.
DOTTED: dict[str, Any] = {"linestyle": ":", "linewidth": 1}
STAR: dict[str, Any] = {"ms": 12, "color": LIGHT, "mec": "black", "mew": 0.7}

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


class Look(NamedTuple):
    """How one side of the confirmation is drawn.

    Attributes:
        contrast: the colour of a line that is drawn on its own colour.
    """

    colour: str
    line_style: str
    marker: str
    contrast: str

    def line_keywords(self) -> dict[str, Any]:
        """Gives Matplotlib's keywords for a line with a mark at each point."""
        line = {"color": self.colour, "linestyle": self.line_style, "marker": self.marker}
        return line | {"mec": "black", "mew": 0.4, "ms": 3.5}


LOOKS = {
    "recommended": Look(DARK, line_style="-", marker="o", contrast="white"),
    "defaults": Look(LIGHT, line_style="--", marker="s", contrast="black"),
}


def rendered(draw: Callable[[], Figure], formats: Sequence[str]) -> dict[str, bytes]:
    """Draws a figure in our style, and gives the content of its file in each format.

    Args:
        draw: makes the figure.
        formats: such as `png` and `pdf`.
    """
    images = {}
    with _styled():
        figure = draw()
        for form in formats:
            file = io.BytesIO()
            figure.savefig(file, format=form)
            figure.set_layout_engine("none")  # it is laid out, which is half the time
            images[form] = file.getvalue()
    return images


def save_as(draw: Callable[[], Figure], file: Path) -> None:
    """Draws a figure in our style, and writes it.

    Args:
        draw: makes the figure.
        file: its suffix names the format.
    """
    form = file.suffix.removeprefix(".").lower()
    if form not in ("png", "pdf", "svg"):
        raise InputError(f"cannot tell the format of {file}. End its name in .png, .pdf or .svg.")
    try:
        file.write_bytes(rendered(draw, [form])[form])
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}. Name another file.") from None


def blank(height: float, width: float = WIDTH) -> Figure:
    """Makes an empty figure of so many inches."""
    return Figure(figsize=(width, height), layout="constrained")


def panels(count: int, height: float = 2.3, *, sharey: bool = True) -> tuple[Figure, list[Axes]]:
    """Makes a figure of small plots, with up to four in a row.

    Args:
        count: how many plots.
        height: of each, in inches.
        sharey: whether they have one vertical scale.
    """
    rows = math.ceil(count / 4)
    columns = 4
    if rows <= 2:
        columns = math.ceil(count / rows)
    figure = blank(height * rows + 0.5, min(WIDTH, 1.5 + 3 * columns))
    plots = figure.subplots(rows, columns, sharey=sharey, squeeze=False).ravel().tolist()
    for spare in plots[count:]:
        spare.remove()
    return figure, plots[:count]


def short(name: object, width: int = 24) -> str:
    """Fits a name into a width. Names often differ only at their end, so it loses its middle."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if len(text) <= width:
        return text
    half = width // 2
    return f"{text[: half - 1]}…{text[-half:]}"


def endings(names: Sequence[str], width: int) -> list[str]:
    """Fits names into a width. Long ones first lose the words at the start that they all share."""
    if len(names) > 1 and max(map(len, names)) > width:
        shared = os.path.commonprefix(names)  # noqa: RUF071 (they are no paths)
        cut = max(shared.rfind(separator) for separator in "/_-. ") + 1
        if cut:
            names = [f"…{name[cut:]}" for name in names]
    return [short(name, width) for name in names]


def title(name: object) -> str:
    """Fits a name into the lines above a small plot."""
    return textwrap.fill(short(name, 52), 26)


def name_levels(axis: Axis, labels: Sequence[str], room: int = 24) -> None:
    """Writes the names of levels along an axis, as far as they fit.

    Args:
        axis: it has the levels at 0, 1, 2 and so on.
        labels: the name of each level.
        room: about how many characters fit along the axis.
    """
    step = math.ceil(len(labels) / (room // 2))
    shown = [_visible(label) for label in labels[::step]]
    style: dict[str, Any] = {}
    if len(shown) * (1 + max(map(len, shown))) > room:
        style = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(range(0, len(labels), step), shown, **style)


def plain_numbers(*axes: Axis) -> None:
    """Makes logarithmic axes write 100 for a power of ten, since our plots parse no formulas."""
    for axis in axes:
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _visible(label: str) -> str:
    if not label.strip():
        return repr(label)
    return short(label, 16)


@contextmanager
def _styled() -> Iterator[None]:
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # It warns of each letter that its font lacks.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore"):
        yield
