"""Reads what a solver gave as numbers. What cannot be read is never guessed."""

import math
import numbers
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from swarmtune.errors import excerpt

STANDARD_FIGURES = ("value", "evaluations", "seconds")  # they have columns of their own
LARGEST = 1e100  # squares of costs must stay finite
MAX_FIGURES = 100
MAX_TEXT = 200  # characters of a figure such as a status


class Unreadable(ValueError):
    """What a solver gave cannot be used. The text goes on from "the function ..."."""


def figures_in(given: Mapping[Any, Any]) -> dict[str, Any]:
    """Gives the figures by their names. One that cannot be kept, such as NaN, becomes None.

    Raises:
        Unreadable: if they are too many, or one whose meaning we know is of the wrong type.
    """
    if len(given) > MAX_FIGURES:
        raise Unreadable(f"gave {len(given):,} figures, and the limit is {MAX_FIGURES}")
    figures = {str(name): _storable(figure) for name, figure in given.items()}
    for name in STANDARD_FIGURES:
        if isinstance(figures.get(name), str | bool):
            raise Unreadable(f"gave {excerpt(figures[name])} for `{name}`, which is no number")
    if figures.get("solved") not in (None, True, False):
        raise Unreadable(f"gave {excerpt(figures['solved'])} for `solved`, which is true or false")
    evaluations = figures.get("evaluations") or 0
    if abs(evaluations) >= 2**63:
        raise Unreadable(f"gave {evaluations:.3g} for `evaluations`, which no run can make")
    return figures


def dropped_from(given: Mapping[Any, Any], kept: Mapping[str, Any]) -> tuple[str, ...]:
    """Says what `figures_in` has left out or cut, as in "'tour' (a list)".

    Args:
        given: the figures as the solver gave them.
        kept: what `figures_in` made of them.
    """
    dropped = []
    for name, figure in given.items():
        if isinstance(figure, str) and len(figure) > MAX_TEXT:
            dropped.append(f"the end of {excerpt(str(name))} (over {MAX_TEXT} characters)")
        elif figure is not None and kept[str(name)] is None:
            dropped.append(f"{excerpt(str(name))} ({_kind_of(unwrapped(figure))})")
    return tuple(dropped)


def number_in(given: Any) -> int | float:
    """Gives it as one of Python's numbers.

    Raises:
        Unreadable: if it is no number, is not finite, or is too large to compare.
    """
    given = unwrapped(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        raise Unreadable(f"gave {excerpt(given)}, which is no number")
    if isinstance(given, numbers.Integral):
        if abs(int(given)) >= LARGEST:
            raise Unreadable("gave a number of over 100 digits, which cannot be compared")
        return int(given)
    if not abs(float(given)) < LARGEST:
        raise Unreadable(f"gave {float(given)}, which cannot be compared")
    return float(given)


def unwrapped(given: Any) -> Any:
    """Takes the one element out of a NumPy scalar or array, or the like."""
    if getattr(given, "size", None) == 1 and hasattr(given, "item"):
        return given.item()
    return given


def _storable(figure: Any) -> Any:
    figure = unwrapped(figure)
    if isinstance(figure, bool):
        return figure
    if isinstance(figure, str):
        return figure[:MAX_TEXT].encode(errors="replace").decode()
    try:
        return number_in(figure)
    except Unreadable:
        return None


def _kind_of(figure: Any) -> str:
    if isinstance(figure, Mapping):
        return "a nested object"
    if isinstance(figure, Collection):
        return "a list"
    if not isinstance(figure, numbers.Real | Decimal):
        return f"of the type {type(figure).__name__}"
    if isinstance(figure, numbers.Integral) or not math.isnan(figure):
        return "infinite or too large"
    return "NaN"
