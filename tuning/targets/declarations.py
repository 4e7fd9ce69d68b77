"""A user's solver has the parameters that the study lists. Here they get their declarations."""

import logging
import math
import numbers
import random
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from instances.errors import InputError, excerpt, located
from solvers.conditions import Formula, spelt
from solvers.parameters import Choice, Parameter, Real, Value, Whole
from solvers.solver import Tunable
from tuning.space.parameter import Range
from tuning.space.space import Space
from tuning.space.tables import ParameterTable, parameter_table

_VALID = {Whole: (-(2**53), 2**53), Real: (-1e300, 1e300)}
_DRAWS = 5000


@dataclass(frozen=True)
class Declarations(Tunable):
    name: str
    parameters: tuple[Parameter, ...]
    tables: dict[str, object]  # as the space takes them: conditions are now the solver's
    assumed: list[str]  # those that have no default of the user's

    def space(self, forbidden: Sequence[str]) -> Space:
        return Space(self, self.tables, forbidden)

    def allow_baseline(self, space: Space) -> None:
        """If the assumed defaults are forbidden, changes a few until they are not."""
        rng = random.Random(0)
        original = dict(space.parameters)
        for attempt in range(_DRAWS if self.assumed else 0):
            if not space.forbids(space.baseline()):
                return
            space.parameters.update(original)
            for _ in range(1 + attempt * 3 * len(self.assumed) // _DRAWS):
                name = self.assumed[int(rng.random() * len(self.assumed))]
                default = original[name].domain.between(rng.random())
                space.parameters[name] = replace(original[name], default=default)
        if space.forbids(space.baseline()):
            raise InputError(
                "forbidden rules out the defaults, which the result is compared with. Give the "
                "parameters a `default` that is allowed, or loosen a rule."
            )


def declare(written: Mapping[str, object] | None) -> Declarations:
    if not written:
        raise InputError(
            "[parameters] is missing, and your own solver has no others. Add, for example, "
            "t0 = { low = 0.1, high = 10.0 }."
        )
    tables: dict[str, ParameterTable] = {}
    declared: dict[str, Parameter] = {}
    for name, entry in _flattened(written, ""):
        with located(f"parameters.{name}"):
            is_plain = name.strip() and name.isprintable() and not set(name) & set("{}`")
            if not is_plain or name in tables:
                raise InputError("give it a name of its own, without braces or backticks.")
            tables[name] = parameter_table(entry)
            declared[name] = _declared(name, tables[name])
    for name, table in tables.items():
        with located(f"parameters.{name}"):  # it has no bounds where one that they name is inactive
            formulas = [Formula(e, declared) for e in (table.low, table.high) if isinstance(e, str)]
        others = sorted({other for formula in formulas for other in formula.names})
        if rules := [f"active({spelt(other)})" for other in others]:
            own = [] if table.when is None else [f"({table.when})"]
            declared[name] = replace(declared[name], when=" and ".join(own + rules))
    plain = {name: dict(table) | {"when": None} for name, table in tables.items()}
    for name, parameter in declared.items():
        if isinstance(parameter, Choice):
            plain[name]["levels"] = list(map(_level, tables[name].levels or ()))
    assumed = [n for n, t in tables.items() if t.default is None and len(t.levels or "..") > 1]
    return Declarations("the study", tuple(declared.values()), dict(plain), assumed)


def _flattened(written: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML makes a table within a table of `sp.decay = ...`."""
    for key, entry in written.items():
        is_table = isinstance(entry, Mapping) and not entry.keys() & ParameterTable.model_fields
        if is_table and any(isinstance(inner, Mapping | list) for inner in entry.values()):
            yield from _flattened(entry, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", entry


def _declared(name: str, table: ParameterTable) -> Parameter:
    if table.levels is not None:
        levels = list(map(_level, table.levels))
        default = levels[0] if table.default is None else _level(table.default)
        return Choice(name, default, "", choices=(*levels, default), when=table.when)
    ends = [end for end in (table.low, table.high) if not isinstance(end, str)]
    is_whole = all(isinstance(end, numbers.Integral) for end in ends)
    kind = Whole if table.digits == 0 or (is_whole and table.digits is None and ends) else Real
    valid = _VALID[kind]
    # A formula's middle is known only within a configuration.
    declared = kind(name, math.nan, "", valid=valid, search=valid, when=table.when)
    if len(ends) < 2:
        return declared
    low, high = map(declared.check, ends)
    if kind is Whole and (low, high) == (0, 1) and table.digits is None:
        logging.getLogger("swarmtune").warning(
            "%s takes only 0 and 1. For all between, write low = 0.0; else write [0, 1].", name
        )
    values = Range(float(low), float(high), table.log, kind is Whole)
    is_sound = values.low < values.high and (values.low > 0 or not table.log)  # else refused later
    return replace(declared, default=values.between(0.5) if is_sound else low)


def _level(level: Any) -> Value:
    level = level.item() if hasattr(level, "item") else level
    if isinstance(level, str) and "\0" not in level:
        return level
    if isinstance(level, int | float) and abs(level) <= sys.float_info.max:
        return level
    raise InputError(f"a level is a number, a text, true or false; found {excerpt(level)}.")
