"""A study for people: sentences, tables, plots, the page that holds them, and exports.

What draws is imported on first use, as in `report.page`, since Matplotlib is slow to load.
"""

from typing import TYPE_CHECKING

from swarmtune.lazy import submodules

if TYPE_CHECKING:
    from tuning.report import effect_plots, page

__all__ = ["effect_plots", "page"]
__getattr__ = submodules(__name__, __all__)
