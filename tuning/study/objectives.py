"""The table `[objectives]`, checked against the rest of the study."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

from swarmtune.errors import InputError, listed, located, unknown
from tuning.objectives.registry import DEFAULT, MEAN, OBJECTIVES, TIME
from tuning.space.parameter import Json
from tuning.study.schema import LimitsTable, ObjectiveTable
from tuning.targets.target import Instance, SolverOptions, Target
from tuning.targets.terms import Terms
from tuning.validation import checked

MOST = 4  # entries


class Goal(NamedTuple):
    """The objectives and constraints, as the study gives them."""

    entries: dict[str, ObjectiveTable]  # by figure; the first is no constraint
    cutoff: float | None

    @property
    def figure(self) -> str:
        return next(iter(self.entries))

    @property
    def table(self) -> ObjectiveTable:
        return self.entries[self.figure]

    @property
    def timed(self) -> str | None:
        """The figure that is a time to solve."""
        return next((name for name, one in self.entries.items() if one.kind == TIME), None)

    @property
    def is_time(self) -> bool:
        """Only that counts, so a run may be capped."""
        return self.table.kind == TIME and len(self.entries) == 1

    @property
    def is_on_the_clock(self) -> bool:
        return "seconds" in self.entries

    @property
    def has_front(self) -> bool:
        return sum(not table.is_constraint for table in self.entries.values()) > 1

    def identity(self) -> Json | None:
        """None for the default. The value's direction is the solver's."""
        found = {}
        for figure, table in self.entries.items():
            entry = table.model_dump(exclude_none=True, exclude_defaults=True)
            entry.pop("direction" if figure == "value" else "", None)
            found[figure] = {"kind": DEFAULT} | entry
        return None if found == {"value": {"kind": DEFAULT}} else found

    def terms(self, target: Target) -> Terms:
        figure, cutoff = self.timed or self.figure, self.cutoff if self.timed else None
        on_processor = any(table.clock == "processor" for table in self.entries.values())
        others = tuple(name for name in self.entries if name != figure)
        return Terms(figure, self.cutoff, cutoff, target.takes_cutoff, on_processor, others)

    def directed(self, options: SolverOptions) -> SolverOptions:
        """The value's direction may stand under `[solver]` or with the objective."""
        if self._direction is None or "direction" in options.model_fields_set:
            return options
        return options.model_copy(update={"direction": self._direction})

    def check(self, target: Target, instances: Sequence[Instance]) -> None:
        with located("objectives"):
            if self._direction not in (None, target.direction):
                raise InputError(f"the solver has to {target.direction}. Remove one direction.")
            if target.takes_cutoff and not target.obeys_limits and not self.cutoff:
                raise InputError("the solver takes a cutoff. Give one as `cutoff` under [limits].")
            if target.obeys_limits:
                self._check_built_in(target, instances)

    @property
    def _direction(self) -> str | None:
        return self.entries["value"].direction if "value" in self.entries else None

    def _check_built_in(self, target: Target, instances: Sequence[Instance]) -> None:
        for figure, table in self.entries.items():
            figures = ["seconds", "evaluations", *["value"] * (table.kind != TIME)]
            if figure not in figures:
                raise unknown("figure", figure, figures)
            if table.clock == "processor":
                raise InputError("a built-in solver times its own search. Remove `clock`.")
        if not self.timed:
            if self.cutoff:
                raise InputError(
                    '`cutoff` is for kind = "time". Use limits.seconds or evaluations.'
                )
        elif not target.limits.target:
            if self.is_time:
                raise InputError(
                    'the time to reach what? Add target = "best_known" under [limits].'
                )
        elif lacking := [one.name for one in instances if one.best_known is None]:
            raise InputError(
                f"there is no best-known value to reach on {listed(lacking, 3)}. Give the values "
                "in instances.references."
            )


def goal_of(written: Mapping[str, Any], limits: LimitsTable) -> Goal:
    with located("objectives"):
        if len(written) > MOST:
            raise InputError(f"there can be {MOST} entries; found {len(written)}. Remove some.")
        entries, is_alone = {}, len(written) <= 1
        for figure, entry in (written or {"value": {}}).items():
            if not isinstance(entry, dict):
                example = f'{figure} = {{ kind = "mean" }}'
                raise InputError(f"{figure} should be a table, such as {example}.")
            with nullcontext() if is_alone else located(figure):
                entries[figure] = _completed(figure, _checked(figure, entry), limits, is_alone)
        if not (free := [name for name, table in entries.items() if not table.is_constraint]):
            cure = (
                "Remove a bound" if "value" in entries else f'Add value = {{ kind = "{DEFAULT}" }}'
            )
            raise InputError(f"an entry with a bound is a constraint, and none is left. {cure}.")
        if len(timed := [name for name, table in entries.items() if table.kind == TIME]) > 1:
            raise InputError(f'the cutoff is for one time. Give {timed[1]} kind = "{MEAN}".')
    return Goal({free[0]: entries[free[0]]} | entries, limits.cutoff)


def _checked(figure: str, entry: Json) -> ObjectiveTable:
    table = checked(ObjectiveTable, entry)
    if table.kind not in OBJECTIVES:
        raise unknown("kind", table.kind, OBJECTIVES)
    if table.kind == DEFAULT and figure != "value":
        hint = f'Only `value` has references. For another figure, set kind = "mean" or "{TIME}".'
        raise unknown("figure", figure, ["value"], hint)
    if table.kind != TIME and (keys := {"penalty", "clock"} & table.model_fields_set):
        raise InputError(f'{min(keys)} is for kind = "{TIME}". Remove it, or set that kind.')
    if table.kind == TIME and table.direction == "maximize":
        raise InputError("a time is always minimized. Remove `direction`.")
    if table.clock == "processor" and figure != "seconds":
        raise InputError("clock is for the figure `seconds`. Remove it.")
    if table.at_least is not None and table.at_most is not None and table.at_least > table.at_most:
        raise InputError("at_least is above at_most, so no run could keep both. Swap them.")
    return table


def _completed(
    figure: str, table: ObjectiveTable, limits: LimitsTable, is_alone: bool
) -> ObjectiveTable:
    if table.kind == TIME and not limits.cutoff:
        if is_alone or "penalty" in table.model_fields_set:
            raise InputError("a time needs a cutoff. Add, for example, cutoff = 30 under [limits].")
        return table.model_copy(update={"kind": MEAN})  # no run is unsolved
    is_floor = table.at_least is not None and table.at_most is None
    if is_floor and table.kind == MEAN and figure != "value" and not table.direction:
        return table.model_copy(update={"direction": "maximize"})  # so that a failure breaks it
    return table
