"""Reads the mapping that the package ConfigSpace writes as JSON or YAML."""

import ast
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from solvers.syntax import MAX_DEPTH, TOO_DEEP
from swarmtune.errors import InputError, excerpt, listed, located, unknown
from tuning.importers.cases import cases_of
from tuning.importers.irace.values import COMPARISONS
from tuning.importers.refusals import Refusals
from tuning.importers.spaces.builder import SpaceBuilder, SpaceFile
from tuning.importers.spaces.documents import LocatedMapping, from_yaml
from tuning.importers.spaces.expressions import relation
from tuning.importers.spaces.rules import CompoundRule, Rule
from tuning.targets.declarations import check_count

_RANGE_TYPES = (
    "uniform_float",
    "uniform_int",
    "normal_float",
    "normal_int",
    "beta_float",
    "beta_int",
)
_KEY_OF_LEVELS = {"categorical": "choices", "ordinal": "sequence"}  # by the parameter's type
_CONSTANT_TYPES = ("constant", "unparametrized")
# These types compare a parameter with a value: first those of conditions, then those of clauses.
_COMPARISON_SIGNS = {
    "EQ": "==",
    "NEQ": "!=",
    "LT": "<",
    "LE": "<=",
    "GT": ">",
    "GE": ">=",
    "EQUALS": "==",
    "CLAUSE_LT": "<",
    "CLAUSE_LE": "<=",
    "CLAUSE_GT": ">",
    "CLAUSE_GE": ">=",
}
# These types compare two parameters.
_RELATION_SIGNS = {
    "RELATION_EQ": "==",
    "RELATION_LT": "<",
    "RELATION_LE": "<=",
    "RELATION_GT": ">",
    "RELATION_GE": ">=",
}
_OLD_RELATIONS = {"LESS": "LT", "EQUALS": "EQ", "GREATER": "GT"}
_YAML_TYPE = re.compile(
    rf"\btype: *(?:{'|'.join([*_RANGE_TYPES, *_KEY_OF_LEVELS, *_CONSTANT_TYPES])})\b"
)
_TYPE_NAMES: dict[type, str] = {str: "a text", list: "a list", bool: "true or false"}


def read_yaml(text: str) -> SpaceFile:
    """Reads a configuration space from the text that `to_yaml` writes."""
    check_count(len(_YAML_TYPE.findall(text)))  # first, because YAML is slow to parse
    return read_configspace(from_yaml(text))


def read_configspace(document: Any) -> SpaceFile:
    """Reads the parameters, conditions and forbidden clauses of a configuration space.

    Args:
        document: what `from_json` or `from_yaml` gives for the file.
    """
    if not isinstance(document, LocatedMapping) or "hyperparameters" not in document:
        raise InputError("it has no `hyperparameters`. Write it with ConfigSpace's to_json.")
    builder = SpaceBuilder()
    parameters = _mappings(document, "hyperparameters")
    conditions = _mappings(document, "conditions")
    check_count(len(parameters))
    with Refusals() as refusals:
        for parameter in parameters:
            with refusals.noted(), located(f"line {parameter.line}"):
                _add_parameter(builder, parameter)
    with Refusals() as refusals:
        for condition in conditions:
            with refusals.noted(), located(f"line {condition.line}"):
                child = _required(condition, "child", str)
                builder.add_condition(child, _rule(builder, condition), condition.line)
        for clause in _mappings(document, "forbiddens"):
            with refusals.noted(), located(f"line {clause.line}"):
                builder.forbid(_rule(builder, clause), clause.line)
    builder.notes += _notes_on_unused_keys(parameters)
    builder.notes += _notes_on_inactive_parents(conditions)
    return builder.build()


def _required(mapping: LocatedMapping, key: str, expected: type = object) -> Any:
    if key not in mapping:
        raise InputError(f"`{key}` is missing.")
    value = mapping[key]
    if not isinstance(value, expected):
        raise InputError(f"`{key}` should be {_TYPE_NAMES[expected]}; found {excerpt(value)}.")
    return value


def _mappings(parent: LocatedMapping, key: str) -> list[LocatedMapping]:
    """Gives the list of mappings under a key that may be missing."""
    if parent.get(key) is None:
        return []
    members: list[Any] = _required(parent, key, list)
    for member in members:
        if not isinstance(member, LocatedMapping):
            raise InputError(f"`{key}` should list mappings; found {excerpt(member)}.")
    return members


def _notes_on_unused_keys(parameters: list[LocatedMapping]) -> list[str]:
    notes = []
    with_prior = [parameter["name"] for parameter in parameters if _has_prior(parameter)]
    if with_prior:
        notes.append(f"The search uses no weights or prior for {listed(with_prior, 5)}.")
    with_step = [parameter["name"] for parameter in parameters if parameter.get("q")]
    if with_step:
        notes.append(f"The step q is dropped, as in ConfigSpace 1, for {listed(with_step, 5)}.")
    return notes


def _notes_on_inactive_parents(conditions: list[LocatedMapping]) -> list[str]:
    conditional = {condition["child"] for condition in conditions}
    children = [
        condition["child"]
        for condition in conditions
        if not conditional.isdisjoint(_unequal_parents(condition))
    ]
    if not children:
        return []
    return [
        f"A condition NEQ on an inactive parent does not hold here, and in ConfigSpace 1.2 it "
        f"does. That concerns {listed(children, 5)}."
    ]


def _unequal_parents(condition: LocatedMapping) -> Iterator[str]:
    """Gives the parents that a condition, already checked, compares by NEQ."""
    if condition["type"] == "NEQ":
        yield _compared_name(condition)
    elif condition["type"] in ("AND", "OR"):
        for part in _mappings(condition, "conditions"):
            yield from _unequal_parents(part)


def _has_prior(parameter: LocatedMapping) -> bool:
    weights = parameter.get("weights") or parameter.get("probabilities")
    is_uneven = isinstance(weights, list) and any(weight != weights[0] for weight in weights)
    return is_uneven or parameter["type"].startswith(("normal", "beta"))


def _add_parameter(builder: SpaceBuilder, parameter: LocatedMapping) -> None:
    name = _required(parameter, "name", str)
    kind = _required(parameter, "type", str)
    if kind in _KEY_OF_LEVELS:
        _add_levels(builder, parameter, name, kind)
    elif kind in _CONSTANT_TYPES:
        builder.add_levels(name, [_required(parameter, "value")])
    elif kind in _RANGE_TYPES:
        _add_range(builder, parameter, name, kind)
    else:
        raise unknown("type", kind, [*_RANGE_TYPES, *_KEY_OF_LEVELS, *_CONSTANT_TYPES])


def _default_key(parameter: LocatedMapping) -> str:
    if "default_value" in parameter:
        return "default_value"
    return "default"


def _add_levels(builder: SpaceBuilder, parameter: LocatedMapping, name: str, kind: str) -> None:
    levels = _required(parameter, _KEY_OF_LEVELS[kind], list)
    builder.add_levels(name, levels, ordered=kind == "ordinal")
    key = _default_key(parameter)
    # A default of None means that there is no default, unless None is a level.
    if key in parameter and (parameter[key] is not None or None in levels):
        builder.set_default_level(name, parameter[key])


def _add_range(builder: SpaceBuilder, parameter: LocatedMapping, name: str, kind: str) -> None:
    if parameter.get("lower") is None or parameter.get("upper") is None:
        raise InputError(f"{name} has no bounds. Give it `lower` and `upper`.")
    log = False
    if parameter.get("log") is not None:
        log = _required(parameter, "log", bool)
    builder.add_range(
        name,
        low=parameter["lower"],
        high=parameter["upper"],
        default=parameter.get(_default_key(parameter)),
        whole=kind.endswith("int"),
        log=log,
    )


def _rule(builder: SpaceBuilder, mapping: LocatedMapping, depth: int = 0) -> Rule:
    """Reads a condition or a forbidden clause. The two share the types IN, AND and OR."""
    if depth > MAX_DEPTH:
        raise InputError(f"{TOO_DEEP}. Split it.")
    kind = _rule_type(mapping)
    if kind in ("AND", "OR"):
        parts = _mappings(mapping, "conditions") + _mappings(mapping, "clauses")
        if not parts:
            raise InputError(f"this {kind} joins nothing. Remove it.")
        return CompoundRule(kind.lower(), [_rule(builder, part, depth + 1) for part in parts])
    if kind in _RELATION_SIGNS:
        left = _required(mapping, "left", str)
        right = _required(mapping, "right", str)
        return _relation(builder, left, _RELATION_SIGNS[kind], right)
    if kind == "IN":
        return builder.among(_compared_name(mapping), _required(mapping, "values", list))
    if kind in _COMPARISON_SIGNS:
        name = _compared_name(mapping)
        return builder.compared(name, _COMPARISON_SIGNS[kind], _required(mapping, "value"))
    raise unknown("type", kind, [*_COMPARISON_SIGNS, *_RELATION_SIGNS, "IN", "AND", "OR"])


def _relation(builder: SpaceBuilder, left: str, sign: str, right: str) -> Rule:
    """Compares two parameters as ConfigSpace does: by their values, and never by position."""
    levels = {name: builder.levels(name) for name in (left, right)}
    if not all(levels.values()):
        if any(isinstance(level, str) for level in chain(*levels.values())):
            raise _no_comparison(left, right)
        return relation(builder, ast.Name(left), sign, ast.Name(right))

    holds = COMPARISONS[sign]
    try:
        cases = [case for case in cases_of(levels) if holds(case[left], case[right])]
    except TypeError:
        raise _no_comparison(left, right) from None
    if sign != "==" and isinstance(levels[left][0], str):
        builder.notes.append(
            f"{left} {sign} {right} compares texts by the alphabet, as in ConfigSpace, and not by "
            "their position."
        )
    alternatives = []
    for case in cases:
        tests = [builder.among(name, [level]) for name, level in case.items()]
        alternatives.append(CompoundRule("and", tests))
    return CompoundRule("or", alternatives)


def _no_comparison(left: str, right: str) -> InputError:
    return InputError(f"the values of {left} and {right} cannot be compared. Make them one type.")


def _rule_type(mapping: LocatedMapping) -> str:
    kind: str = _required(mapping, "type", str)
    if kind != "RELATION":
        return kind
    operator = _required(mapping, "lambda", str)  # as older versions write a relation
    return f"RELATION_{_OLD_RELATIONS.get(operator, operator)}"


def _compared_name(mapping: LocatedMapping) -> Any:
    is_condition = "child" in mapping or "parent" in mapping
    if is_condition:
        return _required(mapping, "parent", str)
    return _required(mapping, "name", str)
