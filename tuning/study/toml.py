"""Plain data as TOML that people can edit: a line for each entry of a table."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

_WIDTH = 100


def toml_text(content: Mapping[str, object], comments: Sequence[str] = ()) -> str:
    """Leaves out what is None, as TOML has no word for it."""
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in comments)
    tables = {key: value for key, value in content.items() if isinstance(value, Mapping)}
    parts = [[f"# {text}" for text in printable]]
    parts += [_entries({key: value for key, value in content.items() if key not in tables})]
    parts += [[f"[{_key(name)}]", *_entries(table)] for name, table in tables.items()]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def _entries(table: Mapping[str, object]) -> list[str]:
    lines = []
    for key, value in table.items():
        if value is not None:
            lines.append(f"{_key(key)} = {_inline(value)}")
            if isinstance(value, list) and len(lines[-1]) > _WIDTH:
                lines[-1:] = [f"{_key(key)} = [", *(f"    {_inline(one)}," for one in value), "]"]
    return lines


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: Any) -> str:
    """TOML writes single values as JSON does, but for the character DEL."""
    if isinstance(value, Mapping):
        pairs = (f"{_key(key)} = {_inline(one)}" for key, one in value.items() if one is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")
