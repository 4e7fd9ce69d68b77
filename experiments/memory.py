"""Peak resident memory of `swarmtune solve` on the largest instances.

python -m experiments.memory
"""

import os
import subprocess
import sys
import time

from tuning.cli.terminal import echo_table

CASES = [
    *((solver, "gk11") for solver in ("bfoa", "bmfoa", "bafsa", "mhpso")),
    ("bffsa", "scpnrh5"),
    ("bffsa", "rail507"),
]


def measure(solver: str, instance: str) -> list[str]:
    """Runs the command once, and gives its row of the table."""
    command = [sys.executable, "-m", "swarmtune", "solve", solver, instance, "--evaluations", "1e5"]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed")
    peak_bytes = usage.ru_maxrss
    if sys.platform != "darwin":  # only macOS counts in bytes, and the others in kilobytes
        peak_bytes *= 1024
    return [solver, instance, f"{peak_bytes / 1e6:.0f}", f"{time.perf_counter() - start:.1f}"]


if __name__ == "__main__":
    rows = [measure(*case) for case in CASES]
    echo_table(["solver", "instance", "peak (MB)", "whole command (s)"], rows, "<<>")
