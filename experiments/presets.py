"""Runs the five studies that make the presets, or resumes them, and prints `solvers/presets.toml`.

python -m experiments.presets [--out results]
"""

import argparse
import json

import tuning
from solvers import registry
from solvers.presets import presets
from tuning.cli.terminal import echo, echo_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="results")
    out, rows = parser.parse_args().out, []
    for name in registry.NAMES:
        result = tuning.run(f"{name}-tuned", out=out)
        echo(f"[tuned.{name}]")
        for parameter, value in result.params.items():
            echo(f"{parameter} = {json.dumps(value)}")
        echo()
        found = result.confirmation
        ours, papers = found["gap"], found["baseline_gap"]
        gain = "{:.3f} ({:.3f} to {:.3f})".format(found["improvement"], *found["interval"])
        shipped = presets(name).get("tuned") == result.params
        rows.append([name, f"{papers:.3f}", f"{ours:.3f}", f"{ours / papers:.2f}", gain, shipped])
    echo_table(["solver", "paper (%)", "tuned (%)", "ratio", "gain", "as shipped"], rows, "<>")


if __name__ == "__main__":
    main()
