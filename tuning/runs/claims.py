"""What a run says of itself: `solved` and `correct`. A no in the wrong form never counts as yes."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

from swarmtune.errors import excerpt
from tuning.runs.figures import Unreadable, unwrapped

SOLVED = "solved"
CORRECT = "correct"
CLAIMS = (SOLVED, CORRECT)

_ONE_SLIP = 0.83  # the likeness of `solved` to itself with two letters swapped
_MAX_DEPTH = 5  # of objects within objects


def check_claim(given: Mapping[Any, Any], claim: str) -> None:
    """Makes sure that a run's figures make a claim in a form that we read, or not at all.

    Args:
        given: the figures as the solver gave them.
        claim: `solved` or `correct`.

    Raises:
        Unreadable: if it is neither true nor false, or is denied where we do not look for it.
    """
    if claim not in given:
        _refuse_misplaced(given, claim)
    elif truth_of(given[claim]) is None and not _is_count(given[claim], claim):
        raise Unreadable(f"gave {excerpt(given[claim])} for `{claim}`, which must be true or false")


def truth_of(figure: Any) -> bool | None:
    """Gives the meaning of true, false, 1 or 0, and None for anything else."""
    figure = unwrapped(figure)
    if isinstance(figure, int | float) and figure in (0, 1):
        return bool(figure)
    return None


def _is_count(figure: Any, claim: str) -> bool:
    """`correct = 87` is an ordinary figure, such as the number of right predictions."""
    figure = unwrapped(figure)
    return claim == CORRECT and isinstance(figure, int | float) and figure > 1


def _refuse_misplaced(given: Mapping[Any, Any], claim: str) -> None:
    for name, figure in given.items():
        if _is_denial(str(name), figure, claim):
            raise Unreadable(f"gave {excerpt(name)} = {excerpt(figure)}. Call it `{claim}`")
        if isinstance(figure, Mapping) and _holds_denial(figure, claim, _MAX_DEPTH):
            raise Unreadable(f"gave `{claim}` inside {excerpt(name)}. Make it a figure of its own")


def _holds_denial(table: Mapping[Any, Any], claim: str, depth: int) -> bool:
    if unwrapped(table.get(claim)) is False:
        return True
    inner = [entry for entry in table.values() if isinstance(entry, Mapping)]
    return depth > 1 and any(_holds_denial(entry, claim, depth - 1) for entry in inner)


def _is_denial(name: str, figure: Any, claim: str) -> bool:
    likeness = _likeness(name, claim)
    if likeness == 1:
        return not truth_of(figure)
    return likeness >= _ONE_SLIP and unwrapped(figure) is False  # `solves = 0` is only a count


@lru_cache(maxsize=1024)
def _likeness(name: str, claim: str) -> float:
    """Gives 1 for a name such as `Solved` or `is_solved`, and less for a misspelt one."""
    letters = re.sub(r"[\W_]", "", name.lower()).removeprefix("is").removeprefix("was")
    if abs(len(letters) - len(claim)) > 1:  # `presolved` is another word
        return 0
    return SequenceMatcher(a=letters, b=claim).ratio()
