"""What one run needs of the machine that makes it."""

from collections.abc import Mapping
from typing import NamedTuple

# What Ray calls the resources that it knows by itself.
CPU = "CPU"
GPU = "GPU"
MEMORY = "memory"


class Needs(NamedTuple):
    """What is reserved for each run.

    Attributes:
        memory: in bytes. A run that holds more is killed.
        resources: the amount of each resource that the user has named, such as a licence.
    """

    cpus: int = 1
    gpus: float = 0
    memory: int | None = None
    resources: Mapping[str, float] = {}

    def amounts(self) -> dict[str, float]:
        """Gives the amount of each resource that a run needs, by Ray's name for it."""
        amounts = {CPU: self.cpus, GPU: self.gpus, MEMORY: self.memory or 0, **self.resources}
        return {name: amount for name, amount in amounts.items() if amount}

    def runs_within(self, resources: Mapping[str, float]) -> int:
        """Gives how many runs at a time these resources are enough for."""
        shares = [resources.get(name, 0) / amount for name, amount in self.amounts().items()]
        return int(min(shares) + 1e-9)

    def scarcest_in(self, resources: Mapping[str, float]) -> str:
        """Names the resource that is enough for the fewest runs. Of equals, that is the CPU."""
        amounts = self.amounts()
        return min(amounts, key=lambda name: resources.get(name, 0) // amounts[name])


def in_gigabytes(size: float) -> str:
    """Writes a number of bytes, as in "1.5 GB"."""
    return f"{size / 1e9:.3g} GB"
