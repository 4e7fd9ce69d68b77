"""SMAC3's facade for algorithm configuration, asking outside_peers.py for its runs.

It imports nothing of ours, so that it can run in an environment of its own.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from ConfigSpace import Categorical, Configuration, ConfigurationSpace, Float, InCondition, Integer
from smac import AlgorithmConfigurationFacade, Callback, Scenario
from smac.intensifier.intensifier import Intensifier
from smac.model.random_forest.random_forest import EPMRandomForest
from smac.multi_objective.parego import ParEGO
from smac.runhistory import TrialInfo

PENALTY = 10
MOST_RUNS = 100_000
MOST_LEAVES = 5_000  # never reached here; each tree would set memory aside for a million


def settings(config: Any) -> str:
    """Writes a configuration as words of the form NAME=VALUE."""
    return " ".join(f"{name}={value}" for name, value in config.items())


def ask(config: Any, instance: str, seed: int, limit: float = math.inf) -> Any:
    """Has the other process make a run, and gives its cost, or a list of several."""
    print("run", instance, seed, limit, settings(config), flush=True)
    costs = list(map(float, input().split()))
    if len(costs) == 1:
        return costs[0]
    return costs


def target(config: Any, instance: str, seed: int) -> Any:
    """Makes a run without a limit, for SMAC."""
    return ask(config, instance, seed)


class TimeLimit(Callback):  # type: ignore[misc]
    """SMAC has no budget in a solver's own unit of time, so this ends it."""

    def __init__(self, budget: float, cutoff: float) -> None:
        self._left = budget
        self._cutoff = cutoff

    def target(self, config: Any, instance: str, seed: int, cutoff: float) -> float:
        """A capped run costs its cap and one more, as in SMAC's example of adaptive capping."""
        limit = min(max(math.ceil(min(cutoff, self._cutoff)), 1), self._cutoff)
        time: float = ask(config, instance, seed, limit)
        self._left -= min(time, limit)
        if limit < self._cutoff:
            return min(time, limit + 1)
        return min(time, PENALTY * limit)

    def on_tell_end(self, smbo: Any, info: Any, value: Any) -> bool:
        return self._left > 0


def predict_at_once(forest: Any, configurations: Any, features: Any, log_y: bool) -> Any:
    """Gives the numbers of SMAC's own method, from one call for each tree and all instances."""
    pairs = [np.tile(configurations, (len(features), 1)), features.repeat(len(configurations), 0)]
    rows = np.hstack(pairs).astype(np.float32)
    count = len(features)
    by_tree = (tree.tree_.predict(rows).reshape(count, -1) / count for tree in forest.estimators_)
    return np.column_stack([sum(by_instance) for by_instance in by_tree])


def next_trials(
    racer: Any, config: Any, *, N: Any = None, from_keys: Any = None, shuffle: bool = True
) -> Any:
    """Gives the trials of SMAC's own method, by sets. It searches lists, in quadratic time."""
    history = racer.runhistory
    keys = racer.get_instance_seed_keys_of_interest()
    if from_keys is not None:
        wanted = {key.get_instance_seed_key() for key in from_keys}
        keys = [key for key in keys if key in wanted]
    made = history.get_instance_seed_budget_keys(config, highest_observed_budget_only=False)
    running = history.get_running_trials(config)
    taken = {trial.get_instance_seed_key() for trial in [*made, *running]}
    left = [key for key in keys if key not in taken]
    if shuffle:
        left = racer._reorder_instance_seed_keys(left)
    if N is not None:
        left = left[: N - (len(keys) - len(left))]
    more = {}
    if racer.uses_cutoffs and left:
        more = {"additional_info": {"cutoff": racer._get_adaptivecapping_budget(config, left)}}
    return [TrialInfo(config, key.instance, key.seed, **more) for key in left]


def is_same(config: Any, other: Any) -> bool:
    """Compares as ConfigSpace does, but reads each side out once. SMAC searches long lists."""
    if not isinstance(other, Configuration):
        return False
    for side in (config, other):
        if not hasattr(side, "read_out"):
            side.read_out = dict(side)
    return bool(config.read_out == other.read_out)


def space_of(job: dict[str, Any]) -> Any:
    """Gives the job's parameters as a space of ConfigSpace."""
    space = ConfigurationSpace(seed=job["seed"])
    for name, entry in job["parameters"].items():
        default = job["start"].get(name)
        if "levels" in entry:
            space.add(Categorical(name, entry["levels"], default=default))
        else:
            kind = Integer if entry["whole"] else Float
            space.add(kind(name, (entry["low"], entry["high"]), log=entry["log"], default=default))
        if "parent" in entry:
            space.add(InCondition(space[name], space[entry["parent"]], entry["among"]))
    return space


def main() -> None:
    job = json.loads(Path("job.json").read_text())
    is_for_a_front = job["objectives"] > 1
    objectives: str | list[str] = "cost"
    if is_for_a_front:
        objectives = ["gap", "seconds"]
    function: Any = target
    trials = job["budget"]
    callbacks = []
    if job["cutoff"]:
        time_limit = TimeLimit(job["budget"], job["cutoff"])
        function = time_limit.target
        trials = MOST_RUNS
        callbacks.append(time_limit)

    features = {str(k): [float(k)] for k in range(job["instances"])}
    scenario = Scenario(
        space_of(job),
        objectives=objectives,
        instances=list(features),
        instance_features=features,
        n_trials=trials,
        deterministic=job["deterministic"],
        adaptive_capping=bool(job["cutoff"]),  # its `runtime_cutoff` would also limit a sum of runs
        seed=job["seed"],
    )
    model = AlgorithmConfigurationFacade.get_model(scenario)
    options = {"callbacks": callbacks, "logging_level": 40, "overwrite": True}
    if is_for_a_front:
        options["multi_objective_algorithm"] = ParEGO(scenario)
    facade = AlgorithmConfigurationFacade(scenario, function, model=model, **options)

    # These save time, and change no choice.
    model._rf_opts["max_leaf_nodes"] = MOST_LEAVES
    Configuration.__eq__ = is_same
    ConfigurationSpace.__deepcopy__ = lambda space, memo: space
    facade.optimizer.save = lambda: None
    EPMRandomForest.predict_marginalized_over_instances_batch = predict_at_once
    Intensifier._get_next_trials = next_trials

    best = facade.optimize()
    if not is_for_a_front:
        best = [best]
    print("best", " | ".join(map(settings, best)), flush=True)


if __name__ == "__main__":
    main()
