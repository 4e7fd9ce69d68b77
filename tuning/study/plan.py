"""A study with every name resolved and every value checked."""

from dataclasses import dataclass, replace
from functools import cached_property

from solvers.parameters import Params
from tuning.objectives.objectives import Objectives
from tuning.objectives.reading import OutcomeReader
from tuning.runs.blocks import Stage, seed_of
from tuning.runs.limits import NO_LIMITS, Fidelities, RunLimits
from tuning.runs.needs import Needs
from tuning.runs.run import RunKey
from tuning.space.parameter import Floats, Json
from tuning.strategies.strategy import Strategy
from tuning.study.confirmation import Sizes, confirming_blocks, sizes, within_a_small_budget
from tuning.study.features import balanced
from tuning.study.study import Study
from tuning.targets.target import Instance, Target
from tuning.targets.task import Task

MAX_RUNS = 5_000_000
MAX_CURVES = 1000  # that a built-in solver gives for each side, in a stage of the confirmation


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that a study needs to run. `tuning.study.planning` makes it.

    Attributes:
        references: those that the study gives.
        features: a row for each training instance, if they have features.
        limits: those of every run, unless the strategy replaces some.
        fidelities: the limit that is a range, if one is. `limits` has its high end.
        needs: of one run. Only its memory is part of the identity, as the rest changes no result.
        fresh_process: whether each run gets a process of its own. None leaves that to a check.
        confirmations: on how many blocks the baseline is met.
        replicates: of the confirmation, if the study gives them.
        stops_early: whether the confirmation may end once it is clear.
        published: the rows of a paper's table, if the study names one.
        shuffles_by_name: it is false for a search that began by shuffling the list as it stood.
    """

    study: Study
    target: Target
    train: list[Instance]
    test: list[Instance]
    references: dict[str, float]
    features: Floats | None
    objectives: Objectives
    is_deterministic: bool
    seed: int
    limits: RunLimits
    fidelities: Fidelities | None = None
    timeout: float | None
    needs: Needs
    fresh_process: bool | None
    strategy: Strategy
    confirmations: Sizes
    replicates: int | None
    stops_early: bool = False
    published: list[dict[str, str]] | None
    shuffles_by_name: bool = True

    @cached_property
    def instances(self) -> list[Instance]:
        """The training instances and then the test instances, as the record numbers them."""
        return [*self.train, *self.test]

    @property
    def instance_counts(self) -> dict[Stage, int]:
        """How many instances each stage of the confirmation has."""
        return {Stage.CONFIRM: len(self.train), Stage.TEST: len(self.test)}

    @property
    def deciding_stage(self) -> Stage:
        """The stage whose runs give the verdict."""
        return Stage.TEST if self.test else Stage.CONFIRM

    @property
    def contenders(self) -> int:
        """How many configurations the confirmation chooses from."""
        return max(len(self.strategy.settings.named_configurations), 1)

    @property
    def budgeted_runs(self) -> int:
        """How many full runs the stage `tune` may cost."""
        return self.strategy.settings.allowance.runs or self.strategy.runs()[Stage.TUNE]

    @property
    def has_short_runs(self) -> bool:
        """Whether it may make more runs than it pays for, as some have a lower fidelity."""
        return self.strategy.runs()[Stage.TUNE] > self.budgeted_runs

    @cached_property
    def reader(self) -> OutcomeReader:
        """What makes the outcome of each run."""
        return self.objectives.reader(self.target.takes_cutoff)

    @cached_property
    def tuning_order(self) -> list[int]:
        """The cycle of the training instances in the stage `tune`.

        An adaptive strategy may stop amid a cycle, so it gets them in a random order. That goes by
        their names, and not by how the study lists them.
        """
        order = list(range(len(self.train)))
        if not self.strategy.settings.is_adaptive:
            return order
        if self.shuffles_by_name:
            order.sort(key=lambda instance: self.train[instance].name)
        ranks = sorted(range(len(order)), key=lambda rank: seed_of(self.seed, Stage.TUNE, rank))
        order = [order[rank] for rank in ranks]
        if self.features is None:
            return order
        return balanced(order, self.features)

    def task(self, key: RunKey, params: Params, limits: RunLimits = NO_LIMITS) -> Task:
        """Gives all that a worker needs for a run.

        Args:
            key: which run it is.
            params: those of its configuration.
            limits: those that replace the study's.
        """
        stage = str(key.stage)
        is_plotted = stage in self.confirmations and key.block < MAX_CURVES
        return Task(
            configuration=key.configuration,
            stage=stage,
            block=key.block,
            instance=self.instance_of(stage, key.block),
            seed=seed_of(self.seed, stage, key.block),
            params=params,
            limits=self._limits_with(limits),
            reader=self.reader,
            keeps_curve=self._needs_curves or is_plotted,
            fidelity=self.fidelity_of(limits),
        )

    def fidelity_of(self, limits: RunLimits) -> float | None:
        """Gives the fidelity of a run for which these replace the study's, if it is a short run."""
        return self.fidelities.of(limits) if self.fidelities else None

    def instance_of(self, stage: str, block: int) -> int:
        """Gives the place of a block's instance among `instances`."""
        if stage == Stage.TEST or (stage == Stage.FEWEST and self.test):
            return len(self.train) + block % len(self.test)
        if stage == Stage.TUNE:
            return self.tuning_order[block % len(self.train)]
        return block % len(self.train)

    def confirming_blocks(self, stage: Stage, count: int) -> list[range]:
        """Gives so many blocks of a stage of the confirmation."""
        instances = self.test if stage == Stage.TEST else self.train
        return confirming_blocks(count, [instance.name for instance in instances])

    def confirmations_after(self, runs: int) -> Sizes:
        """Gives the sizes of the confirmation that suit a choosing of so many runs."""
        blocks = sizes(runs, self.instance_counts, self.replicates, self.is_deterministic)
        if self.strategy.settings.allowance.runs and not self.replicates:
            return within_a_small_budget(blocks, self.instance_counts, runs)
        return blocks

    def with_its_confirmation(self) -> "Plan":
        """Gives the plan with the confirmation that suits its strategy's budget."""
        return replace(self, confirmations=self.confirmations_after(self.budgeted_runs))

    def runs(self) -> dict[Stage, int]:
        """Gives the most runs of each stage. If the baseline is recommended, it needs fewer."""
        runs = self.strategy.runs()
        for stage, blocks in self.confirmations.items():
            runs[stage] = (self.contenders + 1) * blocks
        sides = max(self.objectives.most_members, self.contenders) + 1
        runs[self.deciding_stage] = sides * self.confirmations[self.deciding_stage]
        return runs

    def planned_runs(self) -> int | None:
        """Gives the most runs of the whole study, or None if only the runs will tell."""
        if self.strategy.settings.allowance.is_open_ended or self.has_short_runs:
            return None
        return sum(self.runs().values())

    def identity(self) -> Json:
        """Gives everything that decides the runs. A record belongs to exactly one identity."""
        space = self.target.space
        limits = vars(self.target.limits) | {"timeout": self.timeout, "cutoff": self.limits.cutoff}
        limits["memory"] = self.needs.memory
        limits["fidelity"] = self.limits.fidelity
        identity = {
            "name": self.study.name,
            "solver": self.target.name,
            "solver_revision": self.target.revision,
            "seed": self.seed,
            "instances": {
                "train": {instance.name: instance.checksum for instance in self.train},
                "test": {instance.name: instance.checksum for instance in self.test},
            },
            "limits": {name: limit for name, limit in limits.items() if limit is not None},
            "parameters": {name: entry.to_json() for name, entry in space.parameters.items()},
            "forbidden": [rule.text for rule in space.forbidden],
            "baseline": space.baseline(),
            "strategy": self.strategy.settings.to_json(),
            "confirmation": self.confirmations,
        }
        optional = {
            "references": self.references,
            "assumed": self.target.assumed,
            "objectives": self.objectives.to_json(),
            "deterministic": self.is_deterministic,
            "exact": self.objectives.exact,
            "fresh_process": self.fresh_process,
            "fidelities": self.fidelities and self.fidelities._asdict(),
            "stop_early": self.stops_early,
        }
        return identity | {key: entry for key, entry in optional.items() if entry}

    def _limits_with(self, limits: RunLimits) -> RunLimits:
        if not any(limits):  # most runs share one object, which is sent to a worker once
            return self._common_limits
        return self.limits.replaced_by(limits)

    @cached_property
    def _needs_curves(self) -> bool:
        return self.objectives.curve_mean is not None or self.strategy.settings.needs_curves

    @cached_property
    def _common_limits(self) -> RunLimits:
        return self.limits.replaced_by(NO_LIMITS)
