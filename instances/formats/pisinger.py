"""Pisinger's collections: for each knapsack a name, `n`, `c` and `z`, and a line for each item."""

import re

from instances.decimals import claimed
from instances.knapsack import Knapsack
from swarmtune.errors import InputError, excerpt, located

_HEADER = re.compile(
    r"^n +(?P<n>\d{1,9}) *\nc +(?P<capacity>\d+) *\nz +(?P<optimum>\d+) *\n(?:time .*\n)?",
    re.MULTILINE,
)
_ITEM = re.compile(r"\d+[,;](?P<profit>\d+)[,;](?P<weight>\d+)[,;][01]")


def recognises(text: str) -> bool:
    """Tells whether the text opens with a knapsack's `n`, `c` and `z`, and its first item."""
    header = _HEADER.search(text, 0, 1000)
    return bool(header and _ITEM.match(text, header.end()))


def read(text: str) -> list[Knapsack]:
    """Reads every knapsack of a collection."""
    headers = list(_HEADER.finditer(text))
    if not headers:
        raise InputError("expected the lines `n ...`, `c ...` and `z ...` before the items.")
    ends = [header.start() for header in headers[1:]] + [len(text)]
    knapsacks = []
    for index, (header, end) in enumerate(zip(headers, ends, strict=True)):
        with located(f"instance #{index}"):
            knapsacks.append(_knapsack(header, text[header.end() : end]))
    return knapsacks


def _knapsack(header: re.Match[str], body: str) -> Knapsack:
    item_lines, _, _ = body.partition("---")
    expected = f"expected {header['n']} lines of number,profit,weight,0 or 1"
    profits = []
    weights = []
    for line in item_lines.split():
        item = _ITEM.fullmatch(line)
        if item is None:
            raise InputError(f"{expected}; found {excerpt(line)}.")
        profits.append(item["profit"])
        weights.append(item["weight"])
    if len(profits) != int(header["n"]):
        raise InputError(f"{expected}; found {len(profits)}.")
    return Knapsack(profits, [weights], [header["capacity"]], best_known=claimed(header["optimum"]))
