"""R's conditions and bounds in the words of a study file, with the same meaning.

To irace a categorical value is a text, so that "5" > 10. A comparison that names one is therefore
worked out for each of its values, and comes out as the list of those for which it holds.

An inactive parameter is NA. R and a study agree that a comparison with it is unknown, but not on
`NA %in% anything`, which is FALSE in R. Unknown and false differ only under a `not`.
"""

import itertools
import math
from collections.abc import Collection, Mapping, Set
from typing import Any

from solvers.conditions import spelt
from solvers.parameters import show
from swarmtune.errors import InputError, excerpt, unknown
from tuning.importers.irace.syntax import Call, Name, Node, as_text, names_in
from tuning.importers.irace.values import COMPARISONS, as_list, evaluate, truth

MAX_CASES = 10_000

_JOINS = {"&": "and", "|": "or"}
_SIGNS = {"+": "+", "*": "*", "/": "/", "%%": "%", "^": "**"}
_FUNCTIONS = {"ceiling": "ceil", "as.integer": "trunc", "as.numeric": ""}
_FUNCTIONS |= {name: name for name in ("abs", "floor", "max", "min", "round", "trunc")}


class Translator:
    def __init__(
        self, levels: Mapping[str, list[str] | None], absent: Set[str] = frozenset()
    ) -> None:
        """`levels` has every parameter, with None for a numerical one. Those that are `absent` from
        the study are always NA."""
        self._levels = {name: dict.fromkeys(some or ()) for name, some in levels.items()}
        self._absent = absent

    def condition(self, node: Node, negated: bool = False, within: str = "") -> str:
        match node:
            case Call(function, parts) if function in _JOINS:
                word = _JOINS[function]
                text = f" {word} ".join(self.condition(one, negated, word) for one in parts)
                return f"({text})" if (within, word) == ("and", "or") else text
            case Call("!", (inner,)):
                return f"not ({self.condition(inner, not negated)})"
            case Call("==" | "!=" as sign, (Call() as test, bool(wanted))) if _is_test(test):
                is_plain = wanted == (sign == "==")
                return self.condition(test if is_plain else Call("!", (test,)), negated, within)
            case Call("%in%", (Name() as left, right)) if self._named(right):
                return self.condition(_any_of(left, right), negated, within)
        named = self._named(node)
        without = _without(node, named)
        if not named or not self._absent.isdisjoint(named):
            return show(negated if without is None else without)
        active = " and ".join(f"active({spelt(name)})" for name in named)
        match node:
            case Call("is.na", (one,)) if isinstance(one, Name) or not any(
                map(self._levels.get, named)
            ):
                return f"not ({active})" if len(named) > 1 else f"not {active}"
        text = self._by_cases(node, named, negated)
        if without:
            return f"(not ({active}) or {text})"
        return f"({active} and {text})" if negated and without is False else text

    def formula(self, node: Node, known: Mapping[str, str] | None = None) -> str:
        known = known or {}
        if not set(self._named(node)) - set(known):
            value = evaluate(node, known)
            if not isinstance(value, float) or not math.isfinite(value):
                raise InputError(f"expected a number; found {excerpt(value)}. Use as.numeric().")
            return show(value) if value >= 0 else f"({show(value)})"
        match node:
            case Name(name):
                if self._levels[name]:
                    raise InputError(f"{name} is no number here. Give it the type i or r.")
                return spelt(name)
            case Call("-" | "+" as sign, (inner,)):
                return f"({sign.strip('+')}{self.formula(inner, known)})"
            case Call(sign, (first, *others)) if sign in _SIGNS:
                terms = (self._term(sign, one, known) for one in others)
                return f"({' '.join([self.formula(first, known), *terms])})"
            case Call("%/%", (left, right)):
                return f"floor({self.formula(left, known)} / {self.formula(right, known)})"
            case Call("sqrt", (inner,)):
                return f"({self.formula(inner, known)} ** 0.5)"
            case Call("round", (inner, float(digits))) if abs(digits) <= 15:
                return f"(round({self.formula(inner, known)} * {10**digits}) / {10**digits})"
            case Call(function, arguments) if function in _FUNCTIONS:
                inner = ", ".join(self.formula(one, known) for one in arguments)
                return f"{_FUNCTIONS[function]}({inner})"
        raise InputError(f"swarmtune cannot work with {node[0]} here. Write it with + - * /.")  # type: ignore[index]

    def _term(self, sign: str, node: Node, known: Mapping[str, str]) -> str:
        match sign, node:
            case "+", Call("-", (inner,)):
                return f"- {self.formula(inner, known)}"
        return f"{_SIGNS[sign]} {self.formula(node, known)}"

    def _named(self, node: Node) -> list[str]:
        names = dict.fromkeys(names_in(node))
        for name in names:
            if name not in self._levels and name not in ("T", "F"):
                raise unknown("parameter", name, self._levels, "A text needs quotes.")
        return [name for name in names if name in self._levels]

    def _by_cases(self, node: Node, named: list[str], negated: bool) -> str:
        domains = {name: levels for name in named if (levels := self._levels[name])}
        if len(named) == len(domains) == 1:
            return _by_levels(node, named[0], domains[named[0]], negated)
        if math.prod(map(len, domains.values())) > MAX_CASES:
            raise InputError("one comparison names too many categorical parameters. Split it.")
        parts = []
        for values in itertools.product(*domains.values()):
            case = dict(zip(domains, values, strict=True))
            tests = [f"{spelt(name)} == {value!r}" for name, value in case.items()]
            if len(named) > len(domains):
                parts.append(" and ".join([*tests, self._of_numbers(node, case)]))
            elif _counts(node, case, negated):
                parts.append(" and ".join(tests))
        if not domains:
            return parts[0]
        # Where one is inactive, the values of the others must not make it false.
        unknown_too = [f"{spelt(name)} != {spelt(name)}" for name in named if negated or not parts]
        return f"({' or '.join(parts + unknown_too)})"

    def _of_numbers(self, node: Node, case: Mapping[str, str]) -> str:
        match node:
            case Call(sign, (left, right)) if sign in COMPARISONS:
                if sign in ("==", "!="):
                    left, right = (
                        _as_number(x) if isinstance(x, str) else x for x in (left, right)
                    )
                return f"{self.formula(left, case)} {sign} {self.formula(right, case)}"
            case Call("%in%", (left, right)) if not set(self._named(right)) - set(case):
                numbers = map(_as_number, as_list(evaluate(right, case)))
                listed = [self.formula(one) for one in numbers if one is not None]
                if listed:
                    return f"{self.formula(left, case)} in [{', '.join(listed)}]"
                return "false"
        return f"{self.formula(node, case)} != 0"


def _is_test(node: Call) -> bool:
    return node.function in (*COMPARISONS, *_JOINS, "!", "%in%", "is.na")


def _any_of(left: Name, right: Node) -> Node:
    """%in% for a list that names parameters. It finds NA in a list that has NA."""
    match right:
        case Call("c", (_, *_) as items):
            return Call("|", tuple(Call("%in%", (left, one)) for one in items))
    lacking = Call("is.na", (left,)), Call("is.na", (right,))
    equal = Call("&", (Call("!", (Call("|", lacking),)), Call("==", (left, right))))
    return Call("|", (Call("&", lacking), equal))


def _without(node: Node, named: list[str]) -> bool | None:
    """What a comparison gives where the parameters that it names are inactive."""
    if named and not (isinstance(node, Call) and node.function in ("%in%", "is.na")):
        return None
    return truth(evaluate(node, dict.fromkeys(named)))


def _by_levels(node: Node, name: str, levels: Collection[str], negated: bool) -> str:
    """A comparison that names one categorical parameter. The usual ones need no walk through its
    levels, which may be many."""
    is_unequal, listed = False, None
    match node:
        case Call("==" | "!=" as sign, (Name(), str() | float() as one)):
            is_unequal, listed = sign == "!=", [one]
        case Call("==" | "!=" as sign, (str() | float() as one, Name())):
            is_unequal, listed = sign == "!=", [one]
        case Call("%in%", (Name(), right)) if name not in names_in(right):
            listed = [one for one in as_list(evaluate(right, {})) if one is not None]
    if listed is None:
        chosen = [level for level in levels if _counts(node, {name: level}, negated)]
    else:
        chosen = [text for text in dict.fromkeys(map(as_text, listed)) if text in levels]
    name = spelt(name)
    if not chosen:  # the same for every level, and yet unknown where it is inactive
        return f"{name} {'==' if is_unequal else '!='} {name}"
    if len(chosen) == 1:
        return f"{name} {'!=' if is_unequal else '=='} {chosen[0]!r}"
    return f"{name} in {chosen!r}"


def _counts(node: Node, case: Mapping[str, str], negated: bool) -> bool:
    """A level can give NA too, as in as.numeric("auto") > 1. Its negation must not hold either."""
    holds = truth(evaluate(node, case))
    return negated if holds is None else holds


def _as_number(value: Any) -> Any:
    return evaluate(Call("as.numeric", (value,)), {})
