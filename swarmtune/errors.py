"""The error for a user's own mistake, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The `ValueError` for all bad input, also known as `tuning.InputError`. Its message names the
    cause and the cure, and the command exits with status 2."""


def unknown(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """The error for a misspelt name, with the nearest right one."""
    names = list(known)
    by_folded = {right.casefold(): right for right in names}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    parts = [f"unknown {kind} {excerpt(name)}."]
    if nearest:
        parts.append(f"Did you mean {by_folded[nearest[0]]!r}?")
    if hint or not nearest:
        parts.append(hint or f"Choose from: {listed(names)}.")
    return InputError(" ".join(parts))


def excerpt(found: object) -> str:
    """What the user wrote, quoted, on one line and short."""
    text = repr(found)
    return text if len(text) <= 80 else text[:77] + "..."


def listed(names: Iterable[str], most: int = 30) -> str:
    """With commas, and cut short where there are many."""
    names = list(names)
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts the file, line or key in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
