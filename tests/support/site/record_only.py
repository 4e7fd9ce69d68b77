"""A hook that does for one new process what `commands.record_only` does for this one."""

import contextlib
import os

import swarmtune  # noqa: F401  (first, since the user's folder may hold a `tuning`)
from tuning import opening

del os.environ["SWARMTUNE_TEST_HOOK"]
opening.tracking = lambda *_, nothing=contextlib.nullcontext: nothing()
opening.refresh_report = lambda _: None
