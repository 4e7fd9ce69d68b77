"""Orders the steps, measures them on fresh blocks, and confirms the fewest on others again."""

import itertools

import numpy as np

from solvers.parameters import Params
from tuning.judge.history import History
from tuning.judge.intervals import for_share, for_these_instances
from tuning.judge.judge import Judge
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats
from tuning.stages.ablation.changes import Changes
from tuning.stages.ablation.order import Predict, losses_without, ordered
from tuning.stages.ablation.side_by_side import LABEL, SideBySide
from tuning.stages.scheduler import Scheduler, Steps
from tuning.storage.ablation import SHARE_TO_KEEP, Ablation, Fewest, Step
from tuning.storage.judging import history_in, meetings_of


class Walk:
    """The way from the defaults to the recommendation.

    Args:
        scheduler: that of the ablation.
        judge: that of the study.
        recommended: the study's recommendation.
        blocks: each configuration runs on so many, and up to the end of that cycle.
    """

    def __init__(
        self, scheduler: Scheduler, judge: Judge, recommended: Params, blocks: int
    ) -> None:
        plan = scheduler.plan
        self._judge = judge
        self._record = scheduler.record
        self._changes = Changes(plan.target.space, recommended)
        self._role = "test" if plan.test else "train"

        def side_by_side(stage: Stage, instances: int) -> SideBySide:
            return SideBySide(scheduler, judge.objectives, stage, instances, blocks)

        self._ordering = side_by_side(Stage.ORDER, len(plan.train))
        self._measuring = side_by_side(Stage.PATH, len(plan.train))
        self._confirming = side_by_side(Stage.FEWEST, len(plan.test or plan.train))

    def ablation(self, number: int, predict: Predict) -> Steps[Ablation]:
        """Makes the whole ablation.

        Args:
            number: that of the recommendation in the record.
            predict: the model of the study's runs.
        """
        losses = yield from losses_without(self._changes, self._ordering)
        steps = yield from ordered(self._changes, self._ordering, predict, losses)
        points = [self._changes.params(made) for made in itertools.accumulate(steps, initial=[])]
        runs = yield from self._measuring.outcomes(points)
        costs = self._measuring.costs(runs)
        path = self._path(steps, points, runs, costs)

        gains = costs[0] - costs[-1]
        means = costs.mean(axis=(1, 2))
        fewest = None
        if gains.mean() > 0:
            made = yield from self._fewest(steps, means, losses)
            fewest = yield from self._confirmed(made)
        stages = (self._ordering, self._measuring, self._confirming)
        return Ablation(
            recommended=number,
            blocks=len(self._measuring.blocks),
            runs=sum(stage.run_count for stage in stages),
            baseline_cost=float(means[0]),
            gain=float(gains.mean()),
            interval=list(for_these_instances(gains, self._judge.is_deterministic)),
            path=path,
            fewest=fewest,
        )

    def _path(
        self, steps: list[list[str]], points: list[Params], runs: list[Outcomes], costs: Floats
    ) -> list[Step]:
        path = []
        for before, (name, *_) in enumerate(steps):
            after = before + 1
            share, interval = self._share(costs[before] - costs[after], costs[0] - costs[-1])
            also = _differences(points[before], points[after])
            also.pop(name, None)
            step = Step(
                parameter=name,
                value=self._changes.recommended[name],
                also=also,
                share=share,
                interval=interval,
                cost=float(costs[after].mean()),
                failed=int(np.isnan(self._judge.objectives.lead.costs(runs[after])).sum()),
            )
            path.append(step)
        return path

    def _fewest(
        self, steps: list[list[str]], means: Floats, losses: dict[str, float]
    ) -> Steps[list[str]]:
        """Gives the shortest start of the path that keeps enough, less the steps that it can spare.

        Small steps may have come before two changes that help only together.
        """
        most = means[0] - SHARE_TO_KEEP * (means[0] - means[-1])
        for count in np.flatnonzero(means <= most):
            start = list(itertools.chain(*steps[:count]))
            if (yield from self._may_be_offered(start)):
                break

        sizes = []
        for place, step in enumerate(steps[:count]):
            sizes.append(max(means[place] - means[place + 1], *(losses[name] for name in step)))
        needed = start
        room = most - means[count]
        for place in np.argsort(sizes, kind="stable"):
            shorter = [name for name in needed if name not in steps[place]]
            if sizes[place] <= room and shorter and self._changes.is_allowed(shorter):
                needed = shorter
                room -= max(sizes[place], 0)

        rivals = [self._changes.params(made) for made in ([], self._changes.names, needed)]
        defaults, recommended, shortened = yield from self._measuring.means(rivals)
        keeps_enough = defaults - shortened >= SHARE_TO_KEEP * (defaults - recommended)
        if keeps_enough and (yield from self._may_be_offered(needed)):
            return needed
        return start

    def _may_be_offered(self, made: list[str]) -> Steps[bool]:
        pair = [self._changes.params(made), self._changes.params([])]
        yield from self._measuring.outcomes(pair)
        history, baseline = self._histories(pair, self._measuring)
        return self._judge.assess(history, baseline).may_be_offered

    def _histories(self, configurations: list[Params], met_in: SideBySide) -> list[History]:
        """Gives all runs of configurations that have run side by side, the study's own too."""
        objectives = self._judge.objectives
        meetings = meetings_of(self._record.study(), {met_in.stage: len(met_in.blocks)})
        numbers = [self._record.number(params, LABEL) for params in configurations]
        return [history_in(self._record, objectives, number, meetings) for number in numbers]

    def _confirmed(self, made: list[str]) -> Steps[Fewest]:
        params = self._changes.params(made)
        pair = [params, self._changes.params([])]
        confirming = yield from self._confirming.outcomes([*pair, self._changes.recommended])
        fewest_costs, baseline_costs, recommended_costs = self._confirming.costs(confirming)
        share, interval = self._share(
            baseline_costs - fewest_costs, baseline_costs - recommended_costs
        )

        fewest, baseline = self._histories(pair, self._confirming)
        lead = self._judge.objectives.lead
        confirmation = self._judge.confirm(lead, fewest, baseline)[self._role]
        return Fewest(
            changes={name: params[name] for name in made if name in params},
            params=params,
            share=share,
            interval=interval,
            on=self._role,
            confirmation=confirmation.to_json(lead.wording.name),
        )

    def _share(self, part: Floats, whole: Floats) -> tuple[float | None, list[float] | None]:
        if not whole.mean() > 0:
            return None, None
        interval = for_share(part, whole, self._judge.is_deterministic)
        return float(part.mean() / whole.mean()), interval and list(interval)


def _differences(before: Params, after: Params) -> Params:
    return {name: value for name, value in after.items() if (name, value) not in before.items()}
