"""R's conditions and bounds in the words of a study file, with the same meaning.

To irace a categorical value is a text, so that "5" > 10. A comparison that names one is therefore
worked out for each of its values, and comes out as the list of those for which it holds.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from instances.errors import InputError, unknown
from solvers.conditions import spelt
from solvers.parameters import show
from tuning.importers.irace.syntax import Call, Name, Node, names_in
from tuning.importers.irace.values import COMPARISONS, as_list, evaluate

MAX_CASES = 10_000

_JOINS = {"&": "and", "&&": "and", "|": "or", "||": "or"}
_SIGNS = {"+": "+", "-": "-", "*": "*", "/": "/", "%%": "%", "^": "**"}
_FUNCTIONS = {"ceiling": "ceil", "as.integer": "trunc", "as.numeric": ""}
_FUNCTIONS |= {name: name for name in ("abs", "floor", "max", "min", "round", "trunc")}


class Translator:
    def __init__(self, levels: Mapping[str, list[str] | None]) -> None:
        """`levels` has every parameter, with None for a numerical one."""
        self._levels = levels

    def condition(self, node: Node, negated: bool = False, within: str = "") -> str:
        match node:
            case Call(function, (left, right)) if function in _JOINS:
                word = _JOINS[function]
                text = f" {word} ".join(self.condition(one, negated, word) for one in (left, right))
                return f"({text})" if (within, word) == ("and", "or") else text
            case Call("!", (inner,)):
                return f"not ({self.condition(inner, not negated)})"
            case Call("is.na", (Name(name),)) if name in self._levels:
                return f"not active({spelt(name)})"
            case Call("%in%", (left, _)) if negated and (names := self._named(left)):
                # NA %in% anything is FALSE, where a comparison with NA is NA.
                guards = [f"active({spelt(name)})" for name in names]
                return f"({' and '.join([*guards, self._by_cases(node)])})"
        return self._by_cases(node)

    def formula(self, node: Node, known: Mapping[str, str] | None = None) -> str:
        known = known or {}
        if not set(self._named(node)) - set(known):
            value = evaluate(node, known)
            if not isinstance(value, float) or not math.isfinite(value):
                raise InputError(f"expected a number; found {value!r}. Use as.numeric().")
            return show(value) if value >= 0 else f"({show(value)})"
        match node:
            case Name(name) if self._levels[name] is None:
                return spelt(name)
            case Call("-" | "+" as sign, (inner,)):
                return f"({sign.strip('+')}{self.formula(inner, known)})"
            case Call(sign, (left, right)) if sign in (*_SIGNS, "%/%"):
                a, b = self.formula(left, known), self.formula(right, known)
                return f"({a} {_SIGNS[sign]} {b})" if sign in _SIGNS else f"floor({a} / {b})"
            case Call("round", (inner, float(digits))) if abs(digits) <= 15:
                return f"(round({self.formula(inner, known)} * {10**digits}) / {10**digits})"
            case Call(function, arguments) if function in _FUNCTIONS:
                inner = ", ".join(self.formula(one, known) for one in arguments)
                return f"{_FUNCTIONS[function]}({inner})"
        raise InputError(f"swarmtune cannot work with {node[0]} here. Write it with + - * /.")  # type: ignore[index]

    def _named(self, node: Node) -> list[str]:
        names = [n for n in dict.fromkeys(names_in(node)) if n in self._levels or n not in "TF"]
        for name in names:
            if name not in self._levels:
                raise unknown("parameter", name, self._levels, "A text needs quotes.")
        return names

    def _by_cases(self, node: Node) -> str:
        named = self._named(node)
        domains = {name: levels for name in named if (levels := self._levels[name])}
        if math.prod(map(len, domains.values())) > MAX_CASES:
            raise InputError("one comparison names too many categorical parameters. Split it.")
        cases = [dict(zip(domains, c, strict=True)) for c in itertools.product(*domains.values())]
        if len(named) > len(domains):
            tests = [(case, self._of_numbers(node, case)) for case in cases]
        else:
            truths = [(case, _truth(evaluate(node, case))) for case in cases]
            tests = [(case, "") for case, truth in truths if truth]
            if len(named) == 1:
                name, chosen = spelt(named[0]), [case[named[0]] for case, _ in tests]
                if not chosen:  # false, and yet unknown where it is inactive
                    return f"{name} != {name}"
                return f"{name} == {chosen[0]!r}" if len(chosen) == 1 else f"{name} in {chosen!r}"
        parts = [
            " and ".join([*(f"{spelt(k)} == {v!r}" for k, v in case.items()), *[test] * bool(test)])
            for case, test in tests
        ]
        return (
            f"({' or '.join(parts)})"
            if len(parts) > 1
            else (parts[0] or "true")
            if parts
            else "false"
        )

    def _of_numbers(self, node: Node, case: Mapping[str, str]) -> str:
        match node:
            case Call(sign, (left, right)) if sign in COMPARISONS:
                if sign in ("==", "!=") and isinstance(right, str):
                    right = evaluate(Call("as.numeric", (right,)), {})
                return f"{self.formula(left, case)} {sign} {self.formula(right, case)}"
            case Call("%in%", (left, right)) if not set(self._named(right)) - set(case):
                numbers = (Call("as.numeric", (one,)) for one in as_list(evaluate(right, case)))
                return f"{self.formula(left, case)} in [{', '.join(map(self.formula, numbers))}]"
        return f"{self.formula(node, case)} != 0"


def _truth(value: Any) -> bool:
    if isinstance(value, str | list):
        raise InputError(f"expected TRUE or FALSE; found {value!r}. Compare it with == or %in%.")
    return bool(value)
