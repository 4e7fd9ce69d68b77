"""How every plot looks. Shades and marks tell things apart, never hue alone."""

import math
import os.path
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from swarmtune.errors import printable

DARK = "#00507f"
LIGHT = "#f0b040"
GREY = "#767676"
PALE = "#dde6ec"
WIDTH = 4.4  # inches; at the width of a phone, its text can still be read
PANEL_WIDTH = WIDTH / 2
MAX_PANELS = 40

# Keywords for Matplotlib.
DOTTED: dict[str, Any] = {"linestyle": ":", "linewidth": 1}
STAR: dict[str, Any] = {"ms": 12, "color": LIGHT, "mec": "black", "mew": 0.7}

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a user's $ is a dollar
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # else each drawing measures the labels to find a place for it
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "pdf.fonttype": 42,  # publishers refuse type 3
    "figure.dpi": 200,
}


class Look(NamedTuple):
    """How one side of the confirmation is drawn.

    Attributes:
        contrast: the colour of a line that is drawn on its own colour.
        size: of its marks. The sizes differ, so that neither side hides the other in a tie.
    """

    colour: str
    line_style: str
    marker: str
    contrast: str
    size: float

    def line_keywords(self) -> dict[str, Any]:
        """Gives Matplotlib's keywords for a line with a mark at each point."""
        line = {"color": self.colour, "linestyle": self.line_style, "marker": self.marker}
        return line | {"mec": "black", "mew": 0.4, "ms": self.size}


LOOKS = {
    "recommended": Look(DARK, line_style="-", marker="o", contrast="white", size=5.5),
    "defaults": Look(LIGHT, line_style="--", marker="s", contrast="black", size=2.8),
}


def single(height: float, width: float = WIDTH) -> tuple[Figure, Axes]:
    """Makes a figure of so many inches, with one plot."""
    figure = Figure(figsize=(width, height))
    return figure, figure.add_subplot()


def panels(
    count: int, height: float, label: str = "", *, sharey: bool = True
) -> tuple[Figure, list[Axes]]:
    """Makes a figure of small plots, with up to four in a row.

    Args:
        count: how many plots.
        height: of each, in inches.
        label: of the vertical axis. Each plot has it, since a narrow page breaks the rows.
        sharey: whether they have one vertical scale.
    """
    rows = math.ceil(count / 4)
    columns = 4
    if rows <= 2:
        columns = math.ceil(count / rows)
    figure = Figure(figsize=(max(WIDTH, PANEL_WIDTH * columns), height * rows))
    grid = figure.add_gridspec(rows, columns)
    plots: list[Axes] = []
    for place in range(count):
        first = plots[0] if sharey and plots else None
        plot = figure.add_subplot(grid[place], sharey=first, ylabel=title(label))
        plot.ticklabel_format(axis="y", scilimits=(-9, 12))  # a power of ten would hit the title
        plots.append(plot)
    return figure, plots


def legend_above(figure: Figure, columns: int, keys: Sequence[Artist] = ()) -> None:
    """Adds the figure's legend.

    Args:
        figure: it has its plots.
        columns: how many entries stand in a row.
        keys: the entries. Without them, they are what has a label in the first plot.
    """
    if not keys:
        keys, _ = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles=keys, loc="upper center", ncols=columns, borderaxespad=0, borderpad=0.8)


def write_beside(plot: Axes, text: str, point: tuple[float, float]) -> None:
    """Writes a few letters above and to the right of a point."""
    plot.annotate(text, point, xytext=(4, 3), textcoords="offset points")


def count_ties(plot: Axes, points: Iterable[tuple[float, float]]) -> None:
    """Writes their number beside points that hide each other."""
    for point, count in Counter(points).items():
        if count > 1:
            write_beside(plot, f"\N{MULTIPLICATION SIGN}{count}", point)


def short(name: object, width: int = 24) -> str:
    """Fits a name into a width. Names often differ only at their end, so it loses its middle."""
    text = printable(str(name))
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
    """Fits a name into short lines, for a small plot or for a row of a narrow one."""
    return textwrap.fill(short(name, 44), 22)


def name_levels(axis: Axis, labels: Sequence[str], room: int = 20) -> None:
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
