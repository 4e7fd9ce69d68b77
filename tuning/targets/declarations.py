"""A user's solver has the parameters that the study lists. Here they get their declarations."""

import logging
import math
import numbers
import random
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from solvers.conditions import Formula, spelt
from solvers.parameters import Choice, Parameter, Real, Value, Whole
from solvers.solver import Tunable
from swarmtune.errors import InputError, excerpt, located
from tuning.space.parameter import Levels, Range
from tuning.space.space import Space
from tuning.space.tables import ParameterTable, note_tuple, parameter_table, range_of, value_of
from tuning.space.witnesses import Witnesses

MAX_PARAMETERS = 10_000

_VALID = {Whole: (-(2**53), 2**53), Real: (-1e300, 1e300)}
_DRAWS = 5000
_TOO_MANY_TO_DRAW = 1000  # parameters
# Not `step`: `search.step = [1, 2]` is a parameter, and a range has `low` and `high` as well.
_KEYS = ParameterTable.model_fields.keys() - {"step"}


@dataclass(frozen=True)
class Declarations(Tunable):
    name: str
    parameters: tuple[Parameter, ...]
    tables: dict[str, object]  # as the space takes them: conditions are now the solver's
    assumed: list[str]  # those that have no default of the user's

    def space(self, forbidden: Sequence[str]) -> Space:
        space = Space(self, self.tables, forbidden)
        for name in space.bounds:
            _note_if_binary(name, space.domain(name))
        return space

    def allow_baseline(self, space: Space) -> None:
        """If the assumed defaults are forbidden, changes a few until they are not."""
        rng = random.Random(0)
        original = dict(space.parameters)
        is_worthwhile = self.assumed and len(original) < _TOO_MANY_TO_DRAW
        for attempt in range(_DRAWS if is_worthwhile else 0):
            if not space.forbids(space.baseline()):
                return
            space.parameters.update(original)
            for _ in range(1 + attempt * 3 * len(self.assumed) // _DRAWS):
                name = self.assumed[int(rng.random() * len(self.assumed))]
                default = original[name].domain.between(rng.random())
                space.parameters[name] = replace(original[name], default=default)
        if space.forbids(space.baseline()):
            space.parameters.update(original)
            search = Witnesses(space, self.assumed)
            if found := search.find(None):
                for name, default in found[0].items():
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
        if len(tables) == MAX_PARAMETERS:
            raise InputError(f"parameters: the limit is {MAX_PARAMETERS:,}. Tune fewer at a time.")
        with located(f"parameters.{name}"):
            is_plain = name.strip() and name.isprintable() and not set(name) & set("{}`")
            if not is_plain or name in tables:
                raise InputError("give it a name of its own, without braces or backticks.")
            tables[name] = parameter_table(entry)
            declared[name] = _declared(name, tables[name])
        note_tuple(name, entry)
    followers: dict[str, list[str]] = {name: [] for name in tables}
    for name, table in tables.items():
        with located(f"parameters.{name}"):  # it has no bounds where one that they name is inactive
            formulas = [Formula(e, declared) for e in (table.low, table.high) if isinstance(e, str)]
        others = sorted({other for formula in formulas for other in formula.names})
        if rules := [f"active({spelt(other)})" for other in others]:
            own = [] if table.when is None else [f"({table.when})"]
            declared[name] = replace(declared[name], when=" and ".join(own + rules))
        for formula in formulas if table.digits is None and table.step is None else ():
            for other in formula.term.names(skipping="rounded"):
                followers[other].append(name)
    _pass_on_real(declared, followers)
    plain: dict[str, object] = {}
    for name, table in tables.items():
        entry = {key: value for key, value in table if value is not None and key != "when"}
        plain[name] = entry | ({"levels": list(map(_level, table.levels))} if table.levels else {})
    assumed = [n for n, t in tables.items() if t.default is None and len(t.levels or "..") > 1]
    return Declarations("the study", tuple(declared.values()), plain, assumed)


def _pass_on_real(declared: dict[str, Parameter], followers: Mapping[str, list[str]]) -> None:
    """From 0 to "1 - x" is real if x is. `followers` have bounds that follow a parameter."""
    waiting = [name for name, one in declared.items() if _is_real(one)]
    while waiting:
        for name in followers[waiting.pop()]:
            if isinstance(one := declared[name], Whole):
                valid = _VALID[Real]
                declared[name] = Real(
                    name, one.default, "", valid=valid, search=valid, when=one.when
                )
                waiting.append(name)


def _is_real(declared: Parameter) -> bool:
    if isinstance(declared, Choice):
        return any(isinstance(level, float) for level in declared.examples)
    return not isinstance(declared, Whole)


def _flattened(written: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML makes a table within a table of `sp.decay = ...`."""
    for key, entry in written.items():
        is_table = isinstance(entry, Mapping) and not entry.keys() & _KEYS
        if is_table and any(isinstance(inner, Mapping | list) for inner in entry.values()):
            yield from _flattened(entry, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", entry


def _declared(name: str, table: ParameterTable) -> Parameter:
    if table.levels is not None:
        levels = list(map(_level, table.levels))
        default = levels[0] if table.default is None else _level(value_of(table.default))
        return Choice(name, default, "", choices=(*levels, default), when=table.when)
    ends = [end for end in (table.low, table.high) if not isinstance(end, str)]
    written = ends if table.step is None else [*ends, table.step]
    is_whole = all(isinstance(one, numbers.Integral) for one in written)
    kind = Whole if table.digits == 0 or (is_whole and table.digits is None and ends) else Real
    valid = _VALID[kind]
    # A formula's middle is known only within a configuration.
    declared = kind(name, math.nan, "", valid=valid, search=valid, when=table.when)
    if len(ends) == 2:
        domain = range_of(declared, table)
        _note_if_binary(name, domain)
        declared = replace(declared, default=declared.check(domain.between(0.5)))
    is_none = table.default is not None and value_of(table.default) is None
    return replace(declared, default=None) if is_none else declared


def _note_if_binary(name: str, domain: Range | Levels) -> None:
    """A share is often written from 0 to 1. With `digits` or a `step`, whole numbers are meant."""
    if isinstance(domain, Levels) or domain.digits is not None or domain.step:
        return
    if domain.whole and (domain.low, domain.high) == (0, 1):
        logging.getLogger("swarmtune").warning(
            "%s takes only 0 and 1. For all between, write low = 0.0; else write [0, 1].", name
        )


def _level(level: Any) -> Value:
    level = level.item() if hasattr(level, "item") else level
    if level is None or (isinstance(level, str) and "\0" not in level):
        return level
    if isinstance(level, int | float) and abs(level) <= sys.float_info.max:
        return level
    raise InputError(
        "a level is a number, a text, true, false, or None, which TOML writes as { none = true }; "
        f"found {excerpt(level)}."
    )
