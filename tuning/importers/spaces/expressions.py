"""Reads a forbidden rule that is an expression, such as `a == on && x^2 + y^2 > 1`.

Python's parser builds the tree, which is only read. In arithmetic a level counts as its number, or
else as its position. A study does no arithmetic with levels, so each case is written out.
"""

import ast
import math
import re
from collections.abc import Mapping

from solvers import syntax
from solvers.conditions import Condition, spelt
from solvers.parameters import Value
from swarmtune.errors import InputError, excerpt
from tuning.importers.cases import cases_of
from tuning.importers.spaces.builder import SpaceBuilder, as_number
from tuning.importers.spaces.rules import CompoundRule, Rule, SimpleRule

# A name, a sign and a value, with nothing else up to the next `&&` or `||`.
_PLAIN_COMPARISON = re.compile(
    r"(?:^|(?<=[(&|]))\s*+([^\s()&|=!<>]++)\s*+([=!<>]=|[<>])\s*+([^\s()&|=!<>]++)\s*+(?=$|[)&|])"
)
_SIGNS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
# These two give a study's formula, with a field for each operand.
_OPERATORS = {
    ast.Add: "({0} + {1})",
    ast.Sub: "({0} - {1})",
    ast.Mult: "({0} * {1})",
    ast.Div: "({0} / {1})",
    ast.Pow: "({0} ** {1})",
    ast.Mod: "({0} - {1} * trunc({0} / {1}))",  # with the sign of the first, as in Java
}
_FUNCTIONS = {
    "abs": "abs({})",
    "ceil": "ceil({})",
    "floor": "floor({})",
    "log": "log({})",
    "log2": "log2({})",
    "log10": "log10({})",
    "sqrt": "({} ** 0.5)",
    "exp": f"({math.e} ** {{}})",
}
_TOO_LONG = "the rule is too long. Split it."


def read_expression(builder: SpaceBuilder, text: str) -> Rule:
    """Reads comparisons that are joined by && and ||, with brackets and arithmetic.

    Args:
        builder: knows the parameters.
        text: the expression, without its braces.
    """
    # A level such as `2-opt` is no Python, so a placeholder stands for each plain comparison.
    plain_rules: dict[str, Rule] = {}

    def placeholder(match: re.Match[str]) -> str:
        name, sign, value = match.groups()
        if not _compares_with_constant(builder, name, value):
            return match.group()
        key = f"plain {len(plain_rules)}"
        plain_rules[key] = builder.compared(name, sign, value)
        return f"`{key}`"

    code = _PLAIN_COMPARISON.sub(placeholder, text)
    code = code.replace("&&", " and ").replace("||", " or ").replace("^", "**")
    try:
        tree = syntax.parse(code, builder.tables)
    except InputError:
        raise InputError(
            f"cannot read the rule {excerpt(text)}. Write {{a=x, b=y}}, or comparisons joined by "
            "&& and ||."
        ) from None
    try:
        return _rule(builder, tree, plain_rules)
    except RecursionError:
        raise InputError(_TOO_LONG) from None


def _compares_with_constant(builder: SpaceBuilder, name: str, value: str) -> bool:
    """Tells whether `name` is a parameter, and `value` is one of its levels or no formula."""
    if name not in builder.tables:
        return False
    names_a_parameter = any(word in builder.tables for word in re.findall(r"[\w.]+", value))
    is_formula = names_a_parameter or re.search(r"[\d.][-+*/%^]", value)
    return not is_formula or value in builder.levels(name)


def _rule(builder: SpaceBuilder, node: ast.expr, plain_rules: Mapping[str, Rule]) -> Rule:
    match node:
        case ast.Name(id=key) if key in plain_rules:
            return plain_rules[key]
        case ast.BoolOp(op=operator, values=operands):
            connective = "or" if isinstance(operator, ast.Or) else "and"
            parts = [_rule(builder, operand, plain_rules) for operand in operands]
            return CompoundRule(connective, parts)
        case ast.Compare(left=left, ops=[sign], comparators=[right]) if type(sign) in _SIGNS:
            return relation(builder, left, _SIGNS[type(sign)], right)
    raise InputError(f"expected a comparison; found {excerpt(syntax.shown(node))}.")


def relation(builder: SpaceBuilder, left: ast.expr, sign: str, right: ast.expr) -> Rule:
    """Gives the rule that compares two formulas, with a case for each combination of levels.

    Args:
        builder: knows the parameters.
        left: the formula before the sign.
        sign: one of ==, !=, <, <=, > and >=.
        right: the formula after the sign.
    """
    names = _names_in(left) + _names_in(right)
    categorical = {name: builder.levels(name) for name in names if builder.levels(name)}
    has_numerical = any(name not in categorical for name in names)
    alternatives = []
    for case in cases_of(categorical):
        tests = [builder.among(name, [level]) for name, level in case.items()]
        if not has_numerical and not _holds(builder, left, sign, right, case):
            continue
        if has_numerical or not case:  # the levels alone do not say it all
            tests.append(SimpleRule(_comparison_text(builder, left, sign, right, case), names))
        alternatives.append(CompoundRule("and", tests))
    return CompoundRule("or", alternatives)


def _names_in(formula: ast.expr) -> list[str]:
    """Gives the names in a formula, apart from those of functions."""
    nodes = list(ast.walk(formula))
    functions = {node.func for node in nodes if isinstance(node, ast.Call)}
    return [node.id for node in nodes if isinstance(node, ast.Name) and node not in functions]


def _holds(
    builder: SpaceBuilder, left: ast.expr, sign: str, right: ast.expr, case: Mapping[str, Value]
) -> bool:
    """Works out a comparison in which `case` gives every parameter its level."""
    if isinstance(left, ast.Name) and isinstance(right, ast.Name) and sign in ("==", "!="):
        left_level = case[left.id]
        right_level = case[right.id]
        if as_number(left_level) is None or as_number(right_level) is None:
            are_equal = left_level == right_level
            return are_equal == (sign == "==")
    text = _comparison_text(builder, left, sign, right, case)
    return Condition(text, {}).holds({})


def _comparison_text(
    builder: SpaceBuilder, left: ast.expr, sign: str, right: ast.expr, case: Mapping[str, Value]
) -> str:
    return f"{_formula(builder, left, case)} {sign} {_formula(builder, right, case)}"


def _formula(builder: SpaceBuilder, node: ast.expr, case: Mapping[str, Value]) -> str:
    match node:
        case ast.Constant(value=int() | float() as number) if as_number(number) is not None:
            return repr(number)
        case ast.Name(id=name) if name in case:
            return f"({_level_as_number(builder, name, case[name])})"
        case ast.Name(id=name):
            return spelt(name)
    template, operands = _operation(node)
    text = template.format(*(_formula(builder, operand, case) for operand in operands))
    if len(text) > syntax.MAX_LENGTH:
        raise InputError(_TOO_LONG)
    return text


def _operation(node: ast.expr) -> tuple[str, list[ast.expr]]:
    """Gives a study's formula for an operator or a function, and the operands for its fields."""
    match node:
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return "(-{})", [operand]
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return "{}", [operand]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=[operand], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name], [operand]
    raise InputError(
        f"swarmtune cannot work out {excerpt(syntax.shown(node))}. It knows + - * / % ^ "
        f"and {', '.join(_FUNCTIONS)}."
    )


def _level_as_number(builder: SpaceBuilder, name: str, level: Value) -> float:
    levels = builder.levels(name)
    if None not in map(as_number, levels):
        return as_number(level) or 0
    if not builder.is_ordered(name):
        raise InputError(f"the values of {name} are no numbers, and have no order. Use == or !=.")
    return levels.index(level)
