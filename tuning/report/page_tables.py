"""A table as the page's template takes it."""

import re

from tuning.report.text_tables import TextTable
from tuning.space.parameter import Json

MAX_ROWS = 2000
LONGEST_LINE = 28  # characters of a cell, beyond which it is wrapped
# How many characters fit across a screen. The page's style has a rule for each of these screens,
# by which a wider table shows each row as a card.
ROOM = {"phone": 38, "tablet": 68, "laptop": 104}

_NUMERIC = re.compile(r"[-+<]?[\d,.]*(e[-+]\d+)?%?")
_PADDING = 2  # characters between two columns


def table_entries(table: TextTable) -> Json:
    """Gives a table's cells as text, with all that decides how they are shown."""
    rows = [list(map(str, row)) for row in table.rows[:MAX_ROWS]]
    numeric = []
    width = 0
    for column, heading in enumerate(table.header):
        cells = [row[column] for row in rows]
        numeric.append(all(_NUMERIC.fullmatch(cell) for cell in cells))
        longest = max(map(len, [*cells, *heading.split()]), default=0)  # a heading is wrapped
        width += min(longest, LONGEST_LINE) + _PADDING
    return {
        "header": table.header,
        "rows": rows,
        "numeric": numeric,
        "longest_line": LONGEST_LINE,
        "too_narrow": [screen for screen, room in ROOM.items() if width > room],
        "more": len(table.rows) - len(rows),
    }
