"""The parts of a condition or a formula, and how each is worked out.

A term's value is None for "unknown", which is what anything made from an inactive parameter is.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from solvers.parameters import Value

TRUTH, NUMBER, TEXT, NOTHING = "true or false", "a number", "text", "None"

Values = Mapping[str, Value]
Form = Literal["constant", "name", "active", "not", "and", "or", "comparison", "rounded", "other"]

_NONE = ()  # stands for the level None: it equals no other value, has no order, and is false
_NO_NUMBER = (ArithmeticError, TypeError, ValueError)  # also for a word, such as "random"


class Term(NamedTuple):
    type: str
    value: Callable[[Values], Any]
    form: Form = "other"
    parts: Sequence["Term"] = ()
    name: str = ""

    def names(self, skipping: Form | None = None) -> Iterator[str]:
        if self.form == "name":
            yield self.name
        for part in self.parts if self.form != skipping else ():
            yield from part.names(skipping)


def type_of(value: Value) -> str:
    if value is None or isinstance(value, bool):
        return NOTHING if value is None else TRUTH
    return TEXT if isinstance(value, str) else NUMBER


def constant(value: Value) -> Term:
    held = _NONE if value is None else value
    return Term(type_of(value), lambda _: held, "constant")


def named(name: str, kind: str) -> Term:
    def value(params: Values) -> Any:
        found = params.get(name)
        return _NONE if found is None and name in params else found

    return Term(kind, value, "name", name=name)


def active(one: Term) -> Term:
    return Term(TRUTH, lambda params: one.value(params) is not None, "active", [one])


def applied(kind: str, function: Callable[..., Any], parts: Sequence[Term], form: Form) -> Term:
    def value(params: Values) -> Any:
        operands = [part.value(params) for part in parts]
        try:
            return None if None in operands else function(*operands)
        except _NO_NUMBER:
            return None

    return Term(kind, value, form, parts)


def chained(first: Term, links: Sequence[tuple[Callable[[float, float], float], Term]]) -> Term:
    """`a + b - c ...` from left to right, in a loop however long it is."""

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
    """In three-valued logic."""
    decisive = form == "or"

    def value(params: Values) -> bool | None:
        result: bool | None = not decisive
        for part in parts:
            if (truth := part.value(params)) is None:
                result = None
            elif bool(truth) == decisive:
                return decisive
        return result

    return parts[0] if len(parts) == 1 else Term(TRUTH, value, form, parts)


def among(equalities: Sequence[Term]) -> Term:
    """`x in [...]`, given each `x == item`. Constants are looked up in one step."""
    either = joined("or", equalities)
    left, items = equalities[0].parts[0], [one.parts[1] for one in equalities]
    if any(item.form != "constant" for item in items):
        return either
    listed = {item.value({}) for item in items}
    return either._replace(value=applied(TRUTH, listed.__contains__, [left], "other").value)
