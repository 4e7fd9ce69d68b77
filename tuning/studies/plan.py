"""A study with every name resolved and every value checked: all that can fail before it runs."""

import fnmatch
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import instances
from instances.errors import InputError, excerpt, located, unknown
from instances.instance import Instance
from solvers import registry
from solvers.solver import Limits, Solver
from tuning.strategies.grid import Grid
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Strategy
from tuning.strategies.taguchi import Taguchi
from tuning.studies.blocks import Stage, seed_of
from tuning.studies.published import read_published
from tuning.studies.schema import InstancesTable, StrategyTable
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
    solver: Solver
    space: Space
    train: list[Instance]
    test: list[Instance]
    limits: Limits
    timeout: float | None
    cpus: int  # of one run; no part of the identity, as they change no result
    strategy: Strategy
    confirmations: dict[Stage, range]  # the blocks on which the baseline is met
    published: list[dict[str, str]] | None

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
        }


def resolve(study: Study) -> Plan:
    with located(source_of(study)[0]):
        written = tables(study)
        solver = registry.get(written.solver)
        with located("limits"):
            given, timeout = written.limits, written.limits.timeout
            limits = solver.with_default(Limits(given.evaluations, given.seconds, given.target))
            if timeout and timeout <= (limits.seconds or 0):
                raise InputError(
                    f"timeout ({timeout:g}) would kill every run before its seconds "
                    f"({limits.seconds:g}) are up. Raise it."
                )
        if written.strategy.kind == "search" and not (limits.evaluations or limits.seconds):
            limits = replace(limits, evaluations=SEARCH_EVALUATIONS)
        space = Space(solver, written.parameters, written.forbidden)
        if written.strategy.kind not in STRATEGIES:
            raise unknown("strategy", written.strategy.kind, STRATEGIES)
        train, test = _instances(written.instances, study.folder)
        for instance in [*train, *test]:
            solver.require_problem(instance)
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
            limits,
            timeout,
            given.cpus,
            strategy,
            confirmations,
            published,
        )


def _instances(
    table: InstancesTable, folder: str | os.PathLike[str]
) -> tuple[list[Instance], list[Instance]]:
    groups: dict[str, list[Instance]] = {"train": [], "test": []}
    named: dict[str, Instance] = {}
    for role, group in groups.items():
        unseen_only = {instance.checksum: instance.name for instance in groups["train"]}
        with located(f"instances.{role}"):
            for entry in getattr(table, role):
                for instance in _expand(entry, table.layout, folder):
                    if seen := unseen_only.get(instance.checksum):
                        raise InputError(
                            f"{instance.name} is also a training instance ({seen}), so it would "
                            "not be unseen. Keep it in one of the two lists."
                        )
                    if instance.name not in named:
                        group.append(named.setdefault(instance.name, instance))
                    elif named[instance.name].checksum != instance.checksum:
                        raise InputError(
                            f"two instances are called {instance.name!r}. Give each its own name."
                        )
    if not groups["train"]:
        raise InputError("instances.train is empty. List at least one instance.")
    if not table.only:
        return groups["train"], groups["test"]
    train, test = (
        [one for one in group if any(fnmatch.fnmatchcase(one.name, p) for p in table.only)]
        for group in groups.values()
    )
    if not train:
        raise InputError(
            f"only: {', '.join(table.only)} matches no training instance. Give a pattern for "
            f"their names, such as {groups['train'][0].name[:-1]}*."
        )
    return train, test


def _expand(entry: object, layout: str | None, folder: str | os.PathLike[str]) -> list[Instance]:
    if isinstance(entry, Instance):
        return [entry]
    if isinstance(entry, str | os.PathLike):
        return instances.load_all(entry, layout=layout, folder=folder)
    raise InputError(f"expected a name or a path in quotes; found {excerpt(entry)}.")
