"""Places a figure's plots, each with all its labels in a cell of its own.

So a page can cut the cells apart, and set as many in a row as the screen has room for. It also
takes a fraction of the time of Matplotlib's layouts, which measure every label several times.
"""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox, ScaledTranslation

PAD = 0.06  # inches between a cell's edge and what it holds
LEAST_SHARE = 0.25  # of a cell, which a plot keeps whatever its labels need
MOST_LABELS = 0.8  # inches above and below a plot; a cell grows by what its labels need beyond that
MOST_PASSES = 5  # of measuring


class _Margins(NamedTuple):
    """The room around a plot, in inches."""

    left: float
    bottom: float
    right: float
    top: float


_USUAL = _Margins(left=0.6, bottom=0.45, right=0.15, top=0.15)


def arrange(figure: Figure) -> list[Bbox]:
    """Lays out a figure, and gives the pixels of its legend, if it has one, and of each cell."""
    plots = figure.axes
    margins = _USUAL
    for _ in range(MOST_PASSES):  # a narrower plot has other ticks, and its title sticks out more
        _place(figure, _USUAL._replace(left=margins.left, right=margins.right))
        former = margins
        margins = _needed(figure)
        if margins.left + margins.right < former.left + former.right + PAD:
            break
    for plot in plots:
        _keep_labels(figure, plot)

    rows, *_ = _geometry(plots[0])
    growth = max(margins.bottom + margins.top - MOST_LABELS, 0)
    figure.set_figheight(figure.get_figheight() + rows * growth)
    _place(figure, margins)
    return _legends(figure) + _cells(figure)


def _legends(figure: Figure) -> list[Bbox]:
    """Gives the box of each legend, up to the figure's top."""
    boxes = []
    for legend in figure.legends:
        extent = legend.get_window_extent()
        boxes.append(Bbox([[max(extent.x0, 0), extent.y0], [extent.x1, figure.bbox.y1]]))
    return boxes


def _cells(figure: Figure) -> list[Bbox]:
    top = min((legend.y0 for legend in _legends(figure)), default=figure.bbox.y1)
    cells = []
    for plot in figure.axes:
        rows, columns, number = _geometry(plot)
        row, column = divmod(number, columns)
        width = figure.bbox.width / columns
        height = top / rows
        cells.append(Bbox.from_bounds(column * width, top - (row + 1) * height, width, height))
    return cells


def _geometry(plot: Axes) -> tuple[int, int, int]:
    """Gives the rows and the columns of a plot's grid, and its own number in that."""
    place = plot.get_subplotspec()
    assert place
    rows, columns, number, _ = place.get_geometry()
    return rows, columns, number


def _inner(figure: Figure, cell: Bbox, margins: _Margins) -> Bbox:
    left, bottom, right, top = np.array(margins) * figure.dpi
    width = max(cell.width - left - right, LEAST_SHARE * cell.width)
    height = max(cell.height - bottom - top, LEAST_SHARE * cell.height)
    return Bbox.from_bounds(cell.x0 + left, cell.y0 + bottom, width, height)


def _place(figure: Figure, margins: _Margins) -> None:
    to_shares = figure.transFigure.inverted()
    for plot, cell in zip(figure.axes, _cells(figure), strict=True):
        plot.set_position(_inner(figure, cell, margins).transformed(to_shares))


def _needed(figure: Figure) -> _Margins:
    """Gives margins that hold the labels of every plot, so that all plots are of one size."""
    overhangs = []
    for plot in figure.axes:
        outer = plot.get_tightbbox()
        assert outer
        beyond = np.subtract(outer.extents, plot.bbox.extents)
        overhangs.append(beyond * [-1, -1, 1, 1])  # outwards on each side
    return _Margins(*(np.max(overhangs, axis=0) / figure.dpi + PAD))


def _keep_labels(figure: Figure, plot: Axes) -> None:
    """Fixes the ticks and labels as they were measured. Else each drawing would choose anew."""
    for axis in (plot.xaxis, plot.yaxis):
        axis.set_major_locator(FixedLocator(axis.get_majorticklocs().tolist()))
    _, below = plot.xaxis.label.get_position()
    beside, _ = plot.yaxis.label.get_position()
    down = ScaledTranslation(0, (below - plot.bbox.y0) / figure.dpi, figure.dpi_scale_trans)
    left = ScaledTranslation((beside - plot.bbox.x0) / figure.dpi, 0, figure.dpi_scale_trans)
    plot.xaxis.set_label_coords(0.5, 0, plot.transAxes + down)
    plot.yaxis.set_label_coords(0, 0.5, plot.transAxes + left)
