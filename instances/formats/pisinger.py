"""Pisinger's collections: for each knapsack a name, `n`, `c` and `z`, and a line for each item."""

import re

from instances.decimals import claimed
from instances.knapsack import Knapsack
from swarmtune.errors import InputError, excerpt, located

_HEADER = re.compile(r"^n +(\d{1,9}) *\nc +(\d+) *\nz +(\d+) *\n(?:time .*\n)?", re.MULTILINE)
_ITEM = re.compile(r"\d+[,;](\d+)[,;](\d+)[,;][01]")


def recognises(text: str) -> bool:
    header = _HEADER.search(text, 0, 1000)
    return bool(header and _ITEM.match(text, header.end()))


def read(text: str) -> list[Knapsack]:
    parts, found = _HEADER.split(text)[1:], []
    for k, (n, capacity, optimum, body) in enumerate(zip(*[iter(parts)] * 4, strict=True)):
        lines = body.partition("---")[0].split()
        items = [item for line in lines if (item := _ITEM.fullmatch(line))]
        with located(f"instance #{k}"):
            if not len(items) == len(lines) == int(n):
                odd = next((line for line in lines if not _ITEM.fullmatch(line)), None)
                seen = excerpt(odd) if odd else len(lines)
                raise InputError(
                    f"expected {n} lines of number,profit,weight,0 or 1; found {seen}."
                )
            profits, weights = ([item[column] for item in items] for column in (1, 2))
            found.append(Knapsack(profits, [weights], [capacity], best_known=claimed(optimum)))
    if not found:
        raise InputError("expected the lines `n ...`, `c ...` and `z ...` before the items.")
    return found
