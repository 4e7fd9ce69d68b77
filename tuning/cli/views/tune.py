"""`swarmtune tune`, up to where it has a study."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

from tuning.drafting import Order, drafted
from tuning.execution.executor import Options
from tuning.study.planning import plan_of
from tuning.study.study import Study, source_of

# The command takes `Order` from here, since its own module has to stay quick to import.
__all__ = ["Order", "echo_study", "study_of"]


def study_of(order: Order, out: Path, options: Options) -> Study:
    """Gives the study for what the user has typed. The arguments are those of `drafted`."""
    with redirect_stdout(sys.stderr):  # for Ray's warnings
        return drafted(order, out, options)


def echo_study(study: Study) -> None:
    """Prints a study as a file, if it is valid."""
    plan_of(study)
    sys.stdout.buffer.write((source_of(study).text or "").encode(errors="replace"))
