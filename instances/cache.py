"""The user's cache, which holds downloaded instances and compiled kernels."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    chosen = os.environ.get("SWARMTUNE_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("swarmtune")
