"""Runs drawn studies of the simulated solver, and prints how often each rule was broken.

Each study's result is stored as it comes, so the same command resumes.
"""

import argparse
import json
import multiprocessing
import os
from pathlib import Path

from threadpoolctl import threadpool_limits

from experiments.soundness.drawing import draw
from experiments.soundness.rules import Rule, examine
from tuning.cli.terminal import echo, echo_table
from tuning.space.parameter import Json

PAGES_EVERY = 250  # studies, whose report and MLflow store are read too
MOST_NAMED = 8  # studies that have broken one rule


def _result_of(number: int) -> Json:
    with threadpool_limits(1):
        try:
            breaches = examine(draw(number), with_pages=number % PAGES_EVERY == 0)
        except Exception as error:
            return {"study": number, "error": repr(error)}
    return {"study": number} | {rule.name: is_broken for rule, is_broken in breaches.items()}


def _results(file: Path, numbers: range, processes: int) -> list[Json]:
    results = {}
    if file.exists():
        results = {
            entry["study"]: entry for entry in map(json.loads, file.read_text().splitlines())
        }
    missing = [number for number in numbers if number not in results]
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("a") as log, multiprocessing.Pool(processes) as pool:
        for result in pool.imap_unordered(_result_of, missing):
            results[result["study"]] = result
            print(json.dumps(result), file=log, flush=True)
    return [results[number] for number in numbers]


def _show(results: list[Json]) -> None:
    rows = []
    for rule in Rule:
        applies = [result for result in results if rule.name in result]
        broken = [result["study"] for result in applies if result[rule.name]]
        share = f"{len(broken) / len(applies):.2%}" if applies else "-"
        named = " ".join(map(str, broken[:MOST_NAMED]))
        rows.append([str(rule), len(applies), len(broken), share, named])
    echo(f"{len(results):,} studies")
    echo_table(["what must not happen", "could have", "did", "share", "in"], rows, "<>>><")
    for result in results:
        if "error" in result:
            echo(f"Study {result['study']} raised {result['error']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first study")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("results/soundness.jsonl"))
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.studies)
    _show(_results(options.out, numbers, options.processes))


if __name__ == "__main__":
    main()
