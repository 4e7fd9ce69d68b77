"""No built-in solver fails, so the interpreter that makes the runs is given one that does."""

import textwrap

import pandas as pd
from commands import results, timeless

from tuning import Result

HOOK = """
import os, signal, sys, time
if any("tuning.execution.runner" in word or word == "--local" for word in sys.orig_argv):
    import swarmtune
    from solvers.solver import Solver
    real = Solver.watched_run
    def run(self, instance, params, seed, limits, watch):
{}
        return real(self, instance, params, seed, limits, watch)
    Solver.watched_run = run
"""


def before_each_run(folder, code):
    """Gives the environment in which `code` comes before each run, with `params` and `seed`."""
    (folder / "hook.py").write_text(HOOK.format(textwrap.indent(textwrap.dedent(code), 8 * " ")))
    return {"SWARMTUNE_TEST_HOOK": str(folder / "hook.py")}


def assert_same_study(folder, expected):
    """Asserts that two folders hold the same runs and give the same export."""
    pd.testing.assert_frame_equal(timeless(results(folder)), timeless(results(expected)))
    assert Result(folder).export() == Result(expected).export()
