"""Writes the descriptions that MLflow shows as Markdown. Users' text in them stays text."""

import re
from collections.abc import Sequence

# What may be a mark, a tag, a table's edge, or a part of an address that would become a link.
_MARKS = re.compile(r"[\\`*_\[\]<>&|~#!$:@\x00-\x1f]|(?<=www)\.|^[-+=\d ]", re.IGNORECASE)
_CONTROLS = re.compile(r"[\x00-\x1f\x85\u2028\u2029]")


def escaped(text: str) -> str:
    """Gives Markdown that shows this text."""
    return _MARKS.sub(lambda mark: f"&#{ord(mark.group())};", text)


def table(rows: Sequence[Sequence[str]], room: int, more: str) -> str:
    """Gives as many rows as fit, in a block of code. MLflow's own tables have no padding.

    Args:
        rows: the header and the rows, as plain text.
        room: the most characters that the text may have.
        more: a paragraph that follows if rows were left out.
    """
    printable = [[_CONTROLS.sub("?", cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*printable, strict=True)]
    text = ""
    for row in printable:
        line = "    " + "  ".join(map(str.ljust, row, widths)).rstrip() + "\n"
        if len(text) + len(line) + len(more) >= room:
            return f"{text}\n{more}"
        text += line
    return text
