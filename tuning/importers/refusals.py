"""Gathers the mistakes of a file, so that its user hears of them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from swarmtune.errors import InputError

MAX_REFUSALS = 20  # a file with more is probably of another kind


class Refusals:
    """The mistakes that have been found so far. Leaving a `with` block raises them as one error."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def __enter__(self) -> "Refusals":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, InputError):
            self._messages.append(str(error))
        elif error is not None:
            return
        if self._messages:
            raise InputError("\n  ".join(dict.fromkeys(self._messages))) from None

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Keeps an input error that is raised inside, and lets the reading go on."""
        try:
            yield
        except InputError as error:
            self._messages.append(str(error))
            if len(self._messages) == MAX_REFUSALS:
                raise InputError("The rest of it was not read.") from None
