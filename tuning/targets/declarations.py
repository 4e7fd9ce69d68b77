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
from solvers.parameters import Choice, Parameter, Params, Real, Value, Whole
from solvers.solver import Tunable
from swarmtune.errors import InputError, excerpt, located
from tuning.space.parameter import Levels, Range
from tuning.space.space import Space
from tuning.space.tables import ParameterTable, note_tuple, parameter_table, range_of, value_of
from tuning.space.witnesses import Witnesses

MAX_PARAMETERS = 10_000

_VALID = {Whole: (-(2**53), 2**53), Real: (-1e300, 1e300)}
_DRAWS = 5000  # of defaults, to find some that are allowed
_TOO_MANY_TO_DRAW = 1000  # parameters
# Not `step`: `search.step = [1, 2]` is a parameter, and a range has `low` and `high` as well.
_KEYS_OF_A_PARAMETER = ParameterTable.model_fields.keys() - {"step"}


@dataclass(frozen=True)
class Declarations(Tunable):
    """The parameters of a user's solver, declared as a built-in solver declares its own.

    Args:
        name: What messages call the solver.
        parameters: The declaration of each parameter.
        tables: Their entries, as the space takes them: the conditions are now the solver's.
        assumed: The tuned parameters for which the user gave no default.
    """

    name: str
    parameters: tuple[Parameter, ...]
    tables: dict[str, object]
    assumed: list[str]

    def space(self, forbidden: Sequence[str]) -> Space:
        """Gives the space of these parameters.

        Args:
            forbidden: The conditions that no configuration may meet.
        """
        space = Space(self, self.tables, forbidden)
        for name in space.bounds:
            _note_if_binary(name, space.domain(name))
        return space

    def allow_baseline(self, space: Space) -> None:
        """If the assumed defaults are forbidden, changes a few until they are not.

        Args:
            space: The space of these parameters. Its defaults are changed in place.
        """
        original = {name: space.default(name) for name in self.assumed}
        if self.assumed and len(space.parameters) < _TOO_MANY_TO_DRAW:
            _draw_defaults(space, original)
        if not space.forbids(space.baseline()):
            return
        _set_defaults(space, original)
        witness = Witnesses(space, self.assumed).find(None)
        if witness is not None:
            _set_defaults(space, witness.values)
        if space.forbids(space.baseline()):
            raise InputError(
                "forbidden rules out the defaults, which the result is compared with. Give the "
                "parameters a `default` that is allowed, or loosen a rule."
            )


def declare(written: Mapping[str, object] | None) -> Declarations:
    """Declares the parameters of a user's solver.

    Args:
        written: The study's `[parameters]`, or None if it has none.
    """
    if not written:
        raise InputError(
            "[parameters] is missing, and your own solver has no others. Add, for example, "
            "t0 = { low = 0.1, high = 10.0 }."
        )
    tables: dict[str, ParameterTable] = {}
    declared: dict[str, Parameter] = {}
    for name, entry in _flattened(written, prefix=""):
        check_count(len(tables) + 1)
        with located(f"parameters.{name}"):
            if not _is_plain_name(name) or name in tables:
                raise InputError("give it a name of its own, without braces or backticks.")
            tables[name] = parameter_table(entry)
            declared[name] = _declaration(name, tables[name])
        note_tuple(name, entry)
    _follow_bounds(declared, tables)
    entries: dict[str, object] = {name: _entry_for_space(table) for name, table in tables.items()}
    assumed = [name for name, table in tables.items() if _lacks_default(table)]
    return Declarations("the study", tuple(declared.values()), entries, assumed)


def check_count(parameters: int) -> None:
    """Raises `InputError` if a study cannot have so many parameters."""
    if parameters > MAX_PARAMETERS:
        raise InputError(f"parameters: the limit is {MAX_PARAMETERS:,}. Tune fewer at a time.")


def _draw_defaults(space: Space, original: Params) -> None:
    """Draws ever more of these defaults at random, until the baseline is allowed."""
    rng = random.Random(0)
    names = list(original)
    for attempt in range(_DRAWS):
        if not space.forbids(space.baseline()):
            return
        defaults = dict(original)
        changes = 1 + attempt * 3 * len(names) // _DRAWS
        for _ in range(changes):
            name = names[int(rng.random() * len(names))]
            defaults[name] = space.domain(name).between(rng.random())
        _set_defaults(space, defaults)


def _set_defaults(space: Space, defaults: Params) -> None:
    for name, default in defaults.items():
        parameter = space.parameters[name]
        if parameter.default is not default:
            space.parameters[name] = replace(parameter, default=default)


def _is_plain_name(name: str) -> bool:
    return name.strip() != "" and name.isprintable() and set(name).isdisjoint("{}`")


def _lacks_default(table: ParameterTable) -> bool:
    is_tuned = table.levels is None or len(table.levels) > 1
    return is_tuned and table.default is None


def _entry_for_space(table: ParameterTable) -> dict[str, Any]:
    entry = {key: value for key, value in table if value is not None and key != "when"}
    if table.levels:
        entry["levels"] = [_checked_level(level) for level in table.levels]
    return entry


def _follow_bounds(declared: dict[str, Parameter], tables: Mapping[str, ParameterTable]) -> None:
    """Adds to the declarations what follows from the formulas that bound them."""
    followers: dict[str, list[str]] = {name: [] for name in tables}
    for name, table in tables.items():
        texts = [end for end in (table.low, table.high) if isinstance(end, str)]
        with located(f"parameters.{name}"):
            formulas = [Formula(text, declared) for text in texts]
        declared[name] = _active_only_with(declared[name], formulas)
        if table.digits is None and table.step is None:
            for formula in formulas:
                for other in formula.term.names(skipping="rounded"):
                    followers[other].append(name)
    _pass_on_real(declared, followers)


def _active_only_with(declared: Parameter, formulas: list[Formula]) -> Parameter:
    """Makes a parameter inactive wherever its bounds name an inactive one, and so are unknown."""
    others: set[str] = set()
    for formula in formulas:
        others.update(formula.names)
    if not others:
        return declared
    rules = [f"active({spelt(other)})" for other in sorted(others)]
    if declared.when is not None:
        rules.insert(0, f"({declared.when})")
    return replace(declared, when=" and ".join(rules))


def _pass_on_real(declared: dict[str, Parameter], followers: Mapping[str, list[str]]) -> None:
    """Makes a range real if it follows a real parameter, as one from 0 to "1 - x" does.

    Args:
        declared: The declarations, which are changed in place.
        followers: For each parameter, those whose bounds follow it without rounding.
    """
    valid = _VALID[Real]
    waiting = [name for name, parameter in declared.items() if _is_real(parameter)]
    while waiting:
        for name in followers[waiting.pop()]:
            follower = declared[name]
            if isinstance(follower, Whole):
                declared[name] = Real(
                    name, follower.default, "", valid=valid, search=valid, when=follower.when
                )
                waiting.append(name)


def _is_real(declared: Parameter) -> bool:
    if isinstance(declared, Choice):
        return any(isinstance(level, float) for level in declared.examples)
    return not isinstance(declared, Whole)


def _flattened(written: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Yields each entry with its full name. TOML makes a table within a table of `sp.decay`."""
    for key, entry in written.items():
        if _holds_parameters(entry):
            yield from _flattened(entry, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", entry


def _holds_parameters(entry: object) -> bool:
    if not isinstance(entry, Mapping) or entry.keys() & _KEYS_OF_A_PARAMETER:
        return False
    return any(isinstance(inner, Mapping | list) for inner in entry.values())


def _declaration(name: str, table: ParameterTable) -> Parameter:
    if table.levels is None:
        return _number_declaration(name, table)
    levels = [_checked_level(level) for level in table.levels]
    default = levels[0]
    if table.default is not None:
        default = _checked_level(value_of(table.default))
    return Choice(name, default, "", choices=(*levels, default), when=table.when)


def _number_declaration(name: str, table: ParameterTable) -> Parameter:
    numeric_ends = [end for end in (table.low, table.high) if not isinstance(end, str)]
    kind = Whole if _is_whole(table, numeric_ends) else Real
    valid = _VALID[kind]
    # A formula's middle is known only within a configuration.
    declared = kind(name, math.nan, "", valid=valid, search=valid, when=table.when)
    if len(numeric_ends) == 2:
        domain = range_of(declared, table)
        _note_if_binary(name, domain)
        declared = replace(declared, default=declared.check(domain.between(0.5)))
    if table.default is not None and value_of(table.default) is None:
        return replace(declared, default=None)
    return declared


def _is_whole(table: ParameterTable, numeric_ends: list[Any]) -> bool:
    if table.digits is not None:
        return table.digits == 0
    if not numeric_ends:
        return False
    written = list(numeric_ends)
    if table.step is not None:
        written.append(table.step)
    return all(isinstance(number, numbers.Integral) for number in written)


def _note_if_binary(name: str, domain: Range | Levels) -> None:
    """Warns of whole numbers from 0 to 1, since a share is often written so."""
    if isinstance(domain, Levels):
        return
    if domain.digits is not None or domain.step:  # then whole numbers are meant
        return
    if domain.whole and domain.low == 0 and domain.high == 1:
        logging.getLogger("swarmtune").warning(
            "%s takes only 0 and 1. For all between, write low = 0.0; else write [0, 1].", name
        )


def _checked_level(level: Any) -> Value:
    if hasattr(level, "item"):  # one of NumPy's numbers
        level = level.item()
    if level is None or (isinstance(level, str) and "\0" not in level):
        return level
    if isinstance(level, int | float) and abs(level) <= sys.float_info.max:
        return level
    raise InputError(
        "a level is a number, a text, true, false, or None, which TOML writes as { none = true }; "
        f"found {excerpt(level)}."
    )
