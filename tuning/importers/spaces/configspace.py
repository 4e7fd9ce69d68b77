"""The mapping that the package ConfigSpace writes as JSON or YAML."""

import ast
from typing import Any

from solvers.syntax import MAX_DEPTH, TOO_DEEP
from swarmtune.errors import InputError, excerpt, listed, located, unknown
from tuning.importers.spaces.documents import Entry
from tuning.importers.spaces.expressions import related
from tuning.importers.spaces.listing import Joined, Listing, Rule, SpaceFile

_RANGES = [
    f"{prior}_{kind}" for prior in ("uniform", "normal", "beta") for kind in ("float", "int")
]
_LEVELS = {"categorical": "choices", "ordinal": "sequence"}
_CONSTANTS = ("constant", "unparametrized")
_SIGNS = {"EQ": "==", "NEQ": "!=", "LT": "<", "LE": "<=", "GT": ">", "GE": ">="}
_ORDERS = ("LT", "LE", "GT", "GE")
_CLAUSES = {"EQUALS": "=="} | {f"CLAUSE_{key}": _SIGNS[key] for key in _ORDERS}
_RELATIONS = {f"RELATION_{key}": _SIGNS[key] for key in ("EQ", *_ORDERS)}
_OLD_RELATIONS = {"LESS": "LT", "EQUALS": "EQ", "GREATER": "GT"}


def read_configspace(document: Any) -> SpaceFile:
    if not isinstance(document, Entry) or "hyperparameters" not in document:
        raise InputError("it has no `hyperparameters`. Write it with ConfigSpace's to_json.")
    listing = Listing()
    for entry in (parameters := _entries(document, "hyperparameters")):
        with located(f"line {entry.line}"):
            _add_parameter(listing, entry)
    for entry in _entries(document, "conditions"):
        with located(f"line {entry.line}"):
            listing.add_condition(_get(entry, "child", str), _rule(listing, entry), entry.line)
    for entry in _entries(document, "forbiddens"):
        with located(f"line {entry.line}"):
            listing.forbid(_rule(listing, entry), entry.line)
    if priors := [one["name"] for one in parameters if _has_prior(one)]:
        listing.notes.append(f"The search uses no weights or prior for {listed(priors, 5)}.")
    if stepped := [one["name"] for one in parameters if one.get("q")]:
        listing.notes.append(
            f"The step q is dropped, as in ConfigSpace 1, for {listed(stepped, 5)}."
        )
    return listing.finished()


def _get(entry: Entry, key: str, kind: type = object) -> Any:
    if key not in entry:
        raise InputError(f"`{key}` is missing.")
    if not isinstance(entry[key], kind):
        needed = {str: "a text", list: "a list", bool: "true or false"}[kind]
        raise InputError(f"`{key}` should be {needed}; found {excerpt(entry[key])}.")
    return entry[key]


def _entries(entry: Entry, key: str) -> list[Entry]:
    found: list[Entry] = [] if entry.get(key) is None else _get(entry, key, list)
    for one in found:
        if not isinstance(one, Entry):
            raise InputError(f"`{key}` should list mappings; found {excerpt(one)}.")
    return found


def _has_prior(entry: Entry) -> bool:
    weights = entry.get("weights") or entry.get("probabilities")
    is_uneven = isinstance(weights, list) and any(one != weights[0] for one in weights)
    return is_uneven or entry["type"].startswith(("normal", "beta"))


def _add_parameter(listing: Listing, entry: Entry) -> None:
    name, kind = _get(entry, "name", str), _get(entry, "type", str)
    defaults = [entry[key] for key in ("default_value", "default") if key in entry][:1]
    if kind in _LEVELS:
        levels = _get(entry, _LEVELS[kind], list)
        defaults = [one for one in defaults if one is not None or None in levels]
        listing.add_levels(name, levels, kind == "ordinal", *defaults)
    elif kind in _CONSTANTS:
        listing.add_levels(name, [_get(entry, "value")], False)
    elif kind not in _RANGES:
        raise unknown("type", kind, [*_RANGES, *_LEVELS, *_CONSTANTS])
    elif None in (ends := [entry.get("lower"), entry.get("upper")]):
        raise InputError(f"{name} has no bounds. Give it `lower` and `upper`.")
    else:
        log = entry.get("log") is not None and _get(entry, "log", bool)
        listing.add_range(name, ends, next(iter(defaults), None), kind.endswith("int"), log)


def _rule(listing: Listing, entry: Entry, depth: int = 0) -> Rule:
    """A condition or a forbidden clause. The two share the types IN, AND and OR."""
    if depth > MAX_DEPTH:
        raise InputError(f"{TOO_DEEP}. Split it.")
    kind = _get(entry, "type", str)
    if kind == "RELATION":
        old = _get(entry, "lambda", str)
        kind += f"_{_OLD_RELATIONS.get(old, old)}"
    if kind in ("AND", "OR"):
        if not (parts := _entries(entry, "conditions") + _entries(entry, "clauses")):
            raise InputError(f"this {kind} joins nothing. Remove it.")
        return Joined(kind.lower(), [_rule(listing, part, depth + 1) for part in parts])
    if kind in _RELATIONS:
        left, right = (ast.Name(_get(entry, side, str)) for side in ("left", "right"))
        return related(listing, left, _RELATIONS[kind], right)
    if kind != "IN" and kind not in (signs := _SIGNS | _CLAUSES):
        raise unknown("type", kind, [*signs, *_RELATIONS, "IN", "AND", "OR"])
    name = _get(entry, "parent" if "child" in entry or "parent" in entry else "name", str)
    if kind == "IN":
        return listing.among(name, _get(entry, "values", list))
    return listing.compared(name, signs[kind], _get(entry, "value"))
