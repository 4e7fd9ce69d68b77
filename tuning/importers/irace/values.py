"""Works out R expressions whose names all have values, as R would."""

import math
import operator
from collections.abc import Callable, Mapping
from itertools import chain, islice
from typing import Any

from swarmtune.errors import InputError, excerpt
from swarmtune.sheets import NUMBER
from tuning.importers.irace.syntax import Call, Name, Node, as_text

MAX_VALUES = 10_000  # in a vector, or characters in a text

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OF_NUMBERS: dict[str, Callable[..., Any]] = {
    "+": lambda *numbers: sum(numbers),
    "-": operator.neg,
    "*": lambda *numbers: math.prod(numbers),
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
    "sqrt": math.sqrt,
    "trunc": math.trunc,
}
_TRUTHS = dict.fromkeys(["TRUE", "True", "true", "T"], True)
_TRUTHS |= dict.fromkeys(["FALSE", "False", "false", "F"], False)
_JOINING = {"paste0": "", "paste": " ", "file.path": "/"}
_KNOWN = {*COMPARISONS, *_OF_NUMBERS, *_JOINING, "c", "list", ":", "seq", "%in%", "is.na"}
_KNOWN |= {"&", "|", "!", "as.character", "as.logical", "as.numeric", "as.double", "as.integer"}


def evaluate(node: Node, known: Mapping[str, Any]) -> Any:
    """A number, a text, a truth, None for NA, or a list of these."""
    if isinstance(node, Name):
        if node.text not in known and node.text not in ("T", "F"):
            raise InputError(f"{node.text} is not defined. A text needs quotes.")
        return known.get(node.text, node.text == "T")
    if not isinstance(node, Call):
        return node
    function, arguments, separator = node.function, node.arguments, _JOINING.get(node.function)
    match function, arguments:
        case "paste", (*others, Call("=", (Name("sep"), str(given)))):
            arguments, separator = tuple(others), given
        case "seq", (start, stop, Call("=", (Name("by"), step))):
            arguments = start, stop, step
        case "=", (Name(name), _):
            raise InputError(f"swarmtune cannot work with {name} = here. Write the value itself.")
    if function not in _KNOWN:
        raise InputError(f"{function} is R code that swarmtune cannot run. Write the value itself.")
    values = [evaluate(one, known) for one in arguments]
    try:
        result = _apply(function, values) if separator is None else _joined(values, separator)
    except InputError:
        raise
    except (TypeError, ValueError, ArithmeticError):
        raise InputError(f"{function} cannot be worked out for these values.") from None
    if isinstance(result, str | list) and len(result) > MAX_VALUES:
        raise InputError(f"{function} gives more than the limit of {MAX_VALUES:,} values.")
    return result


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def truth(value: Any) -> bool | None:
    if isinstance(value, str | list):
        raise InputError(
            f"expected TRUE or FALSE; found {excerpt(value)}. Compare it with == or %in%."
        )
    return None if value is None else bool(value)


def _joined(values: list[Any], separator: str) -> Any:
    """A shorter vector starts again, as in paste0("a", 1:3)."""
    columns = [as_list(value) or [""] for value in values]
    rows, room = [], MAX_VALUES * 100
    for k in range(max(map(len, columns))):
        cells = (column[k % len(column)] for column in columns)
        texts = ["NA" if cell is None else as_text(cell) for cell in cells]
        if (room := room - sum(len(text) + len(separator) + 1 for text in texts)) < 0:
            raise InputError(f"it joins more than the limit of {MAX_VALUES * 100:,} characters.")
        rows.append(separator.join(texts))
    return rows[0] if len(rows) == 1 else rows


def _apply(function: str, values: list[Any]) -> Any:
    if function in ("c", "list") and len(values) == 1:
        return values[0]
    if function in ("c", "list"):
        flat = list(islice(chain.from_iterable(map(as_list, values)), MAX_VALUES + 1))
        has_text = any(isinstance(one, str) for one in flat)
        return [as_text(one) if has_text and one is not None else one for one in flat]
    if function == "%in%":
        value, among = values
        if value is None:
            return None in as_list(among)
        return any(_compare("==", value, one) for one in as_list(among))
    if any(isinstance(value, list) for value in values):
        cure = " Use %in%." * (function in ("==", "!="))
        raise InputError(f"{function} takes single values here, not a list.{cure}")
    if function == "is.na":
        return values == [None]
    if function in ("&", "|"):
        truths, decisive = list(map(truth, values)), function == "|"
        return decisive if decisive in truths else None if None in truths else not decisive
    if None in values:
        return None
    if function == "!":
        return not truth(*values)
    if function in COMPARISONS:
        return _compare(function, *values)
    if function == "as.character":
        return as_text(*values)
    if function == "as.logical":
        [value] = values
        return _TRUTHS.get(value) if isinstance(value, str) else bool(value)
    if function in ("as.numeric", "as.double", "as.integer"):
        [value] = values
        if isinstance(value, str) and not NUMBER.fullmatch(value.strip()):
            return None
        return float(math.trunc(float(value)) if function == "as.integer" else value)
    if any(isinstance(value, str) for value in values):
        raise InputError(f"{function} needs numbers; for a categorical's, use as.numeric().")
    if function in (":", "seq"):
        return _sequence(*values)
    return float(_OF_NUMBERS[function](*values))


def _sequence(start: float, stop: float, step: float | None = None) -> list[float]:
    step = math.copysign(1, stop - start) if step is None else step
    if (steps := (stop - start) / step) < 0:
        raise ValueError
    count = min(int(steps + 1e-10), MAX_VALUES) + 1  # R allows for the error of arithmetic
    return [start + k * step for k in range(count)]


def _compare(sign: str, left: Any, right: Any) -> bool | None:
    if left is None or right is None:
        return None
    if isinstance(left, str) or isinstance(right, str):
        left, right = as_text(left), as_text(right)
    return bool(COMPARISONS[sign](left, right))
