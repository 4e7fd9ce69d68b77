"""Turns a figure into its files, and into the pictures that the page shows."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib.image
import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from swarmtune.errors import InputError
from tuning.report.figures import STYLE
from tuning.report.fonts import families
from tuning.report.layout import arrange


class Picture(NamedTuple):
    """A part of a figure that can stand alone: a plot with its labels, or a legend."""

    png: bytes
    inches: float  # its width


class Rendered(NamedTuple):
    """A figure that has been drawn.

    Attributes:
        files: the content of its file in each format.
        inches: its width.
        legends: the legend that its pictures share, if it has several.
        pictures: one for each of its plots.
    """

    files: dict[str, bytes]
    inches: float
    legends: list[Picture]
    pictures: list[Picture]


def rendered(draw: Callable[[], Figure]) -> Rendered:
    """Draws a figure in our style, as PNG and as PDF.

    Args:
        draw: makes the figure.
    """
    with _styled():
        figure = draw()
        canvas = FigureCanvasAgg(figure)
        boxes = arrange(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        files = {"png": _png(pixels, figure.dpi), "pdf": _saved(figure, "pdf")}
    inches = figure.get_figwidth()
    if len(figure.axes) == 1:
        return Rendered(files, inches, [], [Picture(files["png"], inches)])
    parts = [_cut(pixels, box, figure.dpi) for box in boxes]
    legends = len(figure.legends)
    return Rendered(files, inches, parts[:legends], parts[legends:])


def save_as(draw: Callable[[], Figure], file: Path) -> None:
    """Draws a figure in our style, and writes it.

    Args:
        draw: makes the figure.
        file: its suffix names the format.
    """
    form = file.suffix.removeprefix(".").lower()
    if form not in ("png", "pdf", "svg"):
        raise InputError(f"cannot tell the format of {file}. End its name in .png, .pdf or .svg.")
    with _styled():
        figure = draw()
        FigureCanvasAgg(figure)  # it measures the labels
        arrange(figure)
        content = _saved(figure, form)
    try:
        file.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}. Name another file.") from None


def _saved(figure: Figure, form: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=form)
    return file.getvalue()


def _cut(pixels: NDArray[np.uint8], box: Bbox, dpi: float) -> Picture:
    left, bottom, right, top = np.round(box.extents).astype(int)
    height = len(pixels)
    part = pixels[max(height - top, 0) : height - bottom, left:right]
    return Picture(_png(part.copy(), dpi), box.width / dpi)  # older Matplotlib takes no view


def _png(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    file = io.BytesIO()
    matplotlib.image.imsave(file, pixels, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return file.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    style = STYLE | {"font.family": families()}
    # It warns of each letter that its font lacks.
    with matplotlib.style.context(["default", style]), warnings.catch_warnings(action="ignore"):
        yield
