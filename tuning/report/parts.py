"""The parts that the report and a study's last screen are made of."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from tuning.analysis.designs import DesignTable
from tuning.report.text_tables import TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Heading(NamedTuple):
    """The start of a section of the report."""

    text: str


class Plot(NamedTuple):
    """A plot of the report.

    Attributes:
        name: that of its files, which `files.PLOT_FILES` has to list.
        draw: makes the figure.
        caption: the sentences below it.
    """

    name: str
    draw: Callable[[], "Figure"]
    caption: str


class ScreenTable(NamedTuple):
    """A table in the terminal.

    Attributes:
        align: `<` or `>` for each column. The last one goes for the rest.
    """

    table: TextTable
    align: str


class Interactions(NamedTuple):
    """A design's interactions in the terminal, which shows them as it does for `analyze`.

    Attributes:
        label: the name of the design's statistic.
    """

    design: DesignTable
    label: str


Part = Heading | TextTable | Plot | str  # a text is a paragraph
ScreenPart = ScreenTable | Interactions | str  # a text is printed as it is
