"""The table `[objectives]`, checked against the rest of the study."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from instances.errors import InputError, listed, located, unknown
from tuning.objectives.registry import DEFAULT, OBJECTIVES, TIME
from tuning.space.parameter import Json
from tuning.study.schema import LimitsTable, ObjectiveTable
from tuning.targets.target import Instance, SolverOptions, Target
from tuning.targets.terms import Terms
from tuning.validation import checked


class Goal(NamedTuple):
    """The objective, as the study gives it."""

    figure: str
    table: ObjectiveTable
    cutoff: float | None

    @property
    def is_time(self) -> bool:
        return self.table.kind == TIME

    @property
    def is_on_the_clock(self) -> bool:
        return self.figure == "seconds"

    def identity(self) -> Json | None:
        """None for the default. The value's direction is the solver's."""
        entry = self.table.model_dump(exclude_none=True, exclude_defaults=True)
        entry.pop("direction" if self.figure == "value" else "", None)
        return {self.figure: {"kind": DEFAULT} | entry} if entry or self.figure != "value" else None

    def terms(self, target: Target) -> Terms:
        on_processor = self.table.clock == "processor"
        cutoff = self.cutoff if self.is_time else None
        return Terms(self.figure, self.cutoff, cutoff, target.takes_cutoff, on_processor)

    def directed(self, options: SolverOptions) -> SolverOptions:
        """The value's direction may stand under `[solver]` or with the objective."""
        direction = self.table.direction if self.figure == "value" else None
        if direction is None or "direction" in options.model_fields_set:
            return options
        return options.model_copy(update={"direction": direction})

    def check(self, target: Target, instances: Sequence[Instance]) -> None:
        with located("objectives"):
            if self.figure == "value" and self.table.direction not in (None, target.direction):
                raise InputError(f"the solver has to {target.direction}. Remove one direction.")
            if target.takes_cutoff and not target.obeys_limits and not self.cutoff:
                raise InputError("the solver takes a cutoff. Give one as `cutoff` under [limits].")
            if target.obeys_limits:
                self._check_built_in(target, instances)

    def _check_built_in(self, target: Target, instances: Sequence[Instance]) -> None:
        figures = ["seconds", "evaluations", *["value"] * (not self.is_time)]
        if self.figure not in figures:
            raise unknown("figure", self.figure, figures)
        if not self.is_time:
            if self.cutoff:
                raise InputError(
                    '`cutoff` is for kind = "time". Use limits.seconds or evaluations.'
                )
            return
        if self.table.clock == "processor":
            raise InputError("a built-in solver times its own search. Remove `clock`.")
        if not target.limits.target:
            raise InputError('the time to reach what? Add target = "best_known" under [limits].')
        if lacking := [one.name for one in instances if one.best_known is None]:
            raise InputError(
                f"there is no best-known value to reach on {listed(lacking, 3)}. Give the values "
                "in instances.references."
            )


def goal_of(written: Mapping[str, Any], limits: LimitsTable) -> Goal:
    with located("objectives"):
        if len(written) > 1:
            raise InputError(f"a study has one objective; found {listed(written)}. Keep one.")
        figure, entry = next(iter(written.items()), ("value", {}))
        if not isinstance(entry, dict):
            raise InputError(f'{figure} should be a table, such as {figure} = {{ kind = "mean" }}.')
        table = checked(ObjectiveTable, entry)
        if table.kind not in OBJECTIVES:
            raise unknown("kind", table.kind, OBJECTIVES)
        if table.kind == DEFAULT and figure != "value":
            hint = (
                f'Only `value` has references. For another figure, set kind = "mean" or "{TIME}".'
            )
            raise unknown("figure", figure, ["value"], hint)
        if table.kind != TIME and (keys := {"penalty", "clock"} & table.model_fields_set):
            raise InputError(f'{min(keys)} is for kind = "{TIME}". Remove it, or set that kind.')
        if table.kind == TIME and not limits.cutoff:
            raise InputError("a time needs a cutoff. Add, for example, cutoff = 30 under [limits].")
        if table.kind == TIME and table.direction == "maximize":
            raise InputError("a time is always minimized. Remove `direction`.")
        if table.clock == "processor" and figure != "seconds":
            raise InputError("clock is for the figure `seconds`. Remove it.")
    return Goal(figure, table, limits.cutoff)
