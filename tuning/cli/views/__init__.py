"""What each command does and prints. A view is imported on first use, so `--help` is instant."""

from typing import TYPE_CHECKING

from swarmtune.lazy import submodules

if TYPE_CHECKING:
    from tuning.cli.views import ablation, instance, plan, results, status, summary, tables, tune

__all__ = ["ablation", "instance", "plan", "results", "status", "summary", "tables", "tune"]
__getattr__ = submodules(__name__, __all__)
