"""Asks a profile in a process of its own. A solver may crash on a model, and prints as it likes."""

import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from swarmtune.errors import InputError
from tuning.targets.errors import described
from tuning.targets.profile.loading import Source, load

Answer = TypeVar("Answer")

_PACKAGES_FOLDER = str(Path(__file__).parents[3])
_START_SCRIPT = (
    "import sys; sys.path.insert(0, sys.argv[1]); import swarmtune; del sys.path[0]; "
    "from tuning.targets.profile.apart import main; main(sys.argv[2])"
)


class Unreadable(InputError):
    """The solver cannot read a file. What it has printed may say why."""


def ask(source: Source, question: Callable[..., Answer], *arguments: object) -> Answer:
    """Gives what a function of ours returns for the profile and these arguments.

    Raises:
        InputError: for any error there, and if the process dies.
    """
    with tempfile.NamedTemporaryFile() as file:
        ended = subprocess.run(
            [sys.executable, "-P", "-c", _START_SCRIPT, _PACKAGES_FOLDER, file.name],
            input=pickle.dumps((source, question, arguments)),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        pickled = file.read()
    output = ended.stdout.decode(errors="replace")
    if not pickled:
        *_, last_line = ["", *output.strip().splitlines()]
        raise InputError(f"the solver crashed, with status {ended.returncode}: {last_line:.300}")
    answer: Answer | InputError = pickle.loads(pickled)
    if isinstance(answer, Unreadable) and (said := re.search(r"ERROR: +(.+)", output)):
        raise InputError(f"{answer} It said: {said[1]:.200}")
    if isinstance(answer, InputError):
        raise answer
    return answer


def main(file: str) -> None:
    """Answers the question on standard input, and writes the answer into a file."""
    source, question, arguments = pickle.load(sys.stdin.buffer)
    answer: Any
    try:
        answer = question(load(source), *arguments)
    except InputError as error:
        answer = error
    except Exception as error:
        answer = InputError(f"the profile failed: {described(error)}")
    Path(file).write_bytes(pickle.dumps(answer))
