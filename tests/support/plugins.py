"""One more kind for each seam, as a contributor would write it. They also meet the contracts."""

from tuning.objectives.objective import Objective, Wording
from tuning.runs.blocks import Stage
from tuning.strategies.design import DesignSettings
from tuning.strategies.selection import selection_for
from tuning.strategies.strategy import Batch, Recommendation, Request
from tuning.targets.evaluator import Evaluator
from tuning.targets.user_solver import UserSolver


class Loss(Objective):
    """An objective in the solver's own unit."""

    wording = Wording("loss", " kg", "kg", "A loss is the solver's own value.", "loss")

    def costs(self, outcomes):
        figures = outcomes.figure(self.figure)
        return -figures if self.direction == "maximize" else figures

    def method(self):
        return "We measured a run by its loss."


class Distance(UserSolver):
    """A target whose value is how far `x` is from a number, as in `distance = 2`."""

    key = "distance"
    needs_runner = False

    def _inspect(self, source, declared, limits, listed):
        self.name = "distance"
        self._best = source
        return {"distance": source}, []

    def evaluator(self, *, ships=False, verbose=False):
        return _DistanceEvaluator(self._best)

    @staticmethod
    def arguments(revision, names, params):
        return [f"{name}:{value}" for name, value in params.items()]


class _DistanceEvaluator(Evaluator):
    def __init__(self, best):
        self._best = best

    def evaluate(self, instance, task):
        value = 10 + abs(task.params["x"] - self._best) + task.seed % 7 / 70
        return task.reader.read(value, task.limits, seconds=0.0)


class BackwardsSettings(DesignSettings):
    """The table `[strategy]` of `Backwards`. Its only key is `replicates`."""

    def to_json(self):
        return self.model_dump()

    def method(self, configurations, runs, cost, findings):
        return f"We went backwards through {configurations} configurations."


class Backwards:
    """A strategy that tries every allowed combination, the last one first, a batch for each."""

    table = BackwardsSettings

    def __init__(self, settings, problem):
        self.settings = settings
        self._instances = problem.instances
        space = problem.space
        self._rows = [row for row in space.combinations() if not space.forbids(row)][::-1]
        self._blocks = range(problem.instances * settings.replicates)

    def configurations(self):
        return len(self._rows)

    def runs(self):
        return {Stage.TUNE: len(self._rows) * len(self._blocks)}

    def least_runs(self):
        return len(self._blocks)

    def start(self, context):
        self._judge = context.judge
        self._waiting = list(self._rows)
        self._told = []

    def ask(self, recorded, size=None):
        if not self._waiting:
            return None
        return Batch([Request(self._waiting.pop(0), "row", Stage.TUNE, self._blocks)])

    def tell(self, evaluations):
        self._told += [evaluation for evaluation in evaluations if evaluation.is_whole]

    def recommend(self):
        candidates = self._judge.candidates([evaluation.outcomes for evaluation in self._told])
        selection = selection_for(self._judge.objectives, "mean", self._instances)
        rows = selection.best_rows(self._told, candidates).front
        best, *others = (self._told[row].request.params for row in rows)
        return Recommendation(best, other_members=others)


class Reversing:
    """An executor that answers all waiting runs at once, the last one first."""

    in_background = False

    def __init__(self, plan, options):
        self._plan = plan

    def workers(self):
        return 1

    def collect(self, queue, patience):
        evaluator = self._plan.target.evaluator()
        tasks = [queue.take() for _ in range(len(queue))]
        runs = []
        for task in reversed(tasks):
            instance = self._plan.instances[task.instance].packed(ships=False)
            runs.append(task.finished(evaluator.evaluate(instance, task), "here"))
        return runs

    def close(self):
        pass
