"""MiniZinc data: numbers, lists, matrices and lists of sets."""

import re
from typing import Any

from instances.decimals import to_decimal
from instances.formats.fields import from_fields
from instances.instance import Instance
from instances.labels import without_block_comments
from swarmtune.errors import InputError, excerpt, located
from swarmtune.sheets import NUMBER

_RANGE = r"\s*(\d{1,9})\s*\.\.\s*(\d{1,9})\s*"
_MAX_RANGES = 1_000_000  # numbers in all of a list's ranges


def recognises(text: str) -> bool:
    return ";" in text and bool(re.search(r"=\s{0,99}(\[|array\dd)", text))


def read(text: str) -> list[Instance]:
    text = re.sub(r"%.*", "", without_block_comments(text))
    fields: dict[str, Any] = {}
    for statement in filter(None, map(str.strip, text.split(";"))):
        name, equals, value = map(str.strip, statement.partition("="))
        if not equals or not name.isidentifier() or name in fields:
            raise InputError(f"expected a new NAME = VALUE; found {excerpt(statement)}.")
        with located(name):
            fields[name] = _value(value)
    return [from_fields(fields, counted_from=1)]


def _value(text: str) -> Any:
    if shaped := re.fullmatch(r"array([12])d\s*\(([^\[]*)(\[.*\])\s*\)", text, re.DOTALL):
        flat = _value(shaped[3])
        if shaped[1] == "1":
            return flat
        # One of the two index sets is enough to cut the list into rows.
        sizes = [re.fullmatch(_RANGE, part) for part in shaped[2].split(",")[:2]]
        rows, width = ([int(s[2]) - int(s[1]) + 1 if s else 0 for s in sizes] + [0])[:2]
        if (width := width or (len(flat) // rows if rows > 0 else 0)) <= 0:
            raise InputError("write array2d's ranges in numbers, or the matrix as [| ... |].")
        return [flat[at : at + width] for at in range(0, len(flat), width)]
    if text.startswith("[|") and text.endswith("|]"):
        return [_list(row) for row in text[2:-2].split("|")]
    if text.startswith("[") and text.endswith("]"):
        return _sets(text[1:-1]) if "{" in text or ".." in text else _list(text[1:-1])
    if text.startswith("["):
        raise InputError("its list does not end with ]. The file may be cut short.")
    return _number(text) if NUMBER.fullmatch(text) else text


def _sets(text: str) -> list[list[Any]]:
    sets, at, spanned = [], 0, 0
    one = re.compile(rf"(?:\s*\{{([^{{}}]*)\}}\s*|{_RANGE})(?:,|$)")
    text = text.rstrip()
    while at < len(text):
        if not (found := one.match(text, at)):
            raise InputError(
                f"expected a set such as {{1, 2}}; found {excerpt(text[at : at + 99])}."
            )
        members = _list(found[1]) if found[2] is None else range(int(found[2]), int(found[3]) + 1)
        if isinstance(members, range) and (spanned := spanned + len(members)) > _MAX_RANGES:
            raise InputError(f"its ranges hold more than the limit of {_MAX_RANGES:,} numbers.")
        sets.append(list(members))
        at = found.end()
    return sets


def _list(text: str) -> list[Any]:
    text = text.strip().removesuffix(",")
    return [_number(word.strip()) for word in text.split(",")] if text else []


def _number(word: str) -> Any:
    if not NUMBER.fullmatch(word):
        return word  # refused later, if the instance needs it
    return int(word) if word.isdigit() and len(word) < 19 else to_decimal(word)
