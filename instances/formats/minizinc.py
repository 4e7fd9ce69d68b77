"""MiniZinc data: numbers, lists, matrices and lists of sets."""

import re
from typing import Any

from instances.decimals import to_decimal
from instances.formats.fields import from_fields
from instances.instance import Instance
from instances.labels import without_block_comments
from swarmtune.errors import InputError, excerpt, located
from swarmtune.sheets import NUMBER

_RANGE = re.compile(r"\s*(?P<low>\d{1,9})\s*\.\.\s*(?P<high>\d{1,9})\s*")
_SET = re.compile(rf"(?:\s*\{{(?P<members>[^{{}}]*)\}}\s*|{_RANGE.pattern})(?:,|$)")
_ARRAY = re.compile(
    r"array(?P<dimensions>[12])d\s*\((?P<index_sets>[^\[]*)(?P<list>\[.*\])\s*\)", re.DOTALL
)
_MAX_NUMBERS_IN_RANGES = 1_000_000  # of one list


def recognises(text: str) -> bool:
    """Tells whether the text assigns a list as MiniZinc does."""
    return ";" in text and bool(re.search(r"=\s{0,99}(\[|array\dd)", text))


def read(text: str) -> list[Instance]:
    """Reads the one instance of a `.dzn` file."""
    text = re.sub(r"%.*", "", without_block_comments(text))
    fields: dict[str, Any] = {}
    for statement in text.split(";"):
        statement = statement.strip()
        if not statement:
            continue
        name, equals, value = statement.partition("=")
        name = name.strip()
        if not equals or not name.isidentifier() or name in fields:
            raise InputError(f"expected a new NAME = VALUE; found {excerpt(statement)}.")
        with located(name):
            fields[name] = _value(value.strip())
    return [from_fields(fields, counted_from=1)]


def _value(text: str) -> Any:
    array = _ARRAY.fullmatch(text)
    if array:
        elements = _value(array["list"])
        if array["dimensions"] == "1":
            return elements
        return _cut_into_rows(elements, array["index_sets"])
    if text.startswith("[|") and text.endswith("|]"):
        return [_list(row) for row in text[2:-2].split("|")]
    if not text.startswith("["):
        return _number(text)
    if not text.endswith("]"):
        raise InputError("its list does not end with ]. The file may be cut short.")
    if "{" in text or ".." in text:
        return _sets(text[1:-1])
    return _list(text[1:-1])


def _cut_into_rows(elements: list[Any], index_sets: str) -> list[list[Any]]:
    """One of the two index sets is enough to cut the list into rows."""
    of_rows, _, rest = index_sets.partition(",")
    of_columns, _, _ = rest.partition(",")
    height = _size_of_range(of_rows)
    width = _size_of_range(of_columns)
    if width == 0 and height > 0:
        width = len(elements) // height
    if width <= 0:
        raise InputError("write array2d's ranges in numbers, or the matrix as [| ... |].")
    return [elements[start : start + width] for start in range(0, len(elements), width)]


def _size_of_range(text: str) -> int:
    """Gives 0 for an index set that is not written in numbers."""
    bounds = _RANGE.fullmatch(text)
    if bounds is None:
        return 0
    return int(bounds["high"]) - int(bounds["low"]) + 1


def _sets(text: str) -> list[list[Any]]:
    text = text.rstrip()
    sets = []
    position = 0
    numbers_in_ranges = 0
    while position < len(text):
        match = _SET.match(text, position)
        if match is None:
            rest = text[position : position + 99]
            raise InputError(f"expected a set such as {{1, 2}}; found {excerpt(rest)}.")
        position = match.end()
        if match["members"] is not None:
            sets.append(_list(match["members"]))
            continue
        members = range(int(match["low"]), int(match["high"]) + 1)
        numbers_in_ranges += len(members)
        if numbers_in_ranges > _MAX_NUMBERS_IN_RANGES:
            raise InputError(
                f"its ranges hold more than the limit of {_MAX_NUMBERS_IN_RANGES:,} numbers."
            )
        sets.append(list(members))
    return sets


def _list(text: str) -> list[Any]:
    text = text.strip().removesuffix(",")
    if not text:
        return []
    return [_number(word.strip()) for word in text.split(",")]


def _number(word: str) -> Any:
    if not NUMBER.fullmatch(word):
        return word  # refused later, if the instance needs it
    if word.isdigit() and len(word) < 19:
        return int(word)
    return to_decimal(word)
