"""Whether reading is linear: rail507, and ten copies of it in one file, in each covering layout.

python -m experiments.reading
"""

import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import instances
from experiments.scale import apart
from instances import Covering
from tuning.cli.terminal import say_table

TIMES = 10
ROUNDS = 3

Columns = list[tuple[object, list[int]]]  # each one's cost, and its rows from 1


def as_rail(m: int, columns: Columns) -> str:
    lines = (" ".join(map(str, [cost, len(rows), *rows])) for cost, rows in columns)
    return "\n".join([f"{m} {len(columns)}", *lines])


def as_rows(m: int, columns: Columns) -> str:
    members: list[list[int]] = [[] for _ in range(m)]
    for column, (_, rows) in enumerate(columns, 1):
        for row in rows:
            members[row - 1].append(column)
    costs = " ".join(str(cost) for cost, _ in columns)
    lines = (f"{len(row)}\n{' '.join(map(str, row))}" for row in members)
    return "\n".join([f"{m} {len(columns)}", costs, *lines])


def read(file: Path) -> tuple[float, float]:
    """Seconds, with the layout detected, and peak megabytes. A process remembers what it read."""
    started = time.perf_counter()
    instances.load(file)
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def write(file: Path, layout: Callable[[int, Columns], str], times: int) -> None:
    rail = instances.load("rail507")
    assert isinstance(rail, Covering)
    columns: Columns = [(int(cost), []) for cost in rail.costs]
    for row, members in enumerate(rail.rows, 1):
        for column in members:
            columns[column][1].append(row)
    file.write_text(layout(rail.m, columns * times))


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, layout in {"rail": as_rail, "rows": as_rows}.items():
            found, file = [], Path(scratch, "instance.txt")
            for times in (1, TIMES):
                apart(write, file, layout, times)
                found.append(min(apart(read, file) for _ in range(ROUNDS)))
            (small, _), (large, megabytes) = found
            size = file.stat().st_size / 1e6
            figures = (f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}")
            rows.append([name, *figures, f"{size:.0f}", f"{megabytes:.0f}"])
    heading = ["layout", "rail507 (s)", "ten times (s)", "ratio", "file (MB)", "peak memory (MB)"]
    say_table(heading, rows, "<>")


if __name__ == "__main__":
    main()
