"""What an earlier study is worth to a search, and what a misleading one costs it.

python -m experiments.reuse [--tasks A,B] [--runs 450] [--repetitions 10] [--log FILE]

A related study had the same budget on other instances. A misleading one had our own instances, but
every range and list of levels mirrored. An array is the smallest orthogonal one, with four levels
for each range, and about the same budget.
"""

import dataclasses
import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.tuners.ours import choose_on, plan_for
from experiments.tuners.results import (
    add_to_log,
    is_logged,
    logged,
    parser_with_log,
    seeds_of,
    with_error,
    words,
)
from experiments.tuners.tasks import TuningTask, first_test_seed, task
from instances import load_all
from solvers.parameters import Params
from tuning.cli.terminal import echo_table, notify
from tuning.objectives.outcomes import Outcomes
from tuning.runs.outcome import Status
from tuning.stages.choosing import Chosen
from tuning.strategies.earlier import Earlier, EarlierCosts


class Case(NamedTuple):
    """The kind of the earlier study, if there is one, and this study's share of the budget."""

    earlier: str | None
    share: float


OTHER_SETS = {"bafsa": ["10.100-*"], "bffsa": ["scp6", "scpb"]}
CASES = {
    "cold": Case(None, 1),
    "cold, a third": Case(None, 1 / 3),
    "related, a third": Case("related", 1 / 3),
    "array, a third": Case("array", 1 / 3),
    "misleading, 1.2 times": Case("misleading", 1.2),
}


def mirrored(tuning_task: TuningTask) -> TuningTask:
    """Gives the task in which each configuration behaves as its opposite does."""
    space = tuning_task.space

    def value(params: Params, instance: Any, seed: int) -> float:
        def opposite(name: str) -> Any:
            domain = space.parameters[name].domain
            place = 0.5
            if name in params:
                place = np.nan_to_num(domain.place(params[name]), nan=0.5)
            return domain.value(min(1 - place, 1 - 1e-9))

        return tuning_task.value(space.configuration(opposite), instance, seed)

    return dataclasses.replace(tuning_task, value=value)


def earlier_study(name: str, kind: str, runs: int, seed: int) -> Earlier:
    """Runs an earlier study, and gives it as a record would keep it.

    Args:
        name: that of the task.
        kind: "array", "related" or "misleading".
        runs: its budget.
        seed: its own seed.
    """
    evaluations = _earlier_choosing(name, kind, runs, seed).evaluations
    outcomes = Outcomes.joined([evaluation.outcomes for evaluation in evaluations])
    owners = []
    for place, evaluation in enumerate(evaluations):
        owners += [place] * len(evaluation.outcomes)
    costs = EarlierCosts(
        configurations=owners,
        instances=outcomes.instances.tolist(),
        costs=outcomes.figure("value").tolist(),
        weights=[1] * len(outcomes),
        capped=outcomes.have(Status.CAPPED).tolist(),
        price=None,
        cutoff=None,
    )
    parameters = task(name).space.parameters
    return Earlier(
        name=kind,
        runs=len(outcomes),
        parameters={key: parameter.to_json() for key, parameter in parameters.items()},
        configurations=[evaluation.request.params for evaluation in evaluations],
        objectives={"value": costs},
        seen=[],
    )


def _earlier_choosing(name: str, kind: str, runs: int, seed: int) -> Chosen:
    tuning_task = task(name)
    if kind == "array":
        array = {"kind": "taguchi", "replicates": 1}
        rows = plan_for(tuning_task, seed, array).strategy.configurations()
        train = tuning_task.train[: runs // (rows + 2)]  # two more meet in the runoff
        return choose_on(dataclasses.replace(tuning_task, train=train), seed, array)
    if kind == "related":
        related = dataclasses.replace(tuning_task, train=_other_instances(name))
        return choose_on(related, seed, {"runs": runs})
    return choose_on(mirrored(tuning_task), seed, {"runs": runs})


def _other_instances(name: str) -> list[Any]:
    if name not in OTHER_SETS:  # the function has an instance for every number
        return list(range(100, 115))
    return [instance for entry in OTHER_SETS[name] for instance in load_all(entry)[::2]]


def measure(name: str, case_name: str, runs: int, seed: int) -> float:
    """Gives the mean test cost of what a search recommends.

    Args:
        name: that of the task.
        case_name: one of `CASES`.
        runs: the whole budget, of which the case has a share.
        seed: that of the repetition.
    """
    tuning_task = task(name)
    case = CASES[case_name]
    earlier = []
    if case.earlier:
        earlier.append(earlier_study(name, case.earlier, runs, seed + 1000))
    chosen = choose_on(tuning_task, seed, {"runs": round(runs * case.share)}, earlier)
    return tuning_task.test_cost(chosen.recommendation.params, first_test_seed(seed), 10)


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--tasks", type=words, default=["function", "bafsa", "bffsa"])
    parser.add_argument("--runs", type=int, default=450)
    parser.add_argument("--cases", type=lambda text: text.split(";"), default=list(CASES))
    parser.set_defaults(log=Path("reuse.jsonl"))
    options = parser.parse_args()
    for seed, name, case in itertools.product(seeds_of(options), options.tasks, options.cases):
        job = {"task": name, "case": case, "runs": options.runs, "seed": seed}
        if is_logged(options.log, job):
            continue
        cost = measure(name, case, options.runs, seed)
        add_to_log(options.log, job | {"cost": cost})
        notify(f"{name}, {case} #{seed}: {cost:.3f}")

    log = pd.DataFrame(logged(options.log)).query("runs == @options.runs")
    cells = {key: with_error(costs) for key, costs in log.groupby(["task", "case"])["cost"]}
    rows = []
    for case in CASES:
        rows.append([case, *(cells.get((name, case), "-") for name in options.tasks)])
    echo_table(["", *options.tasks], rows, "<>")


if __name__ == "__main__":
    main()
