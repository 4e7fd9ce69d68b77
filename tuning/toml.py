"""Writes plain data as TOML that people can edit: a line for each entry of a table.

tomli-w, tomlkit and rtoml give each inner table a section of its own. That would change the text of
exports, and spread each parameter of an imported study over several lines.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from swarmtune.errors import printable
from tuning.space.tables import NONE

_LINE_WIDTH = 100
_CONFIGURATION_KEYS = ("params", "baseline", "initial")  # under these, None is a level


def toml_text(content: Mapping[str, object], comments: Sequence[str] = ()) -> str:
    """Gives the text of a TOML file.

    Args:
        content: the keys and tables. TOML has no word for None, so the level None gets ours, and
            any other key whose value is None is left out.
        comments: the lines of comment at the top.
    """
    top_level = {}
    tables = {}
    for key, value in _without_none(content).items():
        if isinstance(value, Mapping):
            tables[key] = value
        else:
            top_level[key] = value

    paragraphs = [[_comment_line(comment) for comment in comments], _entry_lines(top_level)]
    for name, table in tables.items():
        paragraphs.append([f"[{_key_text(name)}]", *_entry_lines(table)])
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _without_none(value: Any, is_configuration: bool = False) -> Any:
    if isinstance(value, Mapping):
        return {
            key: _without_none(member, key in _CONFIGURATION_KEYS)
            for key, member in value.items()
            if member is not None or is_configuration
        }
    if isinstance(value, list | tuple):
        return [_without_none(member, is_configuration) for member in value]
    if value is None:
        return NONE
    return value


def _comment_line(comment: str) -> str:
    return "# " + printable(comment)


def _entry_lines(table: Mapping[str, object]) -> list[str]:
    """Gives a line for each entry. A list that is too long for that gets one for each member."""
    lines = []
    for key, value in table.items():
        line = _entry_text(key, value)
        if isinstance(value, list) and len(line) > _LINE_WIDTH:
            lines.append(f"{_key_text(key)} = [")
            lines += [f"    {_value_text(member)}," for member in value]
            lines.append("]")
        else:
            lines.append(line)
    return lines


def _entry_text(key: str, value: object) -> str:
    return f"{_key_text(key)} = {_value_text(value)}"


def _key_text(key: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_-]+", key):
        return key
    return _value_text(key)


def _value_text(value: object) -> str:
    if isinstance(value, Mapping):
        entries = ", ".join(_entry_text(key, member) for key, member in value.items())
        return "{ " + entries + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value_text, value)) + "]"
    # TOML writes single values as JSON does, but for the character DEL.
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")
