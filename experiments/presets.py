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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=PRESETS)
    parser.add_argument("--out", default="results")
    parser.add_argument("--workers", type=int)
    options, rows = parser.parse_args(), []
    for preset in options.presets:
        for name in registry.NAMES:
            result = tuning.run(f"{name}-{preset}", out=options.out, workers=options.workers)
            echo(f"[{preset}.{name}]")
            for parameter, value in result.params.items():
                echo(f"{parameter} = {json.dumps(value)}")
            echo()
            found = result.confirmation
            ours, papers = found["gap"], found["baseline_gap"]
            gain = "{:.3f} ({:.3f} to {:.3f})".format(found["improvement"], *found["interval"])
            shipped = presets(name).get(preset) == result.params
            gaps = f"{papers:.3f}", f"{ours:.3f}", f"{ours / papers:.2f}"
            rows.append([name, preset, *gaps, gain, shipped])
    header = ["solver", "preset", "paper (%)", "preset (%)", "ratio", "gain", "as shipped"]
    echo_table(header, rows, "<<>")


if __name__ == "__main__":
    main()
