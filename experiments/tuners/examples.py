"""Studies of solvers that others wrote, run just as their study files say."""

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
from tuning.runs.limits import RunLimits
from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import RunKey
from tuning.study.planning import plan_of
from tuning.study.study import Study

GENERATORS = {  # of each example's instances
    "cadical": "formulas.py",
    "cp-sat": "shops.py",
    "scip": "knapsacks.py",
    "pyvrp": "clients.py",
}


def folder_of(name: str) -> Path:
    """Gives an example's folder. PyVRP's is also the manual's pattern for a solver of one's own."""
    if name == "pyvrp":
        return Path(__file__).parents[1] / "own" / name
    return Path(__file__).parent / "counted" / name


def set_up(name: str, parent: Path) -> Study:
    """Copies an example into the folder `parent`, generates its instances, and gives its study."""
    folder = shutil.copytree(folder_of(name), parent / name)
    subprocess.run([sys.executable, GENERATORS[name]], cwd=folder, check=True)
    return Study.load(folder / "study.toml")


class Example:
    """Makes an example's runs. Its solver counts work and not seconds, so none is made twice."""

    def __init__(self, name: str) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        self.plan = plan_of(set_up(name, Path(self._scratch.name)))
        self._evaluator = self.plan.target.evaluator()
        with chdir(self.plan.study.folder):  # setting up would leave the process there
            self._evaluator.set_up("")
        self._made: dict[tuple[str, int, int, float | None], Outcome] = {}

    def time(self, params: Params, instance: int, seed: int, limit: float) -> float:
        """Gives a run's time to solve, which is infinite unless it is below the limit.

        A solver may pass its limit before it notices. That is unsolved for every tuner.
        """
        outcome = self._run(params, instance, seed, limit)
        time = outcome.figure(self.plan.objectives.lead.figure)
        if outcome.status == Status.OK and time < limit:
            return float(time)
        return math.inf

    def gap(self, params: Params, instance: int, seed: int, fidelity: int | None = None) -> float:
        """Gives a run's gap to one run of the defaults, since no optimum is known."""
        value = self._fresh_run(params, instance, seed, RunLimits(fidelity=fidelity)).value
        reference = self._run(self.plan.target.space.baseline(), instance, 0, None).value
        assert value and reference
        return 100 * (value / reference - 1)

    def _run(self, params: Params, instance: int, seed: int, limit: float | None) -> Outcome:
        deciding_seed = 0 if self.plan.is_deterministic else seed
        key = (show_all(params), instance, deciding_seed, limit)
        if key not in self._made:
            self._made[key] = self._fresh_run(params, instance, seed, RunLimits(cutoff=limit))
        return self._made[key]

    def _fresh_run(self, params: Params, instance: int, seed: int, limits: RunLimits) -> Outcome:
        task = self.plan.task(RunKey(0, Stage.TUNE, 0), params, limits)
        task = task._replace(seed=seed)
        packed = self.plan.instances[instance].packed(ships=False)
        with chdir(self.plan.study.folder):
            self._evaluator.prepare(packed, task)
            return attempt(self._evaluator, packed, task)
