"""Whether reading is linear: rail507, and ten copies of it in one file, by columns and by rows.

python -m experiments.reading
"""

import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import instances
from experiments.scale import apart
from instances import Covering
from instances.covering_layouts import rows_text
from tuning.cli.terminal import echo_table

TIMES = 10
ROUNDS = 3


def as_rail(covering: Covering) -> str:
    """Writes an instance by columns, as the rail files are."""
    columns: list[list[int]] = [[] for _ in range(covering.n)]
    for row, members in enumerate(covering.rows, 1):
        for column in members:
            columns[column].append(row)
    pairs = zip(covering.costs, columns, strict=True)
    lines = (" ".join(map(str, [cost, len(rows), *rows])) for cost, rows in pairs)
    return "\n".join([f"{covering.m} {covering.n}", *lines])


def read(file: Path) -> tuple[float, float]:
    """Gives the seconds to read a file and detect its layout, and the peak megabytes.

    Call it in a fresh process, since a process remembers what it read.
    """
    started = time.perf_counter()
    instances.load(file)
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def write(file: Path, layout: Callable[[Covering], str], times: int) -> None:
    """Writes so many copies of rail507's columns as one instance, in this layout."""
    rail = instances.load("rail507")
    assert isinstance(rail, Covering)
    rows = [np.concatenate([row + k * rail.n for k in range(times)]) for row in rail.rows]
    file.write_text(layout(Covering(np.tile(rail.costs, times), rows)))


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, layout in {"rail": as_rail, "rows": rows_text}.items():
            file = Path(scratch, "instance.txt")
            fastest = []
            for times in (1, TIMES):
                apart(write, file, layout, times)
                fastest.append(min(apart(read, file) for _ in range(ROUNDS)))
            (small, _), (large, megabytes) = fastest
            size = file.stat().st_size / 1e6
            figures = (f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}")
            rows.append([name, *figures, f"{size:.0f}", f"{megabytes:.0f}"])
    heading = ["layout", "rail507 (s)", "ten times (s)", "ratio", "file (MB)", "peak memory (MB)"]
    echo_table(heading, rows, "<>")


if __name__ == "__main__":
    main()
