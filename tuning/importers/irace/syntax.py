"""The part of R's grammar that scenarios and conditions use."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from swarmtune.errors import InputError, excerpt

MAX_DEPTH = 100


class Name(NamedTuple):
    """The name of a variable or a parameter in R code."""

    text: str


class Call(NamedTuple):
    """A call of a function. Operators are calls too, as in R, and a + b + c is one call."""

    function: str
    arguments: "tuple[Node, ...]"


Node = Name | Call | float | str | bool | None  # None is NA or NULL

_TOKEN = re.compile(
    r"""[^\S\n]+|\#.*
    |(?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?L?(?![\w.]))
    |(?P<name>[\w.]+(?:::[\w.]+)?|`[^`\n]+`)
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<sign><-|[<>=!]=|&&|\|\||%[^%\n]*%|\*\*|[\s\S])""",
    re.VERBOSE | re.ASCII,
)
_CONSTANTS: dict[str, bool | None] = {
    "TRUE": True,
    "FALSE": False,
    **dict.fromkeys(["NULL", "NA", "NA_integer_", "NA_real_", "NA_character_"]),
}
# An operator with a higher number binds more tightly.
_PRECEDENCE = {
    **dict.fromkeys(["=", "<-"], 1),
    **dict.fromkeys(["|", "||"], 2),
    **dict.fromkeys(["&", "&&"], 3),
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], 5),
    **dict.fromkeys(["+", "-"], 6),
    **dict.fromkeys(["*", "/"], 7),
    **dict.fromkeys(["%in%", "%%", "%/%"], 8),
    ":": 9,
    "^": 11,
}
_UNARY_PRECEDENCE = {"!": 4, "-": 10, "+": 10}
_RIGHT_ASSOCIATIVE = ("=", "<-", "^")
# The function that a chain of these operators becomes. So a - b is the sum of a and -b.
_CHAINS = {"|": "|", "||": "|", "&": "&", "&&": "&", "+": "+", "-": "+", "*": "*"}
_ESCAPES = {"n": "\n", "t": "\t"} | {sign: sign for sign in "\\\"'` \n"}


class _RToken(NamedTuple):
    kind: str  # a group of _TOKEN, or "end"
    text: str
    line: int


def statements(text: str, first_line: int = 1) -> Iterator[tuple[int, Node]]:
    """Parses R code, and gives the line and the tree of each statement.

    Args:
        text: the code.
        first_line: the number of its first line in its file.
    """
    parser = _RParser(text, first_line)
    while parser.skip("\n;").kind != "end":
        line = parser.next.line
        yield line, parser.expression(tighter_than=0, depth=0)
        if parser.next.text not in ("\n", ";", ""):
            raise parser.error()


def expression(text: str, line: int) -> Node:
    """Parses R code that must be exactly one expression.

    Args:
        text: the code.
        line: the number of its line, for an error.
    """
    nodes = [node for _, node in statements(text, line)]
    if len(nodes) != 1:
        raise InputError(f"line {line}: expected one R expression; found {excerpt(text)}.")
    return nodes[0]


def names_in(node: Node) -> Iterator[str]:
    """Gives the name of each variable in an expression, as often as it stands there."""
    if isinstance(node, Name):
        yield node.text
    elif isinstance(node, Call):
        arguments = node.arguments
        if node.function == "=":  # the `by` of by = 2 is no variable
            arguments = arguments[1:]
        for argument in arguments:
            yield from names_in(argument)


def as_text(value: float | str | bool) -> str:
    """Does what R's as.character does. R compares a number with a text in this form."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    mantissa, _, exponent = f"{value:.14e}".partition("e")
    if not exponent:  # it is not finite
        return mantissa
    mantissa = mantissa.rstrip("0").rstrip(".")
    significant_digits = len(mantissa.lstrip("-").replace(".", ""))
    places = max(0, significant_digits - 1 - int(exponent))
    fixed = f"{value:.{places}f}"
    scientific = f"{mantissa}e{exponent}"
    return min(fixed, scientific, key=len)


def _unescaped(text: str, line: int) -> str:
    def character(escape: re.Match[str]) -> str:
        if escape["sign"] not in _ESCAPES:
            raise InputError(f"line {line}: cannot read {escape.group()}. Write a backslash twice.")
        return _ESCAPES[escape["sign"]]

    return re.sub(r"\\(?P<sign>[\s\S])", character, text)


def _tokens(code: str, line: int) -> Iterator[_RToken]:
    """Gives the tokens without spaces and comments, and then the token "end" for ever."""
    for match in _TOKEN.finditer(code):
        text = match.group()
        if text == "**":
            text = "^"
        if match.lastgroup:
            yield _RToken(match.lastgroup, text, line)
        line += text.count("\n")
    while True:
        yield _RToken("end", "", line)


class _RParser:
    """Parses by precedence climbing, and looks ahead by the one token `next`."""

    def __init__(self, text: str, line: int) -> None:
        self._tokens = _tokens(text, line)
        self._open_brackets = 0
        self.next = next(self._tokens)

    def skip(self, signs: str) -> _RToken:
        """Passes over any of these signs, and gives the token after them."""
        while self.next.kind == "sign" and self.next.text in signs:
            self._take()
        return self.next

    def error(self) -> InputError:
        """Gives the error for a next token that does not belong where it stands."""
        unexpected = "end of the line"
        if self.next.text.strip():
            unexpected = excerpt(self.next.text)
        return InputError(f"line {self.next.line}: unexpected {unexpected} in this R code.")

    def expression(self, tighter_than: int, depth: int) -> Node:
        """Reads up to the first operator whose precedence is `tighter_than` or lower."""
        node = self._operand(depth)
        while _PRECEDENCE.get(self._next_sign(), 0) > tighter_than:
            depth += 1
            if self.next.text in _CHAINS:
                node = self._chain(node, depth)
            else:
                node = self._binary(node, depth)
        return node

    def _chain(self, first: Node, depth: int) -> Call:
        function = _CHAINS[self.next.text]
        operands = [first]
        while _CHAINS.get(self._next_sign()) == function:
            sign = self._take().text
            operand = self.expression(_PRECEDENCE[sign], depth)
            if sign == "-":
                operand = Call("-", (operand,))
            operands.append(operand)
        return Call(function, tuple(operands))

    def _binary(self, left: Node, depth: int) -> Call:
        sign = self._take().text
        precedence = _PRECEDENCE[sign]
        if sign in _RIGHT_ASSOCIATIVE:
            precedence -= 1
        right = self.expression(precedence, depth)
        return Call(sign, (left, right))

    def _next_sign(self) -> str:
        if self._open_brackets:  # within them, the end of a line does not end the expression
            self.skip("\n")
        return self.next.text

    def _take(self) -> _RToken:
        token = self.next
        self.next = next(self._tokens)
        return token

    def _operand(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise InputError(f"line {self.next.line}: it is nested more than {MAX_DEPTH} deep.")
        token = self.skip("\n")
        if token.kind in ("end", "sign") and token.text not in ("(", *_UNARY_PRECEDENCE):
            raise self.error()
        self._take()
        if token.kind == "number":
            return float(token.text.removesuffix("L"))
        if token.kind == "text":
            return _unescaped(token.text[1:-1], token.line)
        if token.text == "(":
            enclosed = self._arguments(depth)
            if len(enclosed) != 1:
                raise InputError(f"line {token.line}: a list is written c(...).")
            return enclosed[0]
        if token.kind == "sign":
            operand = self.expression(_UNARY_PRECEDENCE[token.text], depth + 1)
            return Call(token.text, (operand,))
        if self.next.text == "(":
            self._take()
            return Call(token.text, self._arguments(depth))
        if token.text in _CONSTANTS:
            return _CONSTANTS[token.text]
        return Name(token.text.strip("`"))

    def _arguments(self, depth: int) -> tuple[Node, ...]:
        """Reads from after an opening bracket to after its closing one."""
        self._open_brackets += 1
        arguments = []
        while self.skip("\n").text != ")":
            arguments.append(self.expression(0, depth + 1))
            if self.next.text == ",":
                self._take()
            elif self.next.text != ")":
                raise self.error()
        self._open_brackets -= 1
        self._take()
        return tuple(arguments)
