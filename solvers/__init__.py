"""The algorithms and their Numba kernels."""

import swarmtune  # first, so that `instances` is ours

# isort: split
from solvers.registry import solve
from solvers.solver import Run

swarmtune.claim_package_names()  # also if `instances` came first, which leaves them alone

__all__ = ["Run", "solve"]
