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
_OF_ONE: dict[str, Callable[[Any], Any]] = {"abs": abs, **_ROUNDINGS}
_OF_ONE |= {"log": math.log, "log2": math.log2, "log10": math.log10}
_OF_MANY: dict[str, Callable[[Any], Any]] = {"min": min, "max": max}


class _Expression:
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
            case ast.Call(func=ast.Name(id="active"), args=[ast.Name() as one], keywords=[]):
                return terms.active(self._compile(one, depth))
            case ast.Call(func=ast.Name(id=name), args=[one], keywords=[]) if name in _OF_ONE:
                form: terms.Form = "rounded" if name in _ROUNDINGS else "other"
                parts = [self._of_type(NUMBER, one, depth)]
                return terms.applied(NUMBER, _OF_ONE[name], parts, form)
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as many, keywords=[]) if (
                name in _OF_MANY
            ):
                parts = [self._of_type(NUMBER, one, depth) for one in many]
                return terms.applied(NUMBER, lambda *xs: _OF_MANY[name](xs), parts, "other")
            case ast.UnaryOp(op=ast.Not(), operand=one):
                return _negated(self._of_type(TRUTH, one, depth))
            case ast.UnaryOp(op=ast.USub(), operand=one):
                parts = [self._of_type(NUMBER, one, depth)]
                return terms.applied(NUMBER, operator.neg, parts, "other")
            case ast.BinOp(op=op) if type(op) in _ARITHMETIC:
                return self._arithmetic(node, depth)
            case ast.BoolOp(op=op, values=values):
                parts = [self._of_type(TRUTH, one, depth) for one in values]
                return terms.joined("or" if isinstance(op, ast.Or) else "and", parts)
            case ast.Compare(left=left, ops=ops, comparators=rights):
                if sum(isinstance(inner, ast.Compare) for inner in ast.walk(node)) > 1:
                    raise InputError("comparisons are joined by `and` or `or`, not compared.")
                links = zip([left, *rights], ops, rights, strict=False)
                return terms.joined("and", [self._comparison(*link, depth) for link in links])
        raise InputError(f"this is not a condition. {syntax.GRAMMAR}")

    def _arithmetic(self, node: ast.expr, depth: int) -> Term:
        """Python's tree of `a + b + c` leans to the left, though nothing in it is nested."""
        links = []
        while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            links.append((_ARITHMETIC[type(node.op)], self._of_type(NUMBER, node.right, depth)))
            node = node.left
        if len(links) >= syntax.MAX_TERMS:
            raise InputError(f"{syntax.TOO_LONG}. Group them with parentheses.")
        return terms.chained(self._of_type(NUMBER, node, depth), links[::-1])

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr, depth: int) -> Term:
        first = self._compile(left, depth)

        def compared(sign: type, node: ast.expr) -> Term:
            sides = first, self._compile(node, depth)
            is_equality = sign in (ast.Eq, ast.NotEq)
            kind = self._type_beside(first, node, is_equality)
            other = self._type_beside(sides[1], left, is_equality)
            if kind != NUMBER and not is_equality:
                raise InputError(
                    f"{syntax.shown(left)} is {kind}, which has no order. Use == or in."
                )
            if other != kind:
                raise InputError(f"{syntax.shown(node)} is {other} where {kind} is needed.")
            return terms.applied(TRUTH, _COMPARISONS[sign], sides, "comparison")

        match op, right:
            case ast.In() | ast.NotIn(), ast.List(items) | ast.Tuple(items) | ast.Set(items):
                if not items:
                    raise InputError("the list is empty.")
                among = terms.among([compared(ast.Eq, item) for item in items])
                return among if isinstance(op, ast.In) else _negated(among)
            case ast.Is() | ast.IsNot(), ast.Constant(value=None):
                return compared(ast.Eq if isinstance(op, ast.Is) else ast.NotEq, right)
        if type(op) not in _COMPARISONS:
            raise InputError(f"this is not a comparison. {syntax.GRAMMAR}")
        return compared(type(op), right)

    def _type_beside(self, term: Term, other: ast.expr, is_equality: bool) -> str:
        """A parameter with values of several types, such as "auto" and 1, takes the constant's."""
        if term.form != "name" or not isinstance(other, ast.Constant):
            return term.type
        declared, value = self._parameters[term.name], other.value
        if not isinstance(value, int | float | str | None):
            return term.type
        if not isinstance(declared, Choice):
            is_special = declared.default is None if value is None else value == declared.word
            return type_of(value) if is_special else term.type
        if value is not None and type_of(value) not in map(type_of, declared.examples):
            return term.type
        if is_equality:
            declared.check(value)  # a misspelt choice would never match
        return type_of(value)


class Condition(_Expression):
    _TYPE = TRUTH

    def holds(self, params: Values) -> bool:
        """False also where the answer depends on a parameter that is not in `params`."""
        return self.term.value(params) is True


class Formula(_Expression):
    _TYPE = NUMBER

    def value(self, params: Values) -> float | None:
        """None where it depends on a parameter that is not in `params`, or is no number."""
        try:
            value = float(self.term.value(params))
        except (ArithmeticError, TypeError, ValueError):
            return None
        return value if math.isfinite(value) else None


def _negated(term: Term) -> Term:
    return terms.applied(TRUTH, operator.not_, [term], "not")


def _usual_type(declared: Parameter) -> str:
    values = (declared.default, *declared.choices[:2]) if isinstance(declared, Choice) else (0,)
    return next((type_of(value) for value in values if value is not None), NOTHING)
