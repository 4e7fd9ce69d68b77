"""The worked examples on solvers that others wrote, run just as their study files say."""

import math
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from solvers.parameters import Params, show_all
from tuning.execution.attempt import attempt
from tuning.runs.blocks import Stage
from tuning.strategies.registry import plan_of
from tuning.study.study import Study
from tuning.targets.evaluator import Outcome

OWN = Path(__file__).parents[1] / "own"
GENERATORS = {  # of each example's instances
    "cadical": "formulas.py",
    "cp-sat": "shops.py",
    "scip": "knapsacks.py",
    "pyvrp": "clients.py",
}


def set_up(name: str, parent: Path) -> Study:
    """A copy of the example, with its instances."""
    folder = shutil.copytree(OWN / name, parent / name)
    subprocess.run([sys.executable, GENERATORS[name]], cwd=folder, check=True)
    return Study.load(folder / "study.toml")


class Example:
    """Its solver counts work and not seconds, so no run has to be made twice."""

    def __init__(self, name: str) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        self.plan = plan_of(set_up(name, Path(self._scratch.name)))
        self._evaluator = self.plan.target.evaluator()
        with chdir(self.plan.study.folder):  # setting up would leave the process there
            self._evaluator.set_up("")
        self._made: dict[tuple[str, int, int, float | None], Outcome] = {}

    def time(self, params: Params, instance: int, seed: int, limit: float) -> float:
        """A solver may pass its limit before it notices. That is unsolved for every tuner."""
        outcome = self._run(params, instance, seed, limit)
        time = outcome.figure(self.plan.goal.figure)
        return float(time) if outcome.status == "ok" and time < limit else math.inf

    def gap(self, params: Params, instance: int, seed: int) -> float:
        """To one run of the defaults, since no optimum is known."""
        value = self._fresh_run(params, instance, seed, None).value
        reference = self._run(self.plan.target.space.baseline(), instance, 0, None).value
        assert value and reference
        return 100 * (value / reference - 1)

    def _run(self, params: Params, instance: int, seed: int, limit: float | None) -> Outcome:
        key = show_all(params), instance, 0 if self.plan.is_deterministic else seed, limit
        if key not in self._made:
            self._made[key] = self._fresh_run(params, instance, seed, limit)
        return self._made[key]

    def _fresh_run(self, params: Params, instance: int, seed: int, limit: float | None) -> Outcome:
        task = self.plan.task(0, params, Stage.TUNE, 0, limit)._replace(seed=seed)
        packed = self.plan.instances[instance].packed(ships=False)
        with chdir(self.plan.study.folder):
            self._evaluator.prepare(packed, task)
            return attempt(self._evaluator, packed, task)
