"""Works out R expressions whose names all have values, as R would."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from itertools import chain, islice
from typing import Any

from swarmtune.errors import InputError, excerpt
from swarmtune.sheets import NUMBER
from tuning.importers.irace.syntax import Call, Name, Node, as_text

MAX_VALUES = 10_000  # in a vector, or characters in a text
_MAX_JOINED_CHARACTERS = 100 * MAX_VALUES  # in all the texts of a vector

TRUTH_VARIABLES = {"T": True, "F": False}  # R defines them, and a user may define them again
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[..., Any]] = {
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
_TRUTH_WORDS = {
    **dict.fromkeys(["TRUE", "True", "true", "T"], True),
    **dict.fromkeys(["FALSE", "False", "false", "F"], False),
}
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]{1,200}", re.IGNORECASE | re.ASCII)
_SEPARATORS = {"paste0": "", "paste": " ", "file.path": "/"}  # of the functions that join texts
_CONVERSIONS = ("as.character", "as.logical", "as.numeric", "as.double", "as.integer")
_KNOWN_FUNCTIONS = {
    *COMPARISONS,
    *_ARITHMETIC,
    *_SEPARATORS,
    *_CONVERSIONS,
    *("c", "list", ":", "seq", "%in%", "is.na", "&", "|", "!"),
}


def evaluate(node: Node, variables: Mapping[str, Any]) -> Any:
    """Gives an expression's value: a number, a text, a truth, None for NA, or a list of these.

    Args:
        node: the expression.
        variables: the value of each name in it.
    """
    if isinstance(node, Call):
        return _evaluate_call(node, variables)
    if not isinstance(node, Name):
        return node
    if node.text in variables:
        return variables[node.text]
    if node.text in TRUTH_VARIABLES:
        return TRUTH_VARIABLES[node.text]
    raise InputError(f"{node.text} is not defined. A text needs quotes.")


def as_list(value: Any) -> list[Any]:
    """Gives a value as a list. To R, a single value is a vector of length 1."""
    if isinstance(value, list):
        return value
    return [value]


def as_numeric(value: Any) -> Any:
    """Does what R's as.numeric does to a single value. It gives None where R gives NA."""
    return evaluate(Call("as.numeric", (value,)), {})


def truth(value: Any) -> bool | None:
    """Gives a value as a condition takes it: true, false, or None for NA."""
    if isinstance(value, str | list):
        raise InputError(
            f"expected TRUE or FALSE; found {excerpt(value)}. Compare it with == or %in%."
        )
    if value is None:
        return None
    return bool(value)


def _evaluate_call(call: Call, variables: Mapping[str, Any]) -> Any:
    function = call.function
    arguments = call.arguments
    separator = _SEPARATORS.get(function)
    match call:  # only two arguments may be given by name
        case Call("paste", (*texts, Call("=", (Name("sep"), str(chosen_separator))))):
            arguments = tuple(texts)
            separator = chosen_separator
        case Call("seq", (start, stop, Call("=", (Name("by"), step)))):
            arguments = (start, stop, step)
        case Call("=", (Name(name), _)):
            raise InputError(f"swarmtune cannot work with {name} = here. Write the value itself.")
    if function not in _KNOWN_FUNCTIONS:
        raise InputError(f"{function} is R code that swarmtune cannot run. Write the value itself.")

    values = [evaluate(argument, variables) for argument in arguments]
    try:
        result = _apply(function, values) if separator is None else _paste(values, separator)
    except InputError:  # it is a ValueError too
        raise
    except (TypeError, ValueError, ArithmeticError):  # also from a wrong number of arguments
        raise InputError(f"{function} cannot be worked out for these values.") from None
    if isinstance(result, str | list) and len(result) > MAX_VALUES:
        raise InputError(f"{function} gives more than the limit of {MAX_VALUES:,} values.")
    return result


def _paste(values: list[Any], separator: str) -> str | list[str]:
    """Joins vectors element by element. A shorter one starts again, as in paste0("a", 1:3)."""
    vectors = [as_list(value) or [""] for value in values]
    joined = []
    characters = 0
    for position in range(max(map(len, vectors))):
        texts = [_pasted_text(vector[position % len(vector)]) for vector in vectors]
        characters += sum(len(text) + len(separator) + 1 for text in texts)
        if characters > _MAX_JOINED_CHARACTERS:
            raise InputError(
                f"it joins more than the limit of {_MAX_JOINED_CHARACTERS:,} characters."
            )
        joined.append(separator.join(texts))
    if len(joined) == 1:
        return joined[0]
    return joined


def _pasted_text(value: Any) -> str:
    if value is None:
        return "NA"
    return as_text(value)


def _apply(function: str, values: list[Any]) -> Any:
    if function in ("c", "list"):
        return _combine(values)
    if function == "%in%":
        return _is_among(*values)

    # The other functions take no vectors.
    if any(isinstance(value, list) for value in values):
        message = f"{function} takes single values here, not a list."
        if function in ("==", "!="):
            message += " Use %in%."
        raise InputError(message)
    if function == "is.na":
        return values == [None]
    if function == "&":
        return _join_truths(values, decisive=False)
    if function == "|":
        return _join_truths(values, decisive=True)

    # The other functions give NA if an argument is NA.
    if None in values:
        return None
    if function == "!":
        return not truth(*values)
    if function in COMPARISONS:
        return _compare(function, *values)
    if function in _CONVERSIONS:
        return _convert(function, *values)

    if any(isinstance(value, str) for value in values):
        raise InputError(f"{function} needs numbers; for a categorical's, use as.numeric().")
    if function in (":", "seq"):
        return _sequence(*values)
    return float(_ARITHMETIC[function](*values))


def _combine(values: list[Any]) -> Any:
    """Does what R's c does: it makes one flat vector, of texts only if any value is a text."""
    if len(values) == 1:
        return values[0]
    all_elements = chain.from_iterable(map(as_list, values))
    elements = list(islice(all_elements, MAX_VALUES + 1))  # enough to be refused
    if not any(isinstance(element, str) for element in elements):
        return elements
    return [None if element is None else as_text(element) for element in elements]


def _is_among(value: Any, vector: Any) -> bool:
    if value is None:
        return None in as_list(vector)
    return any(_compare("==", value, element) for element in as_list(vector))


def _join_truths(values: list[Any], decisive: bool) -> bool | None:
    """Gives `decisive` if any value is that. Otherwise one NA makes the result NA."""
    truths = [truth(value) for value in values]
    if decisive in truths:
        return decisive
    if None in truths:
        return None
    return not decisive


def _convert(function: str, value: Any) -> Any:
    if function == "as.character":
        return as_text(value)
    if function == "as.logical":
        if isinstance(value, str):
            return _TRUTH_WORDS.get(value)
        return bool(value)
    if isinstance(value, str) and _HEXADECIMAL.fullmatch(value.strip()):
        return float(int(value, 16))
    if isinstance(value, str) and not NUMBER.fullmatch(value.strip()):
        return None
    if function == "as.integer":
        return float(math.trunc(float(value)))
    return float(value)


def _sequence(start: float, stop: float, step: float | None = None) -> list[float]:
    if step is None:
        step = math.copysign(1, stop - start)
    steps = (stop - start) / step
    if steps < 0:
        raise ValueError("the step leads away from the end")
    count = min(int(steps + 1e-10), MAX_VALUES) + 1  # R allows for the error of arithmetic
    return [start + position * step for position in range(count)]


def _compare(sign: str, left: Any, right: Any) -> bool | None:
    if left is None or right is None:
        return None
    if isinstance(left, str) or isinstance(right, str):
        left = as_text(left)
        right = as_text(right)
    return bool(COMPARISONS[sign](left, right))
