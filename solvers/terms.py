"""The parts of a condition or a formula, and how each is worked out.

A term's value is None for "unknown", which is what anything made from an inactive parameter is.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from solvers.parameters import Value

# The types of a term, as messages word them.
TRUTH = "true or false"
NUMBER = "a number"
TEXT = "text"
NOTHING = "None"

Values = Mapping[str, Value]
Form = Literal["constant", "name", "active", "not", "and", "or", "comparison", "rounded", "other"]

_NONE = ()  # stands for the level None: it equals no other value, has no order, and is false
_NO_NUMBER = (ArithmeticError, TypeError, ValueError)  # also for a word, such as "random"


class Term(NamedTuple):
    """One part of a condition or a formula.

    Attributes:
        type: `TRUTH`, `NUMBER`, `TEXT` or `NOTHING`.
        value: works the term out from the active parameters.
        form: what kind of term it is, for code that reasons about a condition.
        parts: the terms that it is made of.
        name: the parameter's name, if the form is "name".
    """

    type: str
    value: Callable[[Values], Any]
    form: Form = "other"
    parts: Sequence["Term"] = ()
    name: str = ""

    def names(self, skipping: Form | None = None) -> Iterator[str]:
        """Yields the name of each parameter that it mentions.

        Args:
            skipping: a form of term whose parts are left out.
        """
        if self.form == "name":
            yield self.name
        if self.form != skipping:
            for part in self.parts:
                yield from part.names(skipping)


def type_of(value: Value) -> str:
    """Gives the type that a value has in a condition."""
    if value is None:
        return NOTHING
    if isinstance(value, bool):
        return TRUTH
    if isinstance(value, str):
        return TEXT
    return NUMBER


def constant(value: Value) -> Term:
    """Makes the term for a value that is written out."""
    if value is None:
        return Term(NOTHING, lambda _: _NONE, "constant")
    return Term(type_of(value), lambda _: value, "constant")


def named(name: str, kind: str) -> Term:
    """Makes the term for a parameter.

    Args:
        name: the parameter's name.
        kind: the type of its values.
    """

    def value(params: Values) -> Any:
        level = params.get(name)
        if level is None and name in params:
            return _NONE
        return level

    return Term(kind, value, "name", name=name)


def active(parameter: Term) -> Term:
    """Makes the term `active(parameter)`, which is never unknown."""
    return Term(TRUTH, lambda params: parameter.value(params) is not None, "active", [parameter])


def applied(kind: str, function: Callable[..., Any], parts: Sequence[Term], form: Form) -> Term:
    """Makes the term for a function of other terms. It is unknown if one of them is.

    Args:
        kind: the type of what the function gives.
        function: takes the value of each part.
        parts: its arguments.
        form: the new term's form.
    """

    def value(params: Values) -> Any:
        operands = [part.value(params) for part in parts]
        try:
            if None in operands:
                return None
            return function(*operands)
        except _NO_NUMBER:
            return None

    return Term(kind, value, form, parts)


def chained(first: Term, links: Sequence[tuple[Callable[[float, float], float], Term]]) -> Term:
    """Makes the term `a + b - c ...`, which is worked out in a loop however long it is.

    Args:
        first: the leftmost operand.
        links: each further operation with its operand, from left to right.
    """

    def value(params: Values) -> float | None:
        try:
            total = float(first.value(params))
            for operation, part in links:
                total = operation(total, float(part.value(params)))
        except _NO_NUMBER:
            return None
        return total

    return Term(NUMBER, value, "other", [first, *(part for _, part in links)])


def joined(form: Literal["and", "or"], parts: Sequence[Term]) -> Term:
    """Joins conditions in three-valued logic: one true part settles `or`, and one false `and`.

    Args:
        form: the word that joins them.
        parts: the conditions.
    """
    if len(parts) == 1:
        return parts[0]
    decisive = form == "or"

    def value(params: Values) -> bool | None:
        result: bool | None = not decisive
        for part in parts:
            truth = part.value(params)
            if truth is None:
                result = None
            elif bool(truth) == decisive:
                return decisive
        return result

    return Term(TRUTH, value, form, parts)


def among(equalities: Sequence[Term]) -> Term:
    """Makes the term `x in [...]` from each `x == item`. Constants are looked up in one step."""
    any_equal = joined("or", equalities)
    items = []
    for equality in equalities:
        subject, item = equality.parts
        items.append(item)
    if any(item.form != "constant" for item in items):
        return any_equal
    constants = {item.value({}) for item in items}
    lookup = applied(TRUTH, lambda value: value in constants, [subject], "other")
    return any_equal._replace(value=lookup.value)
