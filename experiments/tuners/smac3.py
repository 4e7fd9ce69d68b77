"""SMAC3's facade for algorithm configuration, asking outside_peers.py for its runs.

It imports nothing of ours, so that it can run in an environment of its own.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from ConfigSpace import Categorical, ConfigurationSpace, Float, InCondition, Integer
from smac import AlgorithmConfigurationFacade, Scenario
from smac.intensifier.intensifier import Intensifier
from smac.model.random_forest.random_forest import EPMRandomForest
from smac.runhistory import TrialInfo


def settings(config: Any) -> str:
    return " ".join(f"{name}={value}" for name, value in config.items())


def target(config: Any, instance: str, seed: int) -> float:
    print("run", instance, seed, settings(config), flush=True)
    return float(input())


def predict_at_once(forest: Any, configurations: Any, features: Any, log_y: bool) -> Any:
    """The numbers of SMAC's own method, from one call for each tree and all instances."""
    pairs = [np.tile(configurations, (len(features), 1)), features.repeat(len(configurations), 0)]
    rows, count = np.hstack(pairs).astype(np.float32), len(features)
    each = (tree.tree_.predict(rows).reshape(count, -1) / count for tree in forest.estimators_)
    return np.column_stack([sum(by_instance) for by_instance in each])


def next_trials(
    racer: Any, config: Any, *, N: Any = None, from_keys: Any = None, shuffle: bool = True
) -> Any:
    """The trials of SMAC's own method, found in sets. It searches lists, in quadratic time."""
    history, keys = racer.runhistory, racer.get_instance_seed_keys_of_interest()
    if from_keys is not None:
        wanted = {key.get_instance_seed_key() for key in from_keys}
        keys = [key for key in keys if key in wanted]
    made = history.get_instance_seed_budget_keys(config, highest_observed_budget_only=False)
    taken = {one.get_instance_seed_key() for one in [*made, *history.get_running_trials(config)]}
    left = [key for key in keys if key not in taken]
    left = racer._reorder_instance_seed_keys(left) if shuffle else left
    count = None if N is None else N - (len(keys) - len(left))
    return [TrialInfo(config, key.instance, key.seed) for key in left[:count]]


def main() -> None:
    job = json.loads(Path("job.json").read_text())
    space = ConfigurationSpace(seed=job["seed"])
    for name, entry in job["parameters"].items():
        default = job["start"].get(name)
        if "levels" in entry:
            space.add(Categorical(name, entry["levels"], default=default))
        else:
            kind, bounds = Integer if entry["whole"] else Float, (entry["low"], entry["high"])
            space.add(kind(name, bounds, log=entry["log"], default=default))
        if "parent" in entry:
            space.add(InCondition(space[name], space[entry["parent"]], entry["among"]))
    features = {str(k): [float(k)] for k in range(job["instances"])}
    scenario = Scenario(
        space,
        instances=list(features),
        instance_features=features,
        n_trials=job["runs"],
        seed=job["seed"],
    )
    facade = AlgorithmConfigurationFacade(scenario, target, logging_level=40, overwrite=True)
    # These three save time, and change no choice.
    facade.optimizer.save = lambda: None
    EPMRandomForest.predict_marginalized_over_instances_batch = predict_at_once
    Intensifier._get_next_trials = next_trials
    print("best", settings(facade.optimize()), flush=True)


if __name__ == "__main__":
    main()
