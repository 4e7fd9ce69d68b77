"""Conditions on parameters, such as `S == 1 and transfer in ['s1', 's2']`.

Python's parser builds the tree. Only the few kinds of node below are accepted, and they are
interpreted here: no text is ever executed.
"""

import ast
import keyword
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from instances.errors import InputError, excerpt, located
from solvers.parameters import Choice, Parameter, Value, find

MAX_LENGTH = 20_000
MAX_DEPTH = 50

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
_OF_ONE: dict[str, Callable[[Any], Any]] = {
    "abs": abs,
    "ceil": math.ceil,
    "floor": math.floor,
    "round": round,
    "trunc": math.trunc,
}
_OF_MANY: dict[str, Callable[[Any], Any]] = {"min": min, "max": max}
_PIECE = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`([^`]*)`|[\w.]+""")
_TRUTH, _NUMBER, _TEXT = "true or false", "a number", "text"
_WORDS = {"true": True, "false": False}
_GRAMMAR = "Use names, numbers, quoted text, == != < <= > >=, in [...], + - * / %, and, or, not."

# None stands for "unknown", which is what anything made from an inactive parameter is.
_Term = Callable[[Mapping[str, Value]], Any]


def spelt(name: str) -> str:
    """A parameter's name as a condition writes it."""
    is_plain = re.fullmatch(r"[A-Za-z_][\w.]*", name, re.ASCII) and not keyword.iskeyword(name)
    return name if is_plain and name not in _WORDS else f"`{name}`"


class _Expression:
    _TYPE: str

    def __init__(self, text: str, parameters: Mapping[str, Parameter]) -> None:
        self.text = text
        self.names: set[str] = set()
        self._parameters = parameters
        with located(excerpt(text)):
            self._term = self._of_type(self._TYPE, _parse(text, parameters), 0)

    def _of_type(self, expected: str, node: ast.expr, depth: int) -> _Term:
        found, term = self._compile(node, depth)
        if found != expected:
            raise InputError(f"{ast.unparse(node)} is {found} where {expected} is needed.")
        return term

    def _compile(self, node: ast.expr, depth: int) -> tuple[str, _Term]:
        """What type a node has, and how to work it out."""
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep. Split it.")
        depth += 1
        match node:
            case ast.Constant(value=int() | float() | str() as value):
                return _type_of(value), lambda _: value
            case ast.Name(id=name) if name in _WORDS and name not in self._parameters:
                return _TRUTH, lambda _: _WORDS[name]
            case ast.Name(id=name):
                hint = f"Text needs quotes. The parameters are {', '.join(self._parameters)}."
                declared = find(self._parameters, name, hint)
                self.names.add(declared.name)
                example = declared.default if isinstance(declared, Choice) else 0
                return _type_of(example), lambda params: params.get(declared.name)
            case ast.Call(func=ast.Name(id="active"), args=[ast.Name() as one], keywords=[]):
                term = self._compile(one, depth)[1]
                return _TRUTH, lambda params: term(params) is not None
            case ast.Call(func=ast.Name(id=name), args=[one], keywords=[]) if name in _OF_ONE:
                return _NUMBER, _apply(_OF_ONE[name], self._of_type(_NUMBER, one, depth))
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as many, keywords=[]) if (
                name in _OF_MANY
            ):
                terms = [self._of_type(_NUMBER, one, depth) for one in many]
                return _NUMBER, _apply(lambda *numbers: _OF_MANY[name](numbers), *terms)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _TRUTH, _apply(operator.not_, self._of_type(_TRUTH, operand, depth))
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return _NUMBER, _apply(operator.neg, self._of_type(_NUMBER, operand, depth))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                terms = [_apply(float, self._of_type(_NUMBER, x, depth)) for x in (left, right)]
                return _NUMBER, _apply(_ARITHMETIC[type(op)], *terms)
            case ast.BoolOp(op=op, values=values):
                terms = [self._of_type(_TRUTH, value, depth) for value in values]
                return _TRUTH, _join(terms, decisive=isinstance(op, ast.Or))
            case ast.Compare(left=left, ops=ops, comparators=rights):
                links = zip([left, *rights], ops, rights, strict=False)
                terms = [self._compare(*link, depth) for link in links]
                return _TRUTH, _join(terms, decisive=False)
        raise InputError(f"this is not a condition. {_GRAMMAR}")

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr, depth: int) -> _Term:
        if any(isinstance(node, ast.Compare) for side in (left, right) for node in ast.walk(side)):
            raise InputError("comparisons are joined by `and` or `or`, not compared.")
        if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple | ast.Set):
            if not right.elts:
                raise InputError("the list is empty.")
            terms = [self._compare(left, ast.Eq(), item, depth) for item in right.elts]
            among = _join(terms, decisive=True)
            return among if isinstance(op, ast.In) else _apply(operator.not_, among)
        if type(op) not in _COMPARISONS:
            raise InputError(f"this is not a comparison. {_GRAMMAR}")
        kind, term = self._compile(left, depth)
        if isinstance(left, ast.Name) and isinstance(right, ast.Constant):
            word = getattr(self._parameters.get(left.id), "word", None)
            if word is not None and word == right.value:
                kind = _TEXT
            choices = getattr(self._parameters.get(left.id), "choices", ())
            if right.value in choices and len(set(map(_type_of, choices))) > 1:  # such as "auto", 1
                kind = _type_of(right.value)  # type: ignore[arg-type]
        if kind != _NUMBER and not isinstance(op, ast.Eq | ast.NotEq):
            raise InputError(f"{ast.unparse(left)} is {kind}, which has no order. Use == or in.")
        terms = [term, self._of_type(kind, right, depth)]
        for name, literal in ((left, right), (right, left)):
            declared = self._parameters.get(name.id) if isinstance(name, ast.Name) else None
            if isinstance(declared, Choice) and isinstance(literal, ast.Constant):
                declared.check(literal.value)  # a misspelt choice would never match
        return _apply(_COMPARISONS[type(op)], *terms)


class Condition(_Expression):
    _TYPE = _TRUTH

    def holds(self, params: Mapping[str, Value]) -> bool:
        """False also where the answer depends on a parameter that is not in `params`."""
        return self._term(params) is True


class Formula(_Expression):
    _TYPE = _NUMBER

    def value(self, params: Mapping[str, Value]) -> float | None:
        """None where it depends on a parameter that is not in `params`, or is no number."""
        value = _apply(float, self._term)(params)
        return value if value is not None and math.isfinite(value) else None


def _parse(text: str, parameters: Mapping[str, Parameter]) -> ast.expr:
    """Python's parser gets a stand-in for each name, which may hold dots or be a word of its."""
    names: dict[str, str] = {}

    def stand_in(piece: re.Match[str]) -> str:
        name = piece[0] if piece[1] is None else piece[1]
        is_ours = name in parameters and name not in ("and", "or", "not", "in")
        is_dotted = "." in name and spelt(name) == name
        if piece[1] is None and not (is_dotted or (is_ours and not name[0].isdigit())):
            return name
        return names.setdefault(name, f"__{len(names)}__")

    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH} characters. Split it.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_PIECE.sub(stand_in, text.strip().replace("\n", " ")), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot read this condition. {_GRAMMAR}") from None
    meant = {stand_in: name for name, stand_in in names.items()}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = meant.get(node.id, node.id)
    return tree.body


def _type_of(value: Value) -> str:
    if isinstance(value, bool):
        return _TRUTH
    return _TEXT if isinstance(value, str) else _NUMBER


def _apply(function: Callable[..., Any], *terms: _Term) -> _Term:
    def applied(params: Mapping[str, Value]) -> Any:
        operands = [term(params) for term in terms]
        try:
            return None if None in operands else function(*operands)
        except (ArithmeticError, TypeError, ValueError):  # a word, such as "random", is no number
            return None

    return applied


def _join(terms: list[_Term], decisive: bool) -> _Term:
    """`or` (decided by True) or `and` (by False), in three-valued logic."""

    def joined(params: Mapping[str, Value]) -> bool | None:
        truths = [term(params) for term in terms]
        return decisive if decisive in truths else None if None in truths else not decisive

    return joined
