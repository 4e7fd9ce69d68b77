"""Orders the steps, measures them on fresh blocks, and confirms the fewest on others again."""

import itertools
import math

import numpy as np

from solvers.parameters import Params
from tuning.analysis.confirmation import Sides, confirm
from tuning.analysis.intervals import for_share, for_these_instances
from tuning.execution.scheduler import Scheduler
from tuning.objectives.objective import Objective, Outcomes
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats
from tuning.stages.ablation.changes import Changes
from tuning.stages.ablation.order import Predict, losses_without, ordered
from tuning.stages.ablation.trials import Trials
from tuning.storage.ablation import Ablation, Fewest, Step
from tuning.study.plan import Plan, Planned

KEPT = 0.95  # of the gain, by the fewest changes


class Walk:
    def __init__(
        self,
        plan: Plan[Planned],
        recommended: Params,
        scheduler: Scheduler,
        objective: Objective,
        blocks: int,
    ) -> None:
        """Each configuration runs on that many `blocks`, or up to the end of a cycle."""
        self._plan, self._objective = plan, objective
        self._changes = Changes(plan.target.space, recommended)
        counts = {Stage.ORDER: len(plan.train), Stage.PATH: len(plan.train)}
        counts[Stage.FEWEST] = len(plan.test or plan.train)
        seeds = {k: 1 if plan.is_deterministic else math.ceil(blocks / counts[k]) for k in counts}
        self._trials = {
            stage: Trials(scheduler, objective, stage, seeds[stage], count)
            for stage, count in counts.items()
        }

    def ablation(self, number: int, predict: Predict) -> Ablation:
        """`number` is the recommendation's in the record."""
        changes, trials = self._changes, self._trials[Stage.PATH]
        losses = losses_without(changes, self._trials[Stage.ORDER])
        steps = ordered(changes, self._trials[Stage.ORDER], predict, losses)
        points = [changes.params(made) for made in itertools.accumulate(steps, initial=[])]
        costs, evaluations = trials.costs(points), trials.evaluations(points)
        gains, path = costs[0] - costs[-1], list[Step]()
        for k, (name, *_) in enumerate(steps):
            share, interval = self._share(costs[k] - costs[k + 1], gains)
            also = _differences(points[k], points[k + 1])
            also.pop(name, None)
            step = Step(
                parameter=name,
                value=changes.recommended[name],
                also=also,
                share=share,
                interval=interval,
                cost=float(costs[k + 1].mean()),
                failed=int(np.isnan(self._objective.costs(evaluations[k + 1].outcomes)).sum()),
            )
            path.append(step)
        means = costs.mean(axis=(1, 2))
        fewest = self._confirmed(self._fewest(steps, means, losses)) if gains.mean() > 0 else None
        return Ablation(
            recommended=number,
            blocks=len(trials.blocks),
            runs=sum(one.runs for one in self._trials.values()),
            baseline_cost=float(means[0]),
            gain=float(gains.mean()),
            interval=list(for_these_instances(gains, self._plan.is_deterministic)),
            path=path,
            fewest=fewest,
        )

    def _fewest(self, steps: list[list[str]], means: Floats, losses: dict[str, float]) -> list[str]:
        """The shortest start of the path that keeps enough, less the steps that it can spare: small
        ones may have come before two changes that help only together."""
        most = means[0] - KEPT * (means[0] - means[-1])
        count = int(np.argmax(means <= most))
        start = list(itertools.chain(*steps[:count]))
        sizes = [
            max(means[k] - means[k + 1], *map(losses.__getitem__, steps[k])) for k in range(count)
        ]
        kept, room = start, most - means[count]
        for k in np.argsort(sizes, kind="stable"):
            shorter = [name for name in kept if name not in steps[k]]
            if sizes[k] <= room and shorter and self._changes.is_allowed(shorter):
                kept, room = shorter, room - max(sizes[k], 0)
        ends = [self._changes.params(made) for made in ([], self._changes.names, kept)]
        first, last, own = self._trials[Stage.PATH].means(ends)
        return kept if first - own >= KEPT * (first - last) else start

    def _confirmed(self, made: list[str]) -> Fewest:
        changes, trials = self._changes, self._trials[Stage.FEWEST]
        three = [changes.params(made), changes.params([]), changes.recommended]
        own, baseline, best = trials.costs(three)
        share, interval = self._share(baseline - own, baseline - best)
        role, nothing = "test" if self._plan.test else "train", Outcomes.joined([])
        sides = Sides(*(one.outcomes for one in trials.evaluations(three[:2])))
        alike = self._plan.is_deterministic
        found = confirm(
            self._objective, {role: sides}, Sides(nothing, nothing), is_deterministic=alike
        )
        return Fewest(
            changes={name: three[0][name] for name in made if name in three[0]},
            params=three[0],
            share=share,
            interval=interval,
            on=role,
            confirmation=found[role].to_json(self._objective.wording.name),
        )

    def _share(self, part: Floats, whole: Floats) -> tuple[float | None, list[float] | None]:
        if not whole.mean() > 0:
            return None, None
        interval = for_share(part, whole, self._plan.is_deterministic)
        return float(part.mean() / whole.mean()), interval and list(interval)


def _differences(before: Params, after: Params) -> Params:
    return {name: value for name, value in after.items() if (name, value) not in before.items()}
