"""Each tuner's recommendation, scored on unseen instances and fresh seeds.

python -m experiments.tuners [--tuners A,B] [--cells TASK:RUNS,...] [--repetitions 10] [--log FILE]

A tuner may also be one of `variants`. Finished tunings are kept in the log, so the command
resumes. irace 4 runs in the `Rscript` that IRACE4_RSCRIPT names, and SMAC3 and crace in the
interpreters that SMAC_PYTHON and CRACE_PYTHON name; else in those at hand.
"""

import itertools

from experiments.tuners.results import TUNERS, fill, parser_with_log, with_error, words
from experiments.tuners.tasks import SETS
from tuning.cli.terminal import echo_table

CELLS = [
    *(f"{name}:500" for name in (*SETS, "function")),
    *(f"{name}:{runs}" for runs in (150, 2000) for name in ("bffsa", "bafsa")),
]


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--tuners", type=words, default=list(TUNERS))
    parser.add_argument("--cells", type=words, default=CELLS)
    options = parser.parse_args()
    log = fill(options, itertools.product(options.cells, options.tuners))
    shown = {key: with_error(gaps) for key, gaps in log.groupby(["cell", "tuner"])["cost"]}
    rows = []
    for cell in options.cells:
        rows.append([cell, *(shown.get((cell, tuner), "-") for tuner in options.tuners)])
    echo_table(["task:runs", *options.tuners], rows, "<>")


if __name__ == "__main__":
    main()
