"""The algorithms and their Numba kernels."""

import swarmtune  # noqa: F401  (first, so that `instances` is ours)

# isort: split
from solvers.registry import solve
from solvers.solver import Run

__all__ = ["Run", "solve"]
