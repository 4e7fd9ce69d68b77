"""Runs or resumes the studies of other readings, and prints each beside the paper's figures.

python -m experiments.readings [--out FOLDER] [STUDY ...]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

import tuning
from experiments.readings import tables
from tuning.cli.terminal import echo

STUDIES = Path(__file__).with_name("studies")

Tables = dict[str, Callable[[pd.DataFrame], pd.DataFrame]]  # by heading

TABLE_4: Tables = {"runs that reach the optimum (%)": tables.success_rates}
BFOA_L16: Tables = {"mean profit": partial(tables.array_means, published="bfoa-l16")}
BMFOA_L16: Tables = {"mean profit": partial(tables.array_means, published="bmfoa-l16")}
MHPSO: Tables = {"best profit": tables.best_profits, "mean profit": tables.mean_profits}

TABLES = {
    "bfoa-screen": TABLE_4,
    "bfoa-screen-counting": TABLE_4,
    "bfoa-confirm": TABLE_4,
    "bfoa-array": BFOA_L16,
    "bmfoa-screen": BMFOA_L16,
    "bmfoa-confirm": BMFOA_L16,
    "bmfoa-again": BMFOA_L16,
    "mhpso-screen": MHPSO,
    "mhpso-sizes-pra": MHPSO,
    "mhpso-sizes-cro": MHPSO,
    "mhpso-confirm-pra": MHPSO,
    "mhpso-confirm-cro": MHPSO,
    "mhpso-again-pra": MHPSO,
    "mhpso-again-cro": MHPSO,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.readings")
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(TABLES)}")
    parser.add_argument("--out", default="results/readings", help="the folder of the results")
    arguments = parser.parse_args()
    unknown = [name for name in arguments.studies if name not in TABLES]
    if unknown:
        parser.error(f"there is no study {unknown[0]}. Choose from {', '.join(TABLES)}.")
    for name in arguments.studies or TABLES:
        study = tuning.Study.load(STUDIES / f"{name}.toml")
        runs = tables.runs_of(tuning.run(study, out=arguments.out, local=True))
        echo(f"\n{name}: {study.description}")
        for heading, table_of in TABLES[name].items():
            table = table_of(runs)
            if len(table.columns) > len(table):
                table = table.T
            echo(f"\n{heading}\n{table.to_string(float_format='{:.1f}'.format, na_rep='')}")


if __name__ == "__main__":
    main()
