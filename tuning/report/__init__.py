"""A study for people: sentences, tables, plots, the page that holds them, and exports.

Matplotlib is slow to load. So a module that draws is imported on first use, as in `report.page`.
"""

from typing import TYPE_CHECKING

from swarmtune.lazy import submodules

if TYPE_CHECKING:
    from tuning.report import (
        ablation_plot,
        effect_plots,
        figures,
        front_plot,
        instance_plots,
        page,
        rendering,
        search_plots,
        time_plots,
    )

__all__ = [
    "ablation_plot",
    "effect_plots",
    "figures",
    "front_plot",
    "instance_plots",
    "page",
    "rendering",
    "search_plots",
    "time_plots",
]
__getattr__ = submodules(__name__, __all__)
