"""An exception of a user's solver, as the message of a failed run."""

import os
import traceback
from pathlib import Path

_OURS = str(Path(__file__).parent) + os.sep
PLACES = 3  # the innermost


def described(error: BaseException) -> str:
    """Gives its type, its text, and the lines of the user's code that it came from."""
    frames = traceback.extract_tb(error.__traceback__)
    below_the_catch = frames[1:] or frames
    theirs = [
        frame for frame in below_the_catch if not frame.filename.startswith((_OURS, "<frozen"))
    ]
    places = [f"{os.path.basename(frame.filename)}, line {frame.lineno}" for frame in theirs]
    text = f"{type(error).__name__}: {error}"
    if not places:
        return text
    return f"{text} (in {'; '.join(places[-PLACES:])})"
