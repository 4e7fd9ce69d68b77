"""The soak's solver. Its values depend on its arguments alone, and only on a host does it sleep."""

import random
import socket
import time
from typing import Any


def figures(params: dict[str, Any], instance: str, seed: int) -> dict[str, float]:
    x = float(params["x"])
    y = float(params["y"])
    value = (x - 0.3) ** 2 + (y - 0.6) ** 2 + random.Random(f"{x} {y} {instance} {seed}").random()
    return {"value": value, "work": 100 * value}


def slow(params: dict[str, Any], instance: str, seed: int) -> dict[str, float]:
    _sleep(random.uniform(0.05, 1.5))
    return figures(params, instance, seed)


def quick(params: dict[str, Any], instance: str, seed: int) -> dict[str, float]:
    _sleep(0.05)
    return figures(params, instance, seed)


def _sleep(seconds: float) -> None:
    if socket.gethostname().startswith("soak-host"):
        time.sleep(seconds)
