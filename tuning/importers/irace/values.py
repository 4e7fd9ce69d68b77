"""Works out R expressions whose names all have values, as R would."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from instances.errors import InputError
from instances.sheets import NUMBER
from tuning.importers.irace.syntax import Call, Name, Node, as_text

MAX_VALUES = 10_000  # in a vector, or characters in a text

COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OF_NUMBERS: dict[str, Callable[..., Any]] = {
    "+": lambda *numbers: sum(numbers),
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "%%": operator.mod,
    "%/%": operator.floordiv,
    "abs": abs,
    "ceiling": math.ceil,
    "floor": math.floor,
    "max": lambda *numbers: max(numbers),
    "min": lambda *numbers: min(numbers),
    "round": lambda number, digits=0: round(number, int(digits)),
    "trunc": math.trunc,
}
_JOINING = {"paste0": "", "paste": " ", "file.path": "/"}


def evaluate(node: Node, known: Mapping[str, Any]) -> Any:
    """A number, a text, a truth, None for NA, or a list of these."""
    if isinstance(node, Name):
        if node.text not in known and node.text not in ("T", "F"):
            raise InputError(f"{node.text} is not defined. A text needs quotes.")
        return known.get(node.text, node.text == "T")
    if not isinstance(node, Call):
        return node
    function, values = node.function, [evaluate(one, known) for one in node.arguments]
    try:
        result = _apply(function, values)
    except InputError:
        raise
    except (TypeError, ValueError, ArithmeticError):
        raise InputError(f"{function} cannot be worked out for these values.") from None
    if isinstance(result, str | list) and len(result) > MAX_VALUES:
        raise InputError(f"{function} gives more than the limit of {MAX_VALUES:,} values.")
    return result


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _apply(function: str, values: list[Any]) -> Any:
    if function == "c":
        flat = [one for value in values for one in as_list(value)]
        has_text = any(isinstance(one, str) for one in flat)
        return [as_text(one) if has_text and one is not None else one for one in flat]
    if function == "%in%":
        value, among = values
        return any(_compare("==", value, one) for one in as_list(among))
    if any(isinstance(value, list) for value in values):
        raise TypeError
    if function == "is.na":
        return values == [None]
    if None in values:
        return None
    if function in COMPARISONS:
        return _compare(function, *values)
    if function in _JOINING:
        return _JOINING[function].join(map(as_text, values))
    if function == "as.character":
        return as_text(*values)
    if function in ("as.numeric", "as.double", "as.integer"):
        [value] = values
        if isinstance(value, str) and not NUMBER.fullmatch(value.strip()):
            return None
        return float(math.trunc(float(value)) if function == "as.integer" else value)
    if function not in (":", *_OF_NUMBERS):
        raise InputError(f"{function} is R code that swarmtune cannot run. Write the value itself.")
    if any(isinstance(value, str) for value in values):
        raise InputError(f"{function} needs numbers; for a categorical's, use as.numeric().")
    if function == ":":
        start, stop = values
        steps = range(min(int(abs(stop - start)), MAX_VALUES) + 1)
        return [start + math.copysign(step, stop - start) for step in steps]
    return float(_OF_NUMBERS[function](*values))


def _compare(sign: str, left: Any, right: Any) -> bool | None:
    if left is None or right is None:
        return None
    if isinstance(left, str) or isinstance(right, str):
        left, right = as_text(left), as_text(right)
    return bool(COMPARISONS[sign](left, right))
