"""JSON: one object with named lists, or a list of such objects."""

import json
import re
from decimal import Decimal
from typing import Any

from instances.formats.fields import from_fields
from instances.instance import Instance
from swarmtune.errors import InputError, excerpt, located


def recognises(text: str) -> bool:
    """Tells whether the text opens as a JSON object or list does."""
    return bool(re.match(r"\s*(\{|\[\s*[{\[\]\d])", text))


def read(text: str) -> list[Instance]:
    """Reads the instance of an object, or one for each object of a list."""
    try:
        content = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except RecursionError:
        raise InputError("its lists are nested too deep.") from None
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"this is not valid JSON: {error}.") from None
    if isinstance(content, dict):
        return [from_fields(content, counted_from=0)]
    if not _is_list_of_objects(content):
        raise InputError('expected an object such as {"profits": [], "weights": [], ...}.')
    instances = []
    for index, fields in enumerate(content):
        with located(f"instance #{index}"):
            instances.append(from_fields(fields, counted_from=0))
    return instances


def _is_list_of_objects(content: Any) -> bool:
    if not isinstance(content, list) or not content:
        return False
    return all(isinstance(element, dict) for element in content)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {excerpt(key)} stands twice. Remove one.")
        content[key] = value
    return content
