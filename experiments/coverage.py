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
from experiments.tuners.in_memory import FormulaExecutor, run_whole_study, scheduler_in_memory
from experiments.tuners.ours import as_benchmark
from solvers.parameters import show_all
from tuning.cli.terminal import echo, echo_table
from tuning.judge.confirmation import BETTER, ENOUGH_INSTANCES, SAME, WORSE, Confirmation
from tuning.judge.history import History
from tuning.judge.judge import Judge
from tuning.objectives.objective import ObjectiveSettings
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import BEST_FOUND, InstanceRow, References
from tuning.runs.blocks import Stage
from tuning.study.confirmation import sizes
from tuning.study.planning import plan_of
from tuning.targets.task import Task

INSTANCES = (2, 3, 5, 6, 12, 30, 200)
GAIN = 1.5  # for the power; a run's noise has a deviation of about 1
SEARCH_RUNS = 32


def confirmed(
    situation: Situation, instances: int, runs: int, gain: float, rng: np.random.Generator
) -> Confirmation:
    """Draws one confirmation on test instances whose values are about 100, and has it judged.

    Args:
        situation: how the values of the rival and of the defaults are drawn.
        instances: how many test instances there are.
        runs: of the tuning, which decide the number of blocks.
        gain: by how much the rival is truly better.
        rng: the source of all draws.
    """
    blocks = sizes(runs, {Stage.TEST: instances}, None, situation.is_deterministic)[Stage.TEST]
    used = min(blocks, instances)
    effects = situation.effects(rng, used)
    if used < ENOUGH_INSTANCES:  # the verdict is then for these very instances
        effects -= effects.mean()
    levels = np.full(used, 100.0)
    if situation.has_zero:
        levels[0] = 0

    instance_of = np.arange(blocks) % used
    rival_values = (levels + effects - gain)[instance_of] + situation.ours(rng, blocks)
    baseline_values = levels[instance_of] + situation.baseline(rng, blocks)
    if situation.sizes:
        units = rng.lognormal(0, situation.sizes, used)[instance_of]
        rival_values *= units
        baseline_values *= units

    rival = History(confirming={"test": Outcomes.of(instance_of, {"value": rival_values})})
    baseline = History(confirming={"test": Outcomes.of(instance_of, {"value": baseline_values})})
    judge = _judge_for(situation, used)
    return judge.confirm(judge.objectives.lead, rival, baseline)["test"]


def _judge_for(situation: Situation, instances: int) -> Judge:
    rows = [InstanceRow(k, str(k), "test", "", 0, BEST_FOUND) for k in range(instances)]
    settings = ObjectiveSettings(kind="gap" if situation.has_zero else "mean")
    objectives = Objectives({"value": settings}, references=References(rows, "minimize"))
    return Judge(objectives, situation.is_deterministic)


def better(situation: Situation, instances: int, runs: int, gain: float, studies: int) -> float:
    """Gives the percentage of so many studies in which `confirmed` calls the rival better."""
    rng = np.random.default_rng(instances)
    drawn = [confirmed(situation, instances, runs, gain, rng).verdict for _ in range(studies)]
    return 100 * drawn.count(BETTER) / studies


def noise(run: Task) -> float:
    """Gives a gap that is pure luck.

    It is skewed, as solvers' gaps are, and up to four times as wide on one instance as on another.
    """
    chance = np.random.default_rng([run.seed, *show_all(run.params).encode()])
    return (1 + run.instance % 4) * chance.lognormal(0, 0.5)


def verdicts(instances: int, studies: int) -> Counter[str]:
    """Counts the verdicts of so many whole searches on pure noise."""
    study = tuning.Study(
        name="noise",
        solver="bfoa",
        instances=[f"mkp-2x5-0.5-{k}" for k in range(instances)],
        parameters={"N": {"low": 4, "high": 200}, "b": {"low": 5.0, "high": 100.0}},
        strategy={"runs": SEARCH_RUNS},
    )
    plan = plan_of(study)
    counts = Counter[str]()
    for number in range(studies):
        with scheduler_in_memory(as_benchmark(plan, instances * 10**6 + number)) as scheduler:
            conclusion = run_whole_study(scheduler, FormulaExecutor(noise))
        counts[conclusion.confirmation.verdict] += 1
    return counts


def show_searches(studies: int) -> None:
    """Prints how often a search on pure noise ends in each verdict."""
    rows = []
    for instances in (1, 3, 10, 50):
        counts = verdicts(instances, studies)
        compared = studies - counts[SAME]
        shares = [_percentage(counts[verdict], compared) for verdict in (BETTER, WORSE)]
        rows.append([instances, counts[SAME], compared, *shares])
    echo_table(["instances", "kept the defaults", "compared", "better (%)", "worse (%)"], rows, ">")


def _percentage(count: int, total: int) -> str:
    share = count / total
    error = math.sqrt(share * (1 - share) / total)
    return f"{100 * share:.1f} ± {100 * error:.1f}"


def show_situations(runs: int, studies: int) -> None:
    """Prints how often the rival is called better in each situation."""
    echo(f"`better`, in percent: with no true gain / with a gain of {GAIN}, by test instances")
    rows = []
    for name, situation in SITUATIONS.items():
        row = [name]
        for instances in INSTANCES:
            cell = f"{better(situation, instances, runs, 0, studies):.1f}"
            if situation.can_gain:
                cell += f" / {better(situation, instances, runs, GAIN, studies):.0f}"
            row.append(cell)
        rows.append(row)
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
