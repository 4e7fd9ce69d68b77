"""A study with every name resolved and every value checked: all that can fail before it runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Generic, Protocol, TypeVar

from solvers.parameters import Params
from solvers.solver import Limits
from swarmtune.errors import InputError, located, unknown
from tuning.objectives.front import MEMBERS
from tuning.runs.blocks import Stage, seed_of
from tuning.space.parameter import Floats, Json
from tuning.space.space import Space
from tuning.study.confirmation import confirming_blocks, former_sizes, sizes
from tuning.study.features import balanced, features_of
from tuning.study.instances import give_references, train_and_test
from tuning.study.objectives import Goal, goal_of
from tuning.study.published import read_published
from tuning.study.schema import AUTO, LimitsTable, StrategyTable
from tuning.study.study import Study, source_of, space_of, tables
from tuning.targets.evaluator import Task
from tuning.targets.registry import kind_in_study
from tuning.targets.target import Definition, Instance, Target
from tuning.targets.terms import Terms

MAX_RUNS = 5_000_000


class Planned(Protocol):
    """What a plan has to know of its strategy. `tuning.strategies.strategy` has the rest."""

    is_adaptive: ClassVar[bool]  # its configurations do not all run on the same blocks

    def __init__(
        self,
        space: Space,
        table: StrategyTable,
        instances: int,
        deterministic: bool = False,
        objectives: int = 1,
    ) -> None:
        """For a `deterministic` solver, a run that is asked for again is not made again.
        Constraints count among the `objectives`."""

    def settings(self) -> Json:
        """Its `kind`, and whatever else decides its runs. If it is not adaptive, `replicates`."""

    def configurations(self) -> int:
        """How many it tries in the stage `tune`, at most."""

    def runs(self) -> dict[Stage, int]:
        """How many runs it asks for in each stage, at most."""


S_co = TypeVar("S_co", bound=Planned, covariant=True)


@dataclass(frozen=True)
class Plan(Generic[S_co]):
    study: Study
    target: Target
    train: list[Instance]
    test: list[Instance]
    references: dict[str, float]  # those that the study gives
    features: Floats | None  # of the training instances
    goal: Goal
    is_deterministic: bool
    seed: int
    timeout: float | None
    cpus: int  # of one run; no part of the identity, as they change no result
    strategy: S_co
    confirmations: dict[Stage, int]  # on how many blocks the baseline is met
    replicates: int | None  # of the confirmation, if the study gives them
    published: list[dict[str, str]] | None

    @property
    def instances(self) -> list[Instance]:
        return [*self.train, *self.test]

    def task(
        self, configuration: int, params: Params, stage: Stage, block: int, cap: float | None = None
    ) -> Task:
        instance = self.instance_of(stage, block)
        seed = seed_of(self.seed, stage, block)
        confirms = stage in self.confirmations
        terms = self._terms
        if limit := cap or terms.limit:  # a solver that counts its work may need a whole number
            terms = terms._replace(limit=int(limit) if limit == int(limit) else limit)
        return Task(configuration, stage.value, block, instance, seed, params, confirms, terms)

    @cached_property
    def _terms(self) -> Terms:
        return self.goal.terms(self.target)

    def instance_of(self, stage: Stage, block: int) -> int:
        """Its place among `instances`. An adaptive strategy may stop amid a cycle of them, so it
        gets them in a random order."""
        if stage == Stage.TEST or (stage == Stage.FEWEST and self.test):
            return len(self.train) + block % len(self.test)
        turn = block % len(self.train)
        return self._shuffled[turn] if stage == Stage.TUNE and self.strategy.is_adaptive else turn

    @cached_property
    def _shuffled(self) -> list[int]:
        order = sorted(range(len(self.train)), key=lambda k: seed_of(self.seed, Stage.TUNE, k))
        return order if self.features is None else balanced(order, self.features)

    def confirming_blocks(self, stage: Stage) -> list[range]:
        names = [instance.name for instance in (self.test if stage == Stage.TEST else self.train)]
        return confirming_blocks(self.confirmations[stage], names)

    @property
    def is_open_ended(self) -> bool:
        """A budget in time decides how many runs it makes."""
        return bool({"time", "wall"} & self.strategy.settings().keys())

    @property
    def follows_cluster(self) -> bool:
        return bool(self.strategy.settings().get("batch") == AUTO)

    @property
    def deciding_stage(self) -> Stage:
        return Stage.TEST if self.test else Stage.CONFIRM

    def confirmations_after(self, runs: int) -> dict[Stage, int]:
        return sizes(runs, self.instance_counts, self.replicates, self.is_deterministic)

    @property
    def instance_counts(self) -> dict[Stage, int]:
        return {Stage.CONFIRM: len(self.train), Stage.TEST: len(self.test)}

    def may_have_begun_with(self, confirmations: Mapping[str, int]) -> bool:
        """Whether those are sizes that this study got from an earlier release."""
        former = former_sizes(self.strategy.runs()[Stage.TUNE], self.instance_counts)
        return not self.replicates and confirmations == former

    def runs(self) -> dict[Stage, int]:
        """At most: a comparison of a configuration with itself needs half the runs or none."""
        sides = dict.fromkeys(self.confirmations, 2)
        if self.goal.has_front:
            sides[self.deciding_stage] = MEMBERS + 1
        confirming = {stage: sides[stage] * blocks for stage, blocks in self.confirmations.items()}
        return self.strategy.runs() | confirming

    def identity(self) -> Json:
        """Everything that decides the runs. A record belongs to exactly one identity."""
        space = self.target.space
        limits = vars(self.target.limits) | {"timeout": self.timeout, "cutoff": self.goal.cutoff}
        optional = {
            "references": self.references,
            "assumed": self.target.assumed,
            "objectives": self.goal.identity(),
            "deterministic": self.is_deterministic,
        }
        return {
            "name": self.study.name,
            "solver": self.target.name,
            "solver_revision": self.target.revision,
            "seed": self.seed,
            "instances": {
                "train": {instance.name: instance.checksum for instance in self.train},
                "test": {instance.name: instance.checksum for instance in self.test},
            },
            "limits": {key: value for key, value in limits.items() if value is not None},
            "parameters": {name: one.to_json() for name, one in space.parameters.items()},
            "forbidden": [rule.text for rule in space.forbidden],
            "baseline": space.baseline(),
            "strategy": self.strategy.settings(),
            "confirmation": self.confirmations,
            **{key: value for key, value in optional.items() if value},
        }


def resolve(study: Study, strategies: Mapping[str, type[S_co]]) -> Plan[S_co]:
    folder = Path(study.folder)
    with located(source_of(study)[0]):
        written = tables(study)
        if written.strategy.kind not in strategies:
            raise unknown("strategy", written.strategy.kind, strategies)
        strategy_kind = strategies[written.strategy.kind]
        target_kind, source, options = kind_in_study(written.solver)
        goal = goal_of(written.objectives, written.limits)
        options = goal.directed(options)
        limits = _limits(written.limits)
        space = space_of(study)
        target = target_kind(
            Definition(
                source,
                options,
                *space,
                limits,
                strategy_kind.is_adaptive,
                folder,
                bool(goal.cutoff),
            )
        )
        train, test = train_and_test(written.instances, folder, target)
        references = give_references(written.instances, folder, [*train, *test])
        features = features_of(written.instances.features, folder, [one.name for one in train])
        if features is not None and not strategy_kind.is_adaptive:
            raise InputError(
                'instances.features are for the model of kind = "search". Remove them.'
            )
        goal.check(target, [*train, *test])
        if written.strategy.capping and not goal.is_time:
            alone = ", and no other" * bool(goal.timed)
            raise InputError(
                f'strategy.capping needs an objective of kind = "time"{alone}. Remove it.'
            )
        table = _with_usual_batch(written.strategy, goal, limits)
        about = len(train), options.deterministic, len(goal.entries)
        strategy = strategy_kind(target.space, table, *about)
        confirmations = sizes(
            strategy.runs()[Stage.TUNE],
            {Stage.CONFIRM: len(train), Stage.TEST: len(test)},
            written.confirmation.replicates,
            options.deterministic,
        )
        plan = Plan(
            study,
            target,
            train,
            test,
            references,
            features,
            goal,
            options.deterministic,
            written.seed,
            written.limits.timeout,
            written.limits.cpus,
            strategy,
            confirmations,
            written.confirmation.replicates,
            None if written.published is None else read_published(written.published, folder),
        )
        if (total := sum(plan.runs().values())) > MAX_RUNS:
            raise InputError(
                f"the study is too large: {total:,} runs, and the limit is {MAX_RUNS:,}. "
                "Use fewer runs, levels, instances or replicates."
            )
        return plan


def _with_usual_batch(table: StrategyTable, goal: Goal, limits: Limits) -> StrategyTable:
    """A search that a clock decides cannot repeat anyway, so it may as well keep workers busy."""
    is_clocked = goal.is_on_the_clock or limits.seconds or table.wall
    is_clocked = is_clocked or (table.time and not goal.is_time)
    if table.kind == "search" and table.batch is None and is_clocked:
        return table.model_copy(update={"batch": AUTO})
    return table


def _limits(table: LimitsTable) -> Limits:
    with located("limits"):
        limits = Limits(table.evaluations, table.seconds, table.target)
        if table.timeout and table.timeout <= (limits.seconds or 0):
            raise InputError(
                f"timeout ({table.timeout:g}) would kill every run before its seconds "
                f"({limits.seconds:g}) are up. Raise it."
            )
    return limits
