"""DEHB and SMAC3's facade for fidelities, asking outside_peers.py for their runs.

Of ours it imports only the script beside it, so that it can run in an environment of its own.
"""

import json
import statistics
from pathlib import Path
from typing import Any

from dehb import DEHB
from smac import MultiFidelityFacade, Scenario
from smac.runhistory import TrialValue
from smac3 import MOST_LEAVES, MOST_RUNS, ask, settings, space_of


class Trials:
    """Makes trials, for as long as the budget allows."""

    def __init__(self, job: dict[str, Any]) -> None:
        self._blocks = job["blocks"]
        _, self._high = job["fidelities"]
        self._left = job["budget"]

    def mean(self, config: Any, fidelity: float) -> float | None:
        """Gives a trial's mean over the blocks, or None if it would pass the budget."""
        fidelity = round(fidelity)
        self._left -= len(self._blocks) * fidelity / self._high
        if self._left < 0:
            return None
        return statistics.fmean(ask(config, *block, fidelity) for block in self._blocks)


def by_dehb(job: dict[str, Any]) -> Any:
    """Gives the best trial at the highest fidelity that was reached."""
    low, high = job["fidelities"]
    space = space_of(job)
    dehb = DEHB(cs=space, min_fidelity=low, max_fidelity=high, n_workers=1, seed=job["seed"])
    dehb.save_freq = "end"
    trials = Trials(job)
    made: list[tuple[int, float, Any]] = []
    while True:
        trial = dehb.ask()
        mean = trials.mean(trial["config"], trial["fidelity"])
        if mean is None:
            return min(made, key=lambda entry: entry[:2])[-1]
        dehb.tell(trial, {"fitness": mean, "cost": trial["fidelity"]})
        made.append((-round(trial["fidelity"]), mean, trial["config"]))


def by_smac(job: dict[str, Any]) -> Any:
    """Gives the incumbent."""
    low, high = job["fidelities"]
    scenario = Scenario(
        space_of(job),
        deterministic=True,  # all trials have the same blocks
        n_trials=MOST_RUNS,
        min_budget=low,
        max_budget=high,
        use_default_config=True,
        seed=job["seed"],
    )
    model = MultiFidelityFacade.get_model(scenario)
    facade = MultiFidelityFacade(scenario, None, model=model, logging_level=40, overwrite=True)
    model._rf_opts["max_leaf_nodes"] = MOST_LEAVES  # this saves time, and changes no choice
    trials = Trials(job)
    while True:
        trial = facade.ask()
        mean = trials.mean(trial.config, trial.budget)
        if mean is None:
            return facade.intensifier.get_incumbent()
        facade.tell(trial, TrialValue(mean), save=False)


def main() -> None:
    job = json.loads(Path("job.json").read_text())
    best = by_dehb(job) if job["peer"] == "dehb" else by_smac(job)
    print("best", settings(best), flush=True)


if __name__ == "__main__":
    main()
