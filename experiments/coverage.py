"""How often the confirmation claims a gain where there is none, and how often it finds one.

python -m experiments.coverage [--studies 1000] [--runs 200] [--searches]

The confirmation's runs have no part in the choice, so the first tables need no strategy: a rival
meets the defaults on as many blocks as a study of `runs` gives them. With `--searches`, each study
is whole: a search on pure noise picks its luckiest configuration, and that is judged.
"""

import argparse
import math
from collections import Counter

import numpy as np

import tuning
from experiments.situations import SITUATIONS, Situation
from experiments.tuners.ours import GivenGap, TaskScheduler
from experiments.tuners.tasks import Task
from solvers.parameters import Params, show_all
from tuning.judge.confirmation import ENOUGH_INSTANCES, Sides, confirm
from tuning.cli.terminal import echo, echo_table
from tuning.objectives.gap import Gap
from tuning.objectives.mean import Mean
from tuning.objectives.objective import Outcomes
from tuning.objectives.references import BEST_FOUND, InstanceRow, References
from tuning.runs.blocks import Stage
from tuning.stages.confirming import conclude
from tuning.storage.conclusion import Confirmation
from tuning.strategies.registry import plan_of
from tuning.study.confirmation import sizes

INSTANCES = (2, 3, 5, 6, 12, 30, 200)
GAIN = 1.5  # for the power; a run's noise has a deviation of about 1
SEARCH_RUNS = 32


def confirmed(
    situation: Situation, instances: int, runs: int, gain: float, rng: np.random.Generator
) -> Confirmation:
    """On test instances whose values are about 100."""
    blocks = sizes(runs, {Stage.TEST: instances}, None, situation.is_deterministic)[Stage.TEST]
    used = min(blocks, instances)
    effects, levels = situation.effects(rng, used), np.full(used, 100.0)
    if used < ENOUGH_INSTANCES:
        effects -= effects.mean()
    levels[0] *= not situation.has_zero
    on = np.arange(blocks) % used
    ours = (levels + effects - gain)[on] + situation.ours(rng, blocks)
    values = ours, levels[on] + situation.baseline(rng, blocks)
    if situation.sizes:
        units = rng.lognormal(0, situation.sizes, used)[on]
        values = values[0] * units, values[1] * units
    rows = [InstanceRow(k, str(k), "test", "", 0, BEST_FOUND) for k in range(used)]
    objective = (Gap if situation.has_zero else Mean)(References(rows, "minimize"))
    sides = Sides(*(Outcomes.of(on, own) for own in values))
    nothing = Sides(Outcomes.joined([]), Outcomes.joined([]))
    found = confirm(
        objective, {"test": sides}, nothing, is_deterministic=situation.is_deterministic
    )
    return found["test"]


def better(situation: Situation, instances: int, runs: int, gain: float, studies: int) -> float:
    """In percent of the studies."""
    rng = np.random.default_rng(instances)
    found = (confirmed(situation, instances, runs, gain, rng) for _ in range(studies))
    return 100 * sum(one.verdict == "better" for one in found) / studies


def noise(params: Params, instance: int, seed: int) -> float:
    """Skewed, as solvers' gaps are, and up to four times as wide on one instance as on another."""
    chance = np.random.default_rng([seed, *show_all(params).encode()])
    return (1 + instance % 4) * chance.lognormal(0, 0.5)


def verdicts(instances: int, studies: int) -> Counter[str]:
    study = tuning.Study(
        name="noise",
        solver="bfoa",
        instances=[f"mkp-2x5-0.5-{k}" for k in range(instances)],
        parameters={"N": {"low": 4, "high": 200}, "b": {"low": 5.0, "high": 100.0}},
        strategy={"runs": SEARCH_RUNS},
    )
    plan, found = plan_of(study), Counter[str]()
    task = Task(plan.target.space, list(range(instances)), [], noise)
    for seed in range(studies):
        scheduler = TaskScheduler(task, instances * 10**6 + seed)
        conclusion = conclude(plan, scheduler.run(plan.strategy), scheduler, GivenGap())
        found[conclusion.confirmation.verdict] += 1
    return found


def show_searches(studies: int) -> None:
    rows = []
    for instances in (1, 3, 10, 50):
        found = verdicts(instances, studies)
        compared = studies - found["same"]
        shares = [found[verdict] / compared for verdict in ("better", "worse")]
        cells = [f"{100 * p:.1f} ± {100 * math.sqrt(p * (1 - p) / compared):.1f}" for p in shares]
        rows.append([instances, found["same"], compared, *cells])
    echo_table(["instances", "kept the defaults", "compared", "better (%)", "worse (%)"], rows, ">")


def show_situations(runs: int, studies: int) -> None:
    echo(f"`better`, in percent: with no true gain / with a gain of {GAIN}, by test instances")
    rows = [[name] for name in SITUATIONS]
    for row, situation in zip(rows, SITUATIONS.values(), strict=True):
        for instances in INSTANCES:
            row.append(f"{better(situation, instances, runs, 0, studies):.1f}")
            if situation.can_gain:
                row[-1] += f" / {better(situation, instances, runs, GAIN, studies):.0f}"
    echo_table(["situation", *map(str, INSTANCES)], rows, "<>")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=200, help="of the tuning, which size the rest")
    parser.add_argument("--searches", action="store_true")
    options = parser.parse_args()
    if options.searches:
        show_searches(options.studies)
    else:
        show_situations(options.runs, options.studies)


if __name__ == "__main__":
    main()
