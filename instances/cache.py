"""The user's cache, which holds downloaded instances and compiled kernels."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Gives the folder that `SWARMTUNE_CACHE` names, or else the system's place for caches."""
    chosen = os.environ.get("SWARMTUNE_CACHE")
    if chosen:
        return Path(chosen).expanduser()
    return platformdirs.user_cache_path("swarmtune")
