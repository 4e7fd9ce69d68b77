"""The whole command `swarmtune run bfoa-l16`, beside the paper and beside the C baseline.

python -m experiments.l16
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import instances
import solvers
import tuning
from experiments.baseline import Baseline
from tuning.cli.terminal import echo, echo_table

FACTORS = ["N", "S", "L", "b"]
KINDS = {  # of process, by a part of its command
    "SwarmtuneWorker": "actor",
    "tuning.execution.runner": "runner",
    "tuning.tracking.process": "MLflow writer",
}


def papers_table() -> pd.DataFrame:
    """Gives the paper's L16: each row's levels, and its mean profit."""
    rows = pd.read_csv(Path(__file__).parent / "published" / "bfoa-l16.csv")
    levels = {name: rows["params"].str.extract(rf"{name}=(\d+)")[0].astype(int) for name in FACTORS}
    return pd.DataFrame({**levels, "mean_profit": rows["paper"]})


def watch(command: list[str]) -> tuple[float, dict[str, int]]:
    """Runs a command. Gives its seconds, and the peak resident memory of each kind of process."""
    peaks: dict[str, int] = {}
    start = time.perf_counter()
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as driver:
        while driver.poll() is None:
            with suppress(psutil.Error):
                for process in [driver, *driver.children(recursive=True)]:
                    kind = _kind_of(process, driver)
                    if kind:
                        peaks[kind] = max(peaks.get(kind, 0), process.memory_info().rss)
            time.sleep(0.1)
    if driver.returncode:
        sys.exit(driver.returncode)
    return time.perf_counter() - start, peaks


def _kind_of(process: psutil.Process, driver: psutil.Process) -> str | None:
    if process is driver:
        return "driver"
    command = " ".join(process.cmdline())
    return next((kind for part, kind in KINDS.items() if part in command), None)


def main() -> None:
    gk06 = instances.load("gk06")
    table = papers_table()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NUMBA_CACHE_DIR"] = scratch  # empty, so that the first command compiles
        command = [sys.executable, "-m", "swarmtune", "run", "bfoa-l16", "--out"]
        cold_seconds, cold_peaks = watch([*command, str(Path(scratch, "cold"))])
        seconds, peaks = watch([*command, scratch])
        del os.environ["NUMBA_CACHE_DIR"]
        result = tuning.Result(Path(scratch, "bfoa-l16"))
        baseline = Baseline(Path(scratch))
        rows = [dict(zip(FACTORS, row, strict=True)) for row in table[FACTORS].to_numpy().tolist()]
        c_rows = [baseline.run("bfoa", gk06, 50, 100_000, **row) for row in rows]

    table["ours"] = result.configurations.query("stage == 'tune'").sort_index()["value_mean"]
    table["C"] = [summary.mean for summary in c_rows]
    cells = [[*row[:4], *(f"{x:.2f}" for x in row[4:])] for row in table.itertuples(index=False)]
    echo_table([*FACTORS, "paper", "ours", "C"], cells, ">")
    for who in ("ours", "C"):
        error = ((table[who] - table["mean_profit"]) ** 2).mean() ** 0.5
        means = {factor: table.groupby(factor)[who].mean() for factor in FACTORS}
        deltas = ", ".join(f"{name} {m.max() - m.min():.1f}" for name, m in means.items())
        echo(f"{who}: root mean square error {error:.2f}; deltas {deltas}")
    again = [solvers.solve("bfoa", gk06, result.params, seed=seed).value for seed in range(1, 31)]
    echo(f"The recommendation averages {sum(again) / 30:.1f} over seeds 1 to 30.")
    c_seconds = 50 * sum(summary.seconds for summary in c_rows)
    echo(
        f"The whole command, {len(result.runs):,} runs: {seconds:.1f} s. "
        f"C on one core, 800 runs: {c_seconds:.1f} s. Ratio {seconds / c_seconds:.2f}."
    )
    echo(f"With compiling: {cold_seconds:.1f} s.")
    for kind, size in peaks.items():
        echo(f"Peak of {kind}: {size / 1e6:.0f} MB; with compiling {cold_peaks[kind] / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
