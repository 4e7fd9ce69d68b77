"""Plain data as TOML that people can edit: a line for each entry of a table."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from tuning.space.tables import NONE

_WIDTH = 100
_CONFIGURATIONS = ("params", "baseline", "initial")  # the keys under which None is a level


def toml_text(content: Mapping[str, object], comments: Sequence[str] = ()) -> str:
    """TOML has no word for None. The level None gets ours, and any other is left out."""
    content = _spelt(content)
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in comments)
    tables = {key: value for key, value in content.items() if isinstance(value, Mapping)}
    parts = [[f"# {text}" for text in printable]]
    parts += [_entries({key: value for key, value in content.items() if key not in tables})]
    parts += [[f"[{_key(name)}]", *_entries(table)] for name, table in tables.items()]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def _spelt(value: Any, is_level: bool = False) -> Any:
    if isinstance(value, Mapping):
        pairs = ((key, one) for key, one in value.items() if one is not None or is_level)
        return {key: _spelt(one, key in _CONFIGURATIONS) for key, one in pairs}
    if isinstance(value, list | tuple):
        return [_spelt(one, is_level) for one in value]
    return NONE if value is None else value


def _entries(table: Mapping[str, object]) -> list[str]:
    lines = []
    for key, value in table.items():
        lines.append(f"{_key(key)} = {_inline(value)}")
        if isinstance(value, list) and len(lines[-1]) > _WIDTH:
            lines[-1:] = [f"{_key(key)} = [", *(f"    {_inline(one)}," for one in value), "]"]
    return lines


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: Any) -> str:
    """TOML writes single values as JSON does, but for the character DEL."""
    if isinstance(value, Mapping):
        pairs = (f"{_key(key)} = {_inline(one)}" for key, one in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")
