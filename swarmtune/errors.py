"""The error for a user's own mistake, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The `ValueError` for all bad input, also known as `tuning.InputError`. Its message names the
    cause and the cure, and the command exits with status 2."""


def unknown(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """Makes the error for a misspelt name, which suggests the nearest right one.

    Args:
        kind: what the name should have named, such as "solver".
        name: what the user wrote.
        known: the right names.
        hint: a last sentence. Without it, the right names are listed if none is near.
    """
    names = list(known)
    by_folded = {right.casefold(): right for right in names}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    sentences = [f"unknown {kind} {excerpt(name)}."]
    if nearest:
        sentences.append(f"Did you mean {by_folded[nearest[0]]!r}?")
    if hint:
        sentences.append(hint)
    elif not nearest:
        sentences.append(f"Choose from: {listed(names)}.")
    return InputError(" ".join(sentences))


def excerpt(written: object) -> str:
    """Quotes what the user wrote, on one line and in at most 80 characters."""
    text = repr(written)
    if len(text) > 80:
        return text[:77] + "..."
    return text


def printable(text: str) -> str:
    """Puts a space for each line break or control character, so that a text stays one line."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def listed(names: Iterable[str], most: int = 30) -> str:
    """Joins names with commas.

    Args:
        names: the names, in the order to show them.
        most: how many to show. The rest are only counted, as in "a, b and 7 more".
    """
    names = list(names)
    text = ", ".join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most:,} more"
    return text


def plural(count: int, noun: str) -> str:
    """Writes a count with its noun, as in "1 run" or "1,200 runs"."""
    if count == 1:
        return f"{count:,} {noun}"
    return f"{count:,} {noun}s"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts the file, line or key in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
