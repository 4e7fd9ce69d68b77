"""Conditions on parameters, such as `S == 1 and transfer in ['s1', 's2']`.

Python's parser builds the tree. Only the few kinds of node below are accepted, and they are
interpreted here: no text is ever executed.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from solvers import syntax, terms
from solvers.parameters import Choice, Parameter, find
from solvers.syntax import spelt as spelt
from solvers.terms import NOTHING, NUMBER, TRUTH, Term, Values, type_of
from swarmtune.errors import InputError, excerpt, located

_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
}
_ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    "ceil": math.ceil,
    "floor": math.floor,
    "round": round,
    "trunc": math.trunc,
}
_OF_ONE_NUMBER: dict[str, Callable[[Any], Any]] = {
    "abs": abs,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
}
_OF_MANY_NUMBERS: dict[str, Callable[..., Any]] = {
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
}
_NOT_A_CONDITION = f"this is not a condition. {syntax.GRAMMAR}"


class _Expression:
    """A text that is checked and compiled to a term of the type `_TYPE`.

    Args:
        text: what the user wrote.
        parameters: those that it may mention, by their names.

    Attributes:
        names: the names of the parameters that it does mention.
    """

    _TYPE: str

    def __init__(self, text: str, parameters: Mapping[str, Parameter]) -> None:
        self.text = text
        self.names: set[str] = set()
        self._parameters = parameters
        with located(excerpt(text)):
            self.term = self._of_type(self._TYPE, syntax.parse(text, parameters), 0)

    def _of_type(self, expected: str, node: ast.expr, depth: int) -> Term:
        term = self._compile(node, depth)
        if term.type != expected:
            raise InputError(f"{syntax.shown(node)} is {term.type} where {expected} is needed.")
        return term

    def _compile(self, node: ast.expr, depth: int) -> Term:
        if depth > syntax.MAX_DEPTH:
            raise InputError(f"{syntax.TOO_DEEP}. Split it.")
        depth += 1
        match node:
            case ast.Constant(value=int() | float() | str() | None as value):
                return terms.constant(value)
            case ast.Name(id=name) if name in syntax.WORDS and name not in self._parameters:
                return terms.constant(syntax.WORDS[name])
            case ast.Name(id=name):
                declared = find(self._parameters, name, "Text needs quotes. The parameters are")
                self.names.add(declared.name)
                return terms.named(declared.name, _usual_type(declared))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments, depth)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _negated(self._of_type(TRUTH, operand, depth))
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self._of_numbers(operator.neg, [operand], "other", depth)
            case ast.BinOp(op=op) if type(op) in _ARITHMETIC:
                return self._arithmetic(node, depth)
            case ast.BoolOp(op=ast.And(), values=operands):
                return terms.joined("and", self._all_of_type(TRUTH, operands, depth))
            case ast.BoolOp(op=ast.Or(), values=operands):
                return terms.joined("or", self._all_of_type(TRUTH, operands, depth))
            case ast.Compare():
                return self._comparisons(node, depth)
        raise InputError(_NOT_A_CONDITION)

    def _all_of_type(self, expected: str, nodes: list[ast.expr], depth: int) -> list[Term]:
        return [self._of_type(expected, node, depth) for node in nodes]

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Term:
        match arguments:
            case [ast.Name() as parameter] if name == "active":
                return terms.active(self._compile(parameter, depth))
            case [_] if name in _ROUNDINGS:
                return self._of_numbers(_ROUNDINGS[name], arguments, "rounded", depth)
            case [_] if name in _OF_ONE_NUMBER:
                return self._of_numbers(_OF_ONE_NUMBER[name], arguments, "other", depth)
            case [_, *_] if name in _OF_MANY_NUMBERS:
                return self._of_numbers(_OF_MANY_NUMBERS[name], arguments, "other", depth)
        raise InputError(_NOT_A_CONDITION)

    def _of_numbers(
        self, function: Callable[..., Any], arguments: list[ast.expr], form: terms.Form, depth: int
    ) -> Term:
        return terms.applied(NUMBER, function, self._all_of_type(NUMBER, arguments, depth), form)

    def _arithmetic(self, node: ast.expr, depth: int) -> Term:
        """Python's tree of `a + b + c` leans to the left, though nothing in it is nested."""
        links = []
        while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            operation = _ARITHMETIC[type(node.op)]
            operand = self._of_type(NUMBER, node.right, depth)
            links.append((operation, operand))
            node = node.left
        if len(links) >= syntax.MAX_TERMS:
            raise InputError(f"{syntax.TOO_LONG}. Group them with parentheses.")
        return terms.chained(self._of_type(NUMBER, node, depth), links[::-1])

    def _comparisons(self, node: ast.Compare, depth: int) -> Term:
        """Reads `a < b < c` as `a < b and b < c`."""
        if sum(isinstance(inner, ast.Compare) for inner in ast.walk(node)) > 1:
            raise InputError("comparisons are joined by `and` or `or`, not compared.")
        comparisons = []
        left = node.left
        for op, right in zip(node.ops, node.comparators, strict=True):
            comparisons.append(self._comparison(left, op, right, depth))
            left = right
        return terms.joined("and", comparisons)

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr, depth: int) -> Term:
        first = self._compile(left, depth)

        def compared(sign: type, node: ast.expr) -> Term:
            second = self._compile(node, depth)
            is_equality = sign in (ast.Eq, ast.NotEq)
            kind = self._type_beside(first, node, is_equality)
            other = self._type_beside(second, left, is_equality)
            if kind != NUMBER and not is_equality:
                raise InputError(
                    f"{syntax.shown(left)} is {kind}, which has no order. Use == or in."
                )
            if other != kind:
                raise InputError(f"{syntax.shown(node)} is {other} where {kind} is needed.")
            return terms.applied(TRUTH, _COMPARISONS[sign], (first, second), "comparison")

        match op, right:
            case ast.In() | ast.NotIn(), ast.List(items) | ast.Tuple(items) | ast.Set(items):
                if not items:
                    raise InputError("the list is empty.")
                among = terms.among([compared(ast.Eq, item) for item in items])
                if isinstance(op, ast.NotIn):
                    return _negated(among)
                return among
            case ast.Is(), ast.Constant(value=None):
                return compared(ast.Eq, right)
            case ast.IsNot(), ast.Constant(value=None):
                return compared(ast.NotEq, right)
        if type(op) not in _COMPARISONS:
            raise InputError(f"this is not a comparison. {syntax.GRAMMAR}")
        return compared(type(op), right)

    def _type_beside(self, term: Term, other: ast.expr, is_equality: bool) -> str:
        """A parameter with values of several types, such as "auto" and 1, takes the constant's."""
        if term.form != "name" or not isinstance(other, ast.Constant):
            return term.type
        declared = self._parameters[term.name]
        value = other.value
        if not isinstance(value, int | float | str | None):
            return term.type
        if not isinstance(declared, Choice):
            if value is None and declared.default is None:
                return NOTHING
            if value is not None and value == declared.word:
                return type_of(value)
            return term.type
        if value is not None and type_of(value) not in map(type_of, declared.examples):
            return term.type
        if is_equality:
            declared.check(value)  # a misspelt choice would never match
        return type_of(value)


class Condition(_Expression):
    """An expression that is true or false, such as `S == 1 and L > 2`."""

    _TYPE = TRUTH

    def holds(self, params: Values) -> bool:
        """Tells whether it is true. It is not where that depends on a parameter not in `params`."""
        return self.term.value(params) is True


class Formula(_Expression):
    """An expression that gives a number, such as `2 * N + 1`."""

    _TYPE = NUMBER

    def value(self, params: Values) -> float | None:
        """Gives the number, or None if it is not finite or needs a parameter not in `params`."""
        try:
            value = float(self.term.value(params))
        except (ArithmeticError, TypeError, ValueError):
            return None
        return value if math.isfinite(value) else None


def _negated(term: Term) -> Term:
    return terms.applied(TRUTH, operator.not_, [term], "not")


def _usual_type(declared: Parameter) -> str:
    """Gives the type of a parameter's default, or of a first choice if that is None."""
    if not isinstance(declared, Choice):
        return NUMBER
    for value in (declared.default, *declared.choices[:2]):
        if value is not None:
            return type_of(value)
    return NOTHING
