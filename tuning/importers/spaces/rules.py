"""Conditions and forbidden rules as trees, and their text in a study file.

No rule has a `not`, so a comparison with an inactive parameter is as good as false.
"""

from collections.abc import Sequence, Set
from typing import NamedTuple

from solvers.conditions import spelt
from solvers.parameters import Value, show


class SimpleRule(NamedTuple):
    """One comparison, in the words of a study file."""

    text: str
    names: Sequence[str]  # of the parameters in it


class CompoundRule(NamedTuple):
    """Several rules, of which all or any must hold."""

    connective: str  # "and" or "or"
    parts: Sequence["Rule"]


Rule = SimpleRule | CompoundRule


def comparison(name: str, sign: str, value: Value) -> SimpleRule:
    """Gives the rule that compares a parameter with a value.

    Args:
        name: the parameter.
        sign: one of ==, !=, <, <=, > and >=.
        value: a level of the parameter, or a number.
    """
    return SimpleRule(f"{spelt(name)} {sign} {_value_text(value)}", [name])


def membership(name: str, values: Sequence[Value]) -> SimpleRule:
    """Gives the rule that the parameter `name` has one of these values."""
    if not values:
        return SimpleRule("false", [name])
    if len(values) == 1:
        return comparison(name, "==", values[0])
    members = ", ".join(map(_value_text, values))
    return SimpleRule(f"{spelt(name)} in [{members}]", [name])


def rule_text(rule: Rule, absent: Set[str] = frozenset(), within: str = "") -> str:
    """Writes a rule for a study file, without the parts that cannot hold.

    Args:
        rule: the rule.
        absent: the parameters that the study leaves out. A comparison with one of them is false.
        within: "and" or "or", if the rule is an operand of that. It decides on brackets.
    """
    if isinstance(rule, SimpleRule):
        if absent.isdisjoint(rule.names):
            return rule.text
        return "false"
    if len(rule.parts) == 1:
        return rule_text(rule.parts[0], absent, within)
    parts = [rule_text(part, absent, rule.connective) for part in rule.parts]
    if rule.connective == "and" and "false" in parts:
        return "false"
    possible = [part for part in parts if part != "false"]
    if not possible:
        return "false"
    text = f" {rule.connective} ".join(possible)
    if rule.connective == "or" and within == "and" and len(possible) > 1:
        return f"({text})"
    return text


def _value_text(value: Value) -> str:
    if isinstance(value, bool):
        return show(value)
    return repr(value)
