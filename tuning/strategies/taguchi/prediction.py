"""The configurations that an orthogonal array's effects predict to be best."""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params, show_all
from swarmtune.errors import InputError
from tuning.designs.effects import Effect, design_matrix, effects_of, joint_effects
from tuning.designs.response import filled_in, level_means
from tuning.objectives.front import Constraints, choose_front
from tuning.space.parameter import Floats, Ints
from tuning.space.space import Space

MAX_PREDICTIONS = 20_000
WEIGHTINGS = 200  # of several objectives

Combination = tuple[int, ...]  # each factor's level, by its number


class _Ranked(NamedTuple):
    """The choices for one factor, or for a group that interactions link, with the best first."""

    choices: list[dict[int, int]]  # the level of each of those factors
    steps: Floats  # of cost, from each choice to the next


class Predictor:
    """Predicts from the results of an array's allowed rows.

    Args:
        space: that of the study.
        array: the level numbers in each row.
        interactions: the pairs of factors that it keeps clear.

    Attributes:
        allowed: the configurations of the rows that are not forbidden.
    """

    def __init__(self, space: Space, array: Ints, interactions: Sequence[Effect]) -> None:
        self._space = space
        self._factors = space.factors()
        self._array = array
        self._interactions = interactions
        configurations = [self._configuration(row) for row in self._array.tolist()]
        self._is_allowed = np.array([not space.forbids(params) for params in configurations])
        self.allowed = [params for params in configurations if not space.forbids(params)]
        try:  # refuses now what the response table would refuse after the runs
            self._of_all_rows(np.zeros(len(self.allowed)))
        except InputError as error:
            raise InputError(
                f'forbidden: {error} Use kind = "grid", a larger `array`, or other levels.'
            ) from None

    def named_interactions(self) -> list[list[str]]:
        """Gives each interaction as the names of its two factors."""
        names = list(self._factors)
        return [[names[factor] for factor in pair] for pair in self._interactions]

    def best(self, losses: Sequence[float]) -> list[Params]:
        """Gives the allowed combination with the least predicted loss, if one is found.

        Args:
            losses: one for each allowed row.
        """
        combination = self._best_combination(self._of_all_rows(losses))
        if combination is None:
            return []
        return [self._configuration(combination)]

    def front(self, means: Floats, constraints: Constraints) -> list[Params]:
        """Gives the predicted front among the best levels for many weighted sums of the objectives.

        Those miss the hollows of a front, so all that differs from them in one factor counts too.

        Args:
            means: a row for each allowed row of the array, and a column for each objective.
            constraints: those of the study.
        """
        is_positive = (means > 0).all(axis=0)  # then effects more often multiply than add
        scaled = np.log(means, out=means.copy(), where=is_positive)
        losses = np.column_stack([self._of_all_rows(column) for column in scaled.T])
        combinations = self._near_the_front(losses)
        if not combinations:
            return []
        effects = effects_of(self._array, self._interactions)
        design = design_matrix(np.vstack([self._array, combinations]), effects)
        coefficients, *_ = np.linalg.lstsq(design[: len(losses)], losses)
        predicted = design[len(losses) :] @ coefficients
        np.exp(predicted, out=predicted, where=is_positive)
        rows = choose_front(predicted, np.zeros_like(predicted), constraints).front
        return [self._configuration(combinations[row]) for row in rows]

    def _near_the_front(self, losses: Floats) -> list[Combination]:
        weights = np.random.default_rng(0).dirichlet([0.5] * losses.shape[1], WEIGHTINGS)
        weights /= np.where(losses.std(axis=0) > 0, losses.std(axis=0), 1)
        best = dict.fromkeys(self._best_combination(sums) for sums in weights @ losses.T)
        near = {}
        for combination in filter(None, best):
            for neighbour in self._neighbours(combination):
                params = self._configuration(neighbour)
                if not self._space.forbids(params):
                    near[show_all(params)] = neighbour
        return list(near.values())

    def _neighbours(self, combination: Combination) -> Iterator[Combination]:
        for factor, levels in enumerate(self._factors.values()):
            for level in range(len(levels)):
                yield (*combination[:factor], level, *combination[factor + 1 :])

    def _of_all_rows(self, losses: Sequence[float] | Floats) -> Floats:
        """Takes the losses of the allowed rows, and fills in those of the others."""
        column = np.full(len(self._array), np.nan)
        column[self._is_allowed] = losses
        return filled_in(self._array, column, self._interactions)

    def _configuration(self, combination: Sequence[int]) -> Params:
        chosen = {}
        for (name, levels), level in zip(self._factors.items(), combination, strict=True):
            chosen[name] = levels[level]
        return self._space.configuration(lambda name: chosen[name])

    def _best_combination(self, losses: Floats) -> Combination | None:
        """Goes through combinations by their predicted loss, up to one that is not forbidden."""
        groups = list(self._ranked_groups(losses))
        queue = [(0.0, (0,) * len(groups), 0)]
        for _ in range(MAX_PREDICTIONS):
            if not queue:
                break
            loss, ranks, first_free = heapq.heappop(queue)
            chosen: dict[int, int] = {}
            for group, rank in zip(groups, ranks, strict=True):
                chosen |= group.choices[rank]
            combination = tuple(chosen[factor] for factor in sorted(chosen))
            if not self._space.forbids(self._configuration(combination)):
                return combination
            for k in range(first_free, len(groups)):  # reaches each combination by one path
                if ranks[k] < len(groups[k].steps):
                    worse = (*ranks[:k], ranks[k] + 1, *ranks[k + 1 :])
                    heapq.heappush(queue, (loss + groups[k].steps[ranks[k]], worse, k))
        return None

    def _ranked_groups(self, losses: Floats) -> Iterator[_Ranked]:
        for factors, costs in joint_effects(self._array, losses, self._interactions):
            if len(factors) == 1:  # the fit's rounding would break ties at random
                costs = level_means(self._array[:, factors[0]], losses)
            order = np.argsort(costs, axis=None, kind="stable")[:MAX_PREDICTIONS]
            combinations = np.transpose(np.unravel_index(order, costs.shape)).tolist()
            choices = [dict(zip(factors, levels, strict=True)) for levels in combinations]
            yield _Ranked(choices, np.diff(costs.ravel()[order]))
