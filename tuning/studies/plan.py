"""A study with every name resolved and every value checked: all that can fail before it runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from instances.errors import InputError, excerpt, located, unknown
from solvers import registry
from solvers.solver import Limits, Solver
from tuning.own.declaring import allow_baseline
from tuning.own.solver import OwnSolver, own_solver
from tuning.strategies.grid import Grid
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Strategy
from tuning.strategies.taguchi import Taguchi
from tuning.studies.blocks import Stage, seed_of
from tuning.studies.listing import Listed, give_references, listed
from tuning.studies.published import read_published
from tuning.studies.schema import StrategyTable, StudyTable
from tuning.studies.space import Space
from tuning.studies.study import Study, source_of, tables

MAX_RUNS = 5_000_000
# For a solver that ends by itself. Without a limit, a search would choose the longest run.
SEARCH_EVALUATIONS = 100_000

STRATEGIES: dict[str, Callable[[Space, StrategyTable, int], Strategy]] = {
    "search": Search,
    "taguchi": Taguchi,
    "grid": Grid,
}


@dataclass(frozen=True)
class Plan:
    study: Study
    seed: int
    solver: Solver | OwnSolver
    space: Space
    train: list[Listed]
    test: list[Listed]
    references: dict[str, float]  # those that the study gives
    limits: Limits
    timeout: float | None
    cpus: int  # of one run; no part of the identity, as they change no result
    strategy: Strategy
    confirmations: dict[Stage, range]  # the blocks on which the baseline is met
    published: list[dict[str, str]] | None

    @property
    def direction(self) -> str:
        solver: Any = self.solver if isinstance(self.solver, OwnSolver) else self.train[0]
        return str(solver.direction)

    def instance_of(self, stage: Stage, block: int) -> int:
        """Its place among the training and then the test instances."""
        if stage == Stage.TEST:
            return len(self.train) + block % len(self.test)
        turn = block % len(self.train)
        return self._shuffled[turn] if stage == Stage.TUNE and self.strategy.shuffles else turn

    @cached_property
    def _shuffled(self) -> list[int]:
        return sorted(range(len(self.train)), key=lambda k: seed_of(self.seed, Stage.TUNE, k))

    def runs(self) -> dict[Stage, int]:
        """At most: a comparison of a configuration with itself needs half the runs or none."""
        pairs = {stage: 2 * len(blocks) for stage, blocks in self.confirmations.items()}
        return self.strategy.runs() | pairs

    def identity(self) -> dict[str, Any]:
        """Everything that decides the runs. A record belongs to exactly one identity."""
        limits = vars(self.limits) | {"timeout": self.timeout}
        assumed = self.solver.assumed if isinstance(self.solver, OwnSolver) else []
        assumed = [name for name in assumed if name in self.space.baseline()]
        more = {"references": self.references, "assumed": assumed}
        return {
            "name": self.study.name,
            "solver": self.solver.name,
            "solver_revision": self.solver.revision,
            "seed": self.seed,
            "instances": {
                "train": {instance.name: instance.checksum for instance in self.train},
                "test": {instance.name: instance.checksum for instance in self.test},
            },
            "limits": {key: value for key, value in limits.items() if value is not None},
            "parameters": self.space.describe(),
            "forbidden": [rule.text for rule in self.space.forbidden],
            "baseline": self.space.baseline(),
            "strategy": self.strategy.describe(),
            "confirmation": {stage: len(blocks) for stage, blocks in self.confirmations.items()},
            **{key: value for key, value in more.items() if value},
        }


def resolve(study: Study) -> Plan:
    with located(source_of(study)[0]):
        written = tables(study)
        solver = _solver(written, Path(study.folder))
        with located("limits"):
            given, timeout = written.limits, written.limits.timeout
            limits = Limits(given.evaluations, given.seconds, given.target)
            if timeout and timeout <= (limits.seconds or 0):
                raise InputError(
                    f"timeout ({timeout:g}) would kill every run before its seconds "
                    f"({limits.seconds:g}) are up. Raise it."
                )
        if isinstance(solver, OwnSolver):
            space = Space(solver, solver.tables, written.forbidden)
            allow_baseline(space, solver.assumed)
        else:
            space = Space(solver, written.parameters, written.forbidden)
            limits = solver.with_default(limits)
            if written.strategy.kind == "search" and not (limits.evaluations or limits.seconds):
                limits = replace(limits, evaluations=SEARCH_EVALUATIONS)
        if written.strategy.kind not in STRATEGIES:
            raise unknown("strategy", written.strategy.kind, STRATEGIES)
        train, test = listed(written.instances, Path(study.folder), solver)
        references = give_references(written.instances, Path(study.folder), [*train, *test])
        strategy = STRATEGIES[written.strategy.kind](space, written.strategy, len(train))
        published = None
        if written.published is not None:
            published = read_published(written.published, Path(study.folder))

        # Unless the study says otherwise: an eighth of the tuning runs for each side, 10 to 100.
        pairs = min(max(strategy.runs()[Stage.TUNE] // 8, 10), 100)
        confirmations = {
            stage: range(k * (written.confirmation.replicates or max(2, math.ceil(pairs / k))))
            for stage, k in ((Stage.CONFIRM, len(train)), (Stage.TEST, len(test)))
            if k
        }
        total = sum(strategy.runs().values()) + 2 * sum(b.stop for b in confirmations.values())
        if total > MAX_RUNS:
            raise InputError(
                f"the study is too large: {total:,} runs, and the limit is {MAX_RUNS:,}. "
                "Use fewer runs, levels, instances or replicates."
            )
        return Plan(
            study,
            written.seed,
            solver,
            space,
            train,
            test,
            references,
            limits,
            timeout,
            given.cpus,
            strategy,
            confirmations,
            published,
        )


def _solver(written: StudyTable, folder: Path) -> Solver | OwnSolver:
    if isinstance(written.solver, str):
        return registry.get(written.solver)
    table = {"function": written.solver} if callable(written.solver) else written.solver
    if not isinstance(table, dict):
        raise InputError(f"solver should be a name or a table; found {excerpt(table)}.")
    return own_solver(table, written.parameters, written.limits, folder)
