"""How far the worst of several searches falls behind the best, with and without exploring.

python -m experiments.long_runs.luck [--cells TASK:BUDGET,...] [--tuners A,B] [--log FILE]
"""

import itertools

from experiments.tuners.results import fill, parser_with_log, words
from tuning.cli.terminal import echo_table

CELLS = ["bffsa:500", "cadical:1600000", "function:500", "branches:250"]


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--cells", type=words, default=CELLS)
    parser.add_argument("--tuners", type=words, default=["swarmtune", "no-exploring"])
    options = parser.parse_args()
    log = fill(options, itertools.product(options.cells, ["defaults", *options.tuners]))
    costs = dict(iter(log.groupby(["cell", "tuner"])["cost"]))
    rows = []
    for cell, tuner in itertools.product(options.cells, options.tuners):
        defaults = costs[cell, "defaults"].mean()
        ends = costs[cell, tuner]
        shares = (defaults - ends) / (defaults - ends.min())
        figures = [f"{cost:.4g}" for cost in (defaults, ends.min(), ends.median(), ends.max())]
        below = f"{(shares < 0.8).sum()} of {len(ends)}"
        rows.append([cell, tuner, *figures, f"{shares.min():.0%}", below])
    header = ["task", "tuner", "defaults", "best", "median", "worst", "its gain", "below 80%"]
    echo_table(header, rows, "<<>")


if __name__ == "__main__":
    main()
