"""An orthogonal array, the best level of each factor, and a runoff against the best row."""

import heapq
from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from solvers.parameters import Params, show_all
from swarmtune.errors import InputError, located
from tuning.designs.effects import design_matrix, effects_of, interactions_of, joint_effects
from tuning.designs.linear_graphs import array_with
from tuning.designs.response import filled_in
from tuning.objectives.front import MEMBERS, Constraints, choose_front
from tuning.objectives.objective import Objective
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats, Json
from tuning.space.space import Space
from tuning.storage.conclusion import Findings
from tuning.strategies.design import Design, seeds_of_each
from tuning.strategies.samplers import TaguchiSampler, smallest_sampler
from tuning.strategies.strategy import (
    NO_CONTEXT,
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
)
from tuning.study.schema import StrategyTable

_MAX_PREDICTIONS = 20_000
_WEIGHTINGS = 200  # of several objectives

Levels = tuple[int, ...]  # each factor's, by its number


class Taguchi(Design):
    _sampler: TaguchiSampler

    def __init__(
        self,
        space: Space,
        table: StrategyTable,
        instances: int,
        deterministic: bool = False,
        objectives: int = 1,
    ) -> None:
        table.allow("replicates", "array", "statistic", "interactions")
        super().__init__(space, table, instances, deterministic, objectives)
        if not space.factors():
            raise InputError(
                "there is nothing to tune: list two or more levels for a parameter. "
                'To run one configuration, use kind = "grid".'
            )
        with located("strategy"):
            self._sampler = smallest_sampler(space.factors(), table.array, table.interactions)
        self._interactions = interactions_of(list(space.factors()), table.interactions)
        counts = list(map(len, space.factors().values()))
        self._array = array_with(counts, self._interactions, len(self._sampler.rows))
        rows = [space.configuration(row.__getitem__) for row in self._sampler.rows]
        self._allowed = [params for params in rows if not space.forbids(params)]
        try:  # refuses now what the response table would refuse after the runs
            known = np.where(list(map(space.forbids, rows)), np.nan, 0)
            filled_in(self._array, known, self._interactions)
        except InputError as error:
            raise InputError(
                f'forbidden: {error} Use kind = "grid", a larger `array`, or other levels.'
            ) from None
        space.require_active(self._allowed)

    def settings(self) -> Json:
        array = f"L{len(self._sampler.rows)}"
        unusual: Json = {"statistic": "sn"} if self._statistic == "sn" else {}
        if self._interactions:
            names = list(self._space.factors())
            unusual["interactions"] = [[names[k] for k in pair] for pair in self._interactions]
        return {"kind": "taguchi", "replicates": self._replicates, "array": array, **unusual}

    def configurations(self) -> int:
        return len(set(map(show_all, self._allowed)))  # conditions can make rows alike

    def runs(self) -> dict[Stage, int]:
        blocks = self._blocks.stop
        rivals = 2 * MEMBERS if self._has_several else 2
        return {Stage.TUNE: self.configurations() * blocks, Stage.RUNOFF: rivals * blocks}

    def start(self, objective: Objective, seed: int, context: Context = NO_CONTEXT) -> None:
        super().start(objective, seed, context)
        self._runoff: Sequence[Evaluation] | None = None  # empty while it is under way

    def ask(self, recorded: list[Params] | None) -> Batch | None:
        if not self._rows or self._runoff is not None:
            return super().ask(recorded)
        self._runoff = []
        if self._has_several:
            predicted = self._predicted_front()
            rows = [self._told[k].request.params for k in self._choice(self._told).front]
        else:
            levels = self._best_levels(self._of_rows(self._losses(self._told)))
            predicted = [self._configuration(levels)] if levels else []
            rows = [self._best_row()]
        if not (predicted := [params for params in predicted if params not in rows]):
            return None
        # Main effects mislead where factors interact, and the best row's mean is partly luck.
        # So both run again, on seeds that neither was chosen by.
        rivals = [(one, "best levels") for one in predicted] + [(one, "best row") for one in rows]
        return Batch([Request(*rival, Stage.RUNOFF, self._blocks) for rival in rivals])

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        if self._rows:
            self._runoff = evaluations
        else:
            super().tell(evaluations)

    def recommend(self) -> Recommendation:
        response: Any = self._sampler.response_table(self._study)
        response["mean"] *= -1 if self._statistic == "sn" else 1
        rows = map(self._rows.get, range(len(self._sampler.rows)))
        findings: Findings = {
            "rows": [row[1] if row else None for row in rows],
            "response": response.to_dict("records"),
        }
        if self._has_several:
            return self._front(self._runoff or self._told, findings)
        if not self._runoff:
            return Recommendation(self._best_row(), findings)
        levels, row = self._runoff
        findings["runoff"] = {"best_levels": levels.configuration, "best_row": row.configuration}
        winner = self._runoff[int(np.argmin(self._losses(self._runoff)))]
        return Recommendation(winner.request.params, findings)

    @staticmethod
    def method(settings: Json, configurations: int, runs: int, cost: str) -> str:
        by = "signal-to-noise ratio" if settings.get("statistic") == "sn" else f"mean {cost}"
        pairs = ", ".join(" with ".join(pair) for pair in settings.get("interactions", []))
        return (
            f"We ran the rows of an {settings['array']} orthogonal array with "
            f"{seeds_of_each(settings, runs)}, and took each factor's level with the best {by}."
        ) + f" The array and that choice allowed for the interaction of {pairs}." * bool(pairs)

    def _of_rows(self, losses: Sequence[float] | Floats) -> Floats:
        """Given for the allowed rows, and filled in for the others."""
        found = np.full(len(self._array), np.nan)
        found[self._trials] = losses
        return filled_in(self._array, found, self._interactions)

    def _configuration(self, levels: Levels) -> Params:
        factors = self._space.factors().items()
        chosen = {name: values[at] for (name, values), at in zip(factors, levels, strict=True)}
        return self._space.configuration(chosen.__getitem__)

    def _predicted_front(self) -> list[Params]:
        """Among the best levels for many weighted sums of the objectives. Those miss the hollows
        of a front, so all that differs from them in one factor counts too."""
        means = self._means_and_errors(self._told)[0]
        is_positive = (means > 0).all(axis=0)  # then effects more often multiply than add
        scaled = np.log(means, out=means.copy(), where=is_positive)
        losses = np.column_stack(list(map(self._of_rows, scaled.T)))
        weights = np.random.default_rng(0).dirichlet([0.5] * means.shape[1], _WEIGHTINGS)
        weights /= np.where(losses.std(axis=0) > 0, losses.std(axis=0), 1)
        best = dict.fromkeys(filter(None, map(self._best_levels, weights @ losses.T)))
        near = {show_all(self._configuration(one)): one for k in best for one in self._around(k)}
        levels = [one for one in near.values() if not self._space.forbids(self._configuration(one))]
        if not levels:
            return []
        effects = effects_of(self._array, self._interactions)
        design = design_matrix(np.vstack([self._array, levels]), effects)
        fitted = design[len(losses) :] @ np.linalg.lstsq(design[: len(losses)], losses)[0]
        np.exp(fitted, out=fitted, where=is_positive)
        front = choose_front(fitted, np.zeros_like(fitted), Constraints.of(self._objectives)).front
        return [self._configuration(levels[row]) for row in front]

    def _around(self, levels: Levels) -> Iterator[Levels]:
        for k, count in enumerate(self._array.max(axis=0) + 1):
            yield from ((*levels[:k], other, *levels[k + 1 :]) for other in range(count))

    def _best_levels(self, losses: Floats) -> Levels | None:
        """Goes through combinations by their predicted cost, up to one that is not forbidden."""
        options, costs = zip(*self._ranked(losses), strict=True)
        queue = [(0.0, (0,) * len(options), 0)]
        for _ in range(_MAX_PREDICTIONS):
            if not queue:
                break
            loss, places, first_free = heapq.heappop(queue)
            chosen = ChainMap(*(options[i][place] for i, place in enumerate(places)))
            levels = tuple(chosen[factor] for factor in sorted(chosen))
            if not self._space.forbids(self._configuration(levels)):
                return levels
            for i in range(first_free, len(options)):  # reaches each combination by one path
                if places[i] < len(costs[i]):
                    worse = (*places[:i], places[i] + 1, *places[i + 1 :])
                    heapq.heappush(queue, (loss + costs[i][places[i]], worse, i))
        return None

    def _ranked(self, losses: Floats) -> Iterator[tuple[list[dict[int, int]], Floats]]:
        """For each factor, or group of linked ones: its choices from the best, and the steps of
        cost between them."""
        for group, costs in joint_effects(self._array, losses, self._interactions):
            if len(group) == 1:  # the fit's rounding would break ties at random
                column = self._array[:, group[0]]
                costs = np.bincount(column, losses) / np.bincount(column)
            order = np.argsort(costs, axis=None, kind="stable")[:_MAX_PREDICTIONS]
            places = np.transpose(np.unravel_index(order, costs.shape)).tolist()
            choices = [dict(zip(group, levels, strict=True)) for levels in places]
            yield choices, np.diff(costs.ravel()[order])
