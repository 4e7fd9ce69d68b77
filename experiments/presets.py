"""Runs the studies that make the presets, or resumes them, and prints `solvers/presets.toml`.

python -m experiments.presets [--out results] [--workers 1] [PRESET ...]

The runs of the timed presets end by the clock, so leave the machine otherwise idle.
"""

import argparse
import json

import tuning
from solvers import registry
from solvers.presets import presets
from tuning.cli.terminal import echo, echo_table

PRESETS = ["tuned", "timed-small", "timed-large"]


def show_preset(preset: str, solver: str, result: tuning.Result) -> None:
    """Prints a study's recommendation as a table of `presets.toml`."""
    echo(f"[{preset}.{solver}]")
    for parameter, value in result.params.items():
        echo(f"{parameter} = {json.dumps(value)}")
    echo()


def summary_row(preset: str, solver: str, result: tuning.Result) -> list[object]:
    """Gives the row that compares a study's recommendation with the paper's defaults."""
    confirmation = result.confirmation
    ours = confirmation["gap"]
    papers = confirmation["baseline_gap"]
    low, high = confirmation["interval"]
    gaps = [f"{papers:.3f}", f"{ours:.3f}", f"{ours / papers:.2f}"]
    gain = f"{confirmation['improvement']:.3f} ({low:.3f} to {high:.3f})"
    is_shipped = presets(solver).get(preset) == result.params
    return [solver, preset, *gaps, gain, is_shipped]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=PRESETS)
    parser.add_argument("--out", default="results")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    rows = []
    for preset in options.presets:
        for solver in registry.NAMES:
            result = tuning.run(f"{solver}-{preset}", out=options.out, workers=options.workers)
            show_preset(preset, solver, result)
            rows.append(summary_row(preset, solver, result))
    header = ["solver", "preset", "paper (%)", "preset (%)", "ratio", "gain", "as shipped"]
    echo_table(header, rows, "<<>")


if __name__ == "__main__":
    main()
