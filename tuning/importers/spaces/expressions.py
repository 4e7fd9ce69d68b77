"""A forbidden rule that is an expression, such as `a == on && x^2 + y^2 > 1`.

Python's parser builds the tree, which is only read. In arithmetic a level counts as its number, or
else as its position. A study does no arithmetic with levels, so each case is written out.
"""

import ast
import itertools
import math
import re
from collections.abc import Mapping

from solvers import syntax
from solvers.conditions import Condition, spelt
from solvers.parameters import Value
from swarmtune.errors import InputError, excerpt
from tuning.importers.spaces.listing import Comparison, Joined, Listing, Rule, as_number

MAX_CASES = 10_000

# A name, a sign and a value, with nothing else up to the next `&&` or `||`.
_PLAIN = re.compile(
    r"(?:^|(?<=[(&|]))\s*+([^\s()&|=!<>]++)\s*+([=!<>]=|[<>])\s*+([^\s()&|=!<>]++)\s*+(?=$|[)&|])"
)
_SIGNS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_ARITHMETIC = {
    ast.Add: "({0} + {1})",
    ast.Sub: "({0} - {1})",
    ast.Mult: "({0} * {1})",
    ast.Div: "({0} / {1})",
    ast.Pow: "({0} ** {1})",
    ast.Mod: "({0} - {1} * trunc({0} / {1}))",  # with the sign of the first, as in Java
}
_FUNCTIONS = {name: name + "({})" for name in ("abs", "ceil", "floor", "log", "log2", "log10")}
_FUNCTIONS |= {"sqrt": "({} ** 0.5)", "exp": f"({math.e} ** {{}})"}


def forbidding(listing: Listing, text: str) -> Rule:
    plain: dict[str, Rule] = {}

    def stand_in(found: re.Match[str]) -> str:
        name, sign, value = found.groups()
        if name not in listing.tables:
            return found[0]
        names_another = any(word in listing.tables for word in re.findall(r"[\w.]+", value))
        is_formula = names_another or re.search(r"[\d.][-+*/%^]", value)
        if is_formula and value not in listing.levels(name):
            return found[0]
        plain[key := f"plain {len(plain)}"] = listing.compared(name, sign, value)
        return f"`{key}`"

    code = _PLAIN.sub(stand_in, text)
    code = code.replace("&&", " and ").replace("||", " or ").replace("^", "**")
    try:
        tree = syntax.parse(code, listing.tables)
    except InputError:
        raise InputError(
            f"cannot read the rule {excerpt(text)}. Write {{a=x, b=y}}, or comparisons joined by "
            "&& and ||."
        ) from None
    try:
        return _rule(listing, tree, plain)
    except RecursionError:
        raise InputError("the rule is too long. Split it.") from None


def _rule(listing: Listing, node: ast.expr, plain: Mapping[str, Rule]) -> Rule:
    match node:
        case ast.Name(id=key) if key in plain:
            return plain[key]
        case ast.BoolOp(op=op, values=parts):
            word = "or" if isinstance(op, ast.Or) else "and"
            return Joined(word, [_rule(listing, part, plain) for part in parts])
        case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _SIGNS:
            return related(listing, left, _SIGNS[type(op)], right)
    raise InputError(f"expected a comparison; found {excerpt(syntax.shown(node))}.")


def related(listing: Listing, left: ast.expr, sign: str, right: ast.expr) -> Rule:
    nodes = [node for side in (left, right) for node in ast.walk(side)]
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    domains = {name: levels for name in names if (levels := listing.levels(name))}
    if math.prod(map(len, domains.values())) > MAX_CASES:
        raise InputError("one comparison names too many categorical parameters. Split it.")
    are_names = isinstance(left, ast.Name) and isinstance(right, ast.Name)
    cases: list[Rule] = []
    for values in itertools.product(*domains.values()):
        case = dict(zip(domains, values, strict=True))
        parts: list[Rule] = [listing.among(name, [value]) for name, value in case.items()]
        is_settled = case.keys() == set(names)
        if is_settled and are_names and sign in ("==", "!=") and None in map(as_number, values):
            holds = (values[0] == values[-1]) == (sign == "==")
        else:
            text = f" {sign} ".join(_formula(listing, side, case) for side in (left, right))
            parts += [] if is_settled and case else [Comparison(text, names)]
            holds = not is_settled or Condition(text, {}).holds({})
        cases += [Joined("and", parts)] * holds
    return Joined("or", cases)


def _formula(listing: Listing, node: ast.expr, case: Mapping[str, Value]) -> str:
    match node:
        case ast.Constant(value=int() | float() as value) if as_number(value) is not None:
            return repr(value)
        case ast.Name(id=name):
            return f"({_size(listing, name, case[name])})" if name in case else spelt(name)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=inner):
            form, parts = "(-{})" if isinstance(op, ast.USub) else "{}", [inner]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
            form, parts = _ARITHMETIC[type(op)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in _FUNCTIONS:
            form, parts = _FUNCTIONS[name], [inner]
        case _:
            raise InputError(
                f"swarmtune cannot work out {excerpt(syntax.shown(node))}. It knows + - * / % ^ "
                f"and {', '.join(_FUNCTIONS)}."
            )
    if len(text := form.format(*(_formula(listing, p, case) for p in parts))) > syntax.MAX_LENGTH:
        raise InputError("the rule is too long. Split it.")
    return text


def _size(listing: Listing, name: str, level: Value) -> float:
    levels = listing.levels(name)
    if None not in map(as_number, levels):
        return as_number(level) or 0
    if "ordered" not in listing.tables[name]:
        raise InputError(f"the values of {name} are no numbers, and have no order. Use == or !=.")
    return levels.index(level)
