"""Runs at the start of every Python process of the tests, Ray's and MLflow's too."""

import gc
import os
import runpy

# Most of these processes do little but import, and collecting garbage takes a quarter of that.
gc.set_threshold(200_000)

if hook := os.environ.get("SWARMTUNE_TEST_HOOK"):
    runpy.run_path(hook)
