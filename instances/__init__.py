"""Problems as data: models, readers, generators, the catalogue, LP bounds and duals."""

from typing import TYPE_CHECKING

from swarmtune.errors import InputError
from swarmtune.lazy import exports

if TYPE_CHECKING:
    from instances.covering import Covering
    from instances.generators import generate_covering, generate_knapsack
    from instances.knapsack import Knapsack
    from instances.loading import fetch, load, load_all

__all__ = [
    "Covering",
    "InputError",
    "Knapsack",
    "fetch",
    "generate_covering",
    "generate_knapsack",
    "load",
    "load_all",
]

__getattr__ = exports(
    __name__,
    Covering="covering",
    generate_covering="generators",
    Knapsack="knapsack",
    fetch="loading",
    generate_knapsack="generators",
    load="loading",
    load_all="loading",
)
