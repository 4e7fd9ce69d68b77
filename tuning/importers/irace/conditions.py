"""R's conditions and bounds in the words of a study file, with the same meaning.

To irace a categorical value is a text, so that "5" > 10. A comparison that names one is therefore
worked out for each of its values, and comes out as the list of those for which it holds.

An inactive parameter is NA. R and a study agree that a comparison with it is unknown, but not on
`NA %in% anything`, which is FALSE in R. Unknown and false differ only under a `not`.
"""

import math
from collections.abc import Collection, Mapping, Set

from solvers.conditions import spelt
from solvers.parameters import show
from swarmtune.errors import InputError, excerpt, unknown
from tuning.importers.cases import cases_of
from tuning.importers.irace.syntax import Call, Name, Node, as_text, names_in
from tuning.importers.irace.values import (
    COMPARISONS,
    TRUTH_VARIABLES,
    as_list,
    as_numeric,
    evaluate,
    truth,
)

# These three give a study's spelling for R's.
_CONNECTIVES = {"&": "and", "|": "or"}
_OPERATORS = {"+": "+", "*": "*", "/": "/", "%%": "%", "^": "**"}
_FUNCTIONS = {
    "abs": "abs",
    "as.integer": "trunc",
    "as.numeric": "",
    "ceiling": "ceil",
    "floor": "floor",
    "max": "max",
    "min": "min",
    "round": "round",
    "trunc": "trunc",
}
_LOGICAL_FUNCTIONS = {*COMPARISONS, *_CONNECTIVES, "!", "%in%", "is.na"}


class Translator:
    """Translates the R expressions of one parameter file.

    Args:
        levels: the levels of every parameter, with None for a numerical one.
        absent: the parameters that the study leaves out. They are always NA.
    """

    def __init__(
        self, levels: Mapping[str, list[str] | None], absent: Set[str] = frozenset()
    ) -> None:
        # A dict keeps the order of the levels, and finds one among many at once.
        self._levels = {name: dict.fromkeys(values or ()) for name, values in levels.items()}
        self._absent = absent

    def condition(self, node: Node, negated: bool = False, within: str = "") -> str:
        """Translates an expression that is true or false.

        Args:
            node: the expression.
            negated: whether it stands under an odd number of `not`.
            within: "and" or "or", if it is an operand of that. It decides on brackets.
        """
        match node:
            case Call(function, operands) if function in _CONNECTIVES:
                connective = _CONNECTIVES[function]
                parts = [self.condition(operand, negated, connective) for operand in operands]
                text = f" {connective} ".join(parts)
                if connective == "or" and within == "and":
                    return f"({text})"
                return text
            case Call("!", (operand,)):
                return f"not ({self.condition(operand, not negated)})"
            case Call("==" | "!=" as sign, (Call() as test, bool(wanted))) if (
                test.function in _LOGICAL_FUNCTIONS
            ):
                if wanted != (sign == "=="):  # as in (a > 1) == FALSE
                    test = Call("!", (test,))
                return self.condition(test, negated, within)
            case Call("%in%", (Name() as left, right)) if self._parameters_in(right):
                return self.condition(_membership_as_comparisons(left, right), negated, within)
        return self._comparison(node, negated)

    def formula(self, node: Node, case: Mapping[str, str] | None = None) -> str:
        """Translates an expression that is a number.

        Args:
            node: the expression.
            case: the levels to put in place of categorical parameters.
        """
        case = case or {}
        if self._is_constant(node, case):
            return _number_text(evaluate(node, case))
        if isinstance(node, Call):
            return self._call_formula(node, case)
        assert isinstance(node, Name)  # any other node is constant
        if self._levels[node.text]:
            raise InputError(f"{node.text} is no number here. Give it the type i or r.")
        return spelt(node.text)

    def _call_formula(self, call: Call, case: Mapping[str, str]) -> str:
        match call:
            case Call("-", (operand,)):
                return f"(-{self.formula(operand, case)})"
            case Call("+", (operand,)):
                return f"({self.formula(operand, case)})"
            case Call(sign, (first, *others)) if sign in _OPERATORS:
                terms = [self.formula(first, case)]
                terms += [self._signed_term(sign, operand, case) for operand in others]
                return f"({' '.join(terms)})"
            case Call("%/%", (left, right)):
                return f"floor({self.formula(left, case)} / {self.formula(right, case)})"
            case Call("sqrt", (operand,)):
                return f"({self.formula(operand, case)} ** 0.5)"
            case Call("round", (operand, float(digits))) if abs(digits) <= 15:
                scale = 10**digits
                return f"(round({self.formula(operand, case)} * {scale}) / {scale})"
            case Call(function, arguments) if function in _FUNCTIONS:
                formulas = [self.formula(argument, case) for argument in arguments]
                return f"{_FUNCTIONS[function]}({', '.join(formulas)})"
        raise InputError(f"swarmtune cannot work with {call.function} here. Write it with + - * /.")

    def _signed_term(self, sign: str, operand: Node, case: Mapping[str, str]) -> str:
        match operand:
            case Call("-", (subtracted,)) if sign == "+":
                return f"- {self.formula(subtracted, case)}"
        return f"{_OPERATORS[sign]} {self.formula(operand, case)}"

    def _parameters_in(self, node: Node) -> list[str]:
        parameters = []
        for name in dict.fromkeys(names_in(node)):
            if name in self._levels:
                parameters.append(name)
            elif name not in TRUTH_VARIABLES:
                raise unknown("parameter", name, self._levels, "A text needs quotes.")
        return parameters

    def _is_constant(self, node: Node, case: Mapping[str, str]) -> bool:
        return all(name in case for name in self._parameters_in(node))

    def _comparison(self, node: Node, negated: bool) -> str:
        """Translates a condition that is not made of smaller ones."""
        names = self._parameters_in(node)
        if_inactive = _truth_if_inactive(node, names)
        if not names or not self._absent.isdisjoint(names):
            if if_inactive is None:  # neither it nor its negation may hold
                return show(negated)
            return show(if_inactive)

        all_active = " and ".join(f"active({spelt(name)})" for name in names)
        if self._asks_only_for_inactivity(node, names):
            if len(names) > 1:
                return f"not ({all_active})"
            return f"not {all_active}"

        text = self._by_cases(node, names, negated)
        if if_inactive is True:
            return f"(not ({all_active}) or {text})"
        if if_inactive is False and negated:
            return f"({all_active} and {text})"
        return text

    def _asks_only_for_inactivity(self, node: Node, names: list[str]) -> bool:
        """Tells whether it is an is.na that no level makes true, as is.na(as.numeric(x)) may be."""
        match node:
            case Call("is.na", (Name(),)):
                return True
            case Call("is.na", (_,)):
                return not any(self._levels[name] for name in names)
        return False

    def _by_cases(self, node: Node, names: list[str], negated: bool) -> str:
        """Writes a comparison out for each combination of its categorical parameters' levels."""
        categorical = {name: self._levels[name] for name in names if self._levels[name]}
        if not categorical:
            return self._numerical_comparison(node, {})
        if len(names) == 1:
            [name] = names
            return _by_levels(node, name, categorical[name], negated)

        has_numerical = len(names) > len(categorical)
        alternatives = []
        for case in cases_of(categorical):
            tests = [f"{spelt(name)} == {level!r}" for name, level in case.items()]
            if has_numerical:
                tests.append(self._numerical_comparison(node, case))
            elif not _holds(node, case, negated):
                continue
            alternatives.append(" and ".join(tests))
        if negated or not alternatives:
            # Where one is inactive, the values of the others must not make it false.
            alternatives += [f"{spelt(name)} != {spelt(name)}" for name in names]
        return f"({' or '.join(alternatives)})"

    def _numerical_comparison(self, node: Node, case: Mapping[str, str]) -> str:
        """Translates a comparison in which `case` gives every categorical parameter its level."""
        match node:
            case Call(sign, (left, right)) if sign in COMPARISONS:
                if sign in ("==", "!="):
                    left = _text_as_number(left)
                    right = _text_as_number(right)
                return f"{self.formula(left, case)} {sign} {self.formula(right, case)}"
            case Call("%in%", (left, right)) if self._is_constant(right, case):
                numbers = map(as_numeric, as_list(evaluate(right, case)))
                members = [self.formula(number) for number in numbers if number is not None]
                if not members:
                    return "false"
                return f"{self.formula(left, case)} in [{', '.join(members)}]"
        return f"{self.formula(node, case)} != 0"


def _number_text(value: object) -> str:
    if not isinstance(value, float) or not math.isfinite(value):
        raise InputError(f"expected a number; found {excerpt(value)}. Use as.numeric().")
    if value < 0:
        return f"({show(value)})"
    return show(value)


def _text_as_number(node: Node) -> Node:
    if isinstance(node, str):
        node = as_numeric(node)
    return node


def _membership_as_comparisons(left: Name, right: Node) -> Node:
    """Rewrites %in% for a list that names parameters. R finds NA in a list that has NA."""
    if isinstance(right, Call) and right.function == "c" and right.arguments:
        return Call("|", tuple(Call("%in%", (left, member)) for member in right.arguments))
    na_tests = (Call("is.na", (left,)), Call("is.na", (right,)))
    both_na = Call("&", na_tests)
    neither_na = Call("!", (Call("|", na_tests),))
    equal = Call("&", (neither_na, Call("==", (left, right))))
    return Call("|", (both_na, equal))


def _truth_if_inactive(node: Node, names: list[str]) -> bool | None:
    """Gives what R makes of a comparison where all the parameters that it names are NA."""
    decides_on_na = isinstance(node, Call) and node.function in ("%in%", "is.na")
    if names and not decides_on_na:
        return None
    return truth(evaluate(node, dict.fromkeys(names)))


def _by_levels(node: Node, name: str, levels: Collection[str], negated: bool) -> str:
    """Translates a comparison that names one parameter, which is categorical."""
    sign = "=="
    values = _compared_values(node, name)
    if values is None:
        chosen = [level for level in levels if _holds(node, {name: level}, negated)]
    else:  # the usual forms need no walk through the levels, which may be many
        chosen = [text for text in dict.fromkeys(map(as_text, values)) if text in levels]
        if isinstance(node, Call) and node.function == "!=":
            sign = "!="

    parameter = spelt(name)
    if len(chosen) > 1:
        return f"{parameter} in {chosen!r}"
    if chosen:
        return f"{parameter} {sign} {chosen[0]!r}"
    # It is the same for every level, and yet unknown where the parameter is inactive.
    if sign == "!=":
        return f"{parameter} == {parameter}"
    return f"{parameter} != {parameter}"


def _compared_values(node: Node, name: str) -> list[str | float] | None:
    """Gives the values in `x == "a"`, `x != "a"` or `x %in% c("a", "b")`, and else None."""
    match node:
        case Call("==" | "!=", (Name(), str() | float() as value)):
            return [value]
        case Call("==" | "!=", (str() | float() as value, Name())):
            return [value]
        case Call("%in%", (Name(), right)) if name not in names_in(right):
            return [member for member in as_list(evaluate(right, {})) if member is not None]
    return None


def _holds(node: Node, case: Mapping[str, str], negated: bool) -> bool:
    holds = truth(evaluate(node, case))
    # A level can give NA too, as in as.numeric("auto") > 1. Its negation must not hold either.
    if holds is None:
        return negated
    return holds
