"""What an earlier study is worth to a search, and what a misleading one costs it.

python -m experiments.reuse [--tasks A,B] [--runs 450] [--repetitions 10] [--log FILE]

A related study had the same budget on other instances. A misleading one had our own instances, but
every range and list of levels mirrored. An array is the smallest orthogonal one, with four levels
for each range, and about the same budget.
"""

import dataclasses
import itertools
import json
import statistics
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.tuners.ours import TaskScheduler
from experiments.tuners.results import logged, parser_with_log, with_error, words
from experiments.tuners.tasks import Task, task
from instances import load_all
from solvers.parameters import Params
from tuning.cli.terminal import echo_table, notify
from tuning.objectives.objective import Outcomes
from tuning.strategies.earlier import Costs, Earlier
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Context, Recommendation
from tuning.strategies.taguchi import Taguchi
from tuning.study.schema import StrategyTable

OTHER_SETS = {"bafsa": ["10.100-*"], "bffsa": ["scp6", "scpb"]}
CASES = {  # the earlier study, and this one's share of the budget
    "cold": (None, 1),
    "cold, a third": (None, 1 / 3),
    "related, a third": ("related", 1 / 3),
    "array, a third": ("array", 1 / 3),
    "misleading, 1.2 times": ("misleading", 1.2),
}


def searched(chosen: Task, runs: int, seed: int, *earlier: Earlier) -> Recommendation:
    search = Search(chosen.space, StrategyTable(runs=runs), len(chosen.train))
    return TaskScheduler(chosen, seed).run(search, Context(earlier=earlier))


def mirrored(chosen: Task) -> Task:
    domains = {name: parameter.domain for name, parameter in chosen.space.parameters.items()}

    def value(params: Params, instance: Any, seed: int) -> float:
        def opposite(name: str) -> Any:
            place = domains[name].place(params[name]) if name in params else np.nan
            return domains[name].value(min(1 - np.nan_to_num(place, nan=0.5), 1 - 1e-9))

        return chosen.value(chosen.space.configuration(opposite), instance, seed)

    return dataclasses.replace(chosen, value=value)


def earlier_study(name: str, kind: str, runs: int, seed: int) -> Earlier:
    chosen, seed = task(name), seed + 1000
    if kind == "array":
        rows = Taguchi(chosen.space, StrategyTable(kind="taguchi"), 1).configurations()
        chosen = dataclasses.replace(chosen, train=chosen.train[: runs // (rows + 2)])
        array = Taguchi(
            chosen.space, StrategyTable(kind="taguchi", replicates=1), len(chosen.train)
        )
        told = TaskScheduler(chosen, seed).run(array).evaluations
    elif kind == "related":
        others = [one for entry in OTHER_SETS.get(name, ()) for one in load_all(entry)[::2]]
        chosen = dataclasses.replace(chosen, train=others or list(range(100, 115)))
        told = searched(chosen, runs, seed).evaluations
    else:
        told = searched(mirrored(chosen), runs, seed).evaluations
    outcomes = Outcomes.joined([one.outcomes for one in told])
    costs = Costs(
        configurations=[k for k, one in enumerate(told) for _ in one.outcomes.values],
        instances=outcomes.instances.tolist(),
        costs=outcomes.values.tolist(),
        weights=[1] * len(outcomes.values),
        capped=outcomes.capped.tolist(),
        price=None,
        cutoff=None,
    )
    return Earlier(
        name=kind,
        runs=len(outcomes.values),
        parameters={key: one.to_json() for key, one in chosen.space.parameters.items()},
        configurations=[one.request.params for one in told],
        objectives={"value": costs},
        seen=[],
    )


def measure(name: str, case: str, runs: int, seed: int) -> float:
    chosen, (kind, share) = task(name), CASES[case]
    earlier = [earlier_study(name, kind, runs, seed)] if kind else []
    params = searched(chosen, round(runs * share), seed, *earlier).params
    blocks = zip(chosen.test * 10, itertools.count(2**32 * (1 + seed)))
    return statistics.mean(chosen.cost(params, *block) for block in blocks)


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--tasks", type=words, default=["function", "bafsa", "bffsa"])
    parser.add_argument("--runs", type=int, default=450)
    parser.add_argument("--cases", type=lambda text: text.split(";"), default=list(CASES))
    parser.set_defaults(log=Path("reuse.jsonl"))
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.repetitions)
    for seed, name, case in itertools.product(seeds, options.tasks, options.cases):
        job = {"task": name, "case": case, "runs": options.runs, "seed": seed}
        if not any(job.items() <= entry.items() for entry in logged(options.log)):
            cost = measure(name, case, options.runs, seed)
            with options.log.open("a") as file:
                file.write(json.dumps(job | {"cost": cost}) + "\n")
            notify(f"{name}, {case} #{seed}: {cost:.3f}")
    log = pd.DataFrame(logged(options.log)).query("runs == @options.runs")
    cells = {key: with_error(costs) for key, costs in log.groupby(["task", "case"])["cost"]}
    rows = [[case, *(cells.get((name, case), "-") for name in options.tasks)] for case in CASES]
    echo_table(["", *options.tasks], rows, "<>")


if __name__ == "__main__":
    main()
