"""The part of R's grammar that scenarios and conditions use."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from swarmtune.errors import InputError, excerpt

MAX_DEPTH = 100


class Name(NamedTuple):
    text: str


class Call(NamedTuple):
    """Operators are calls too, as in R. A chain such as a + b + c is one call."""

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
_WORDS: dict[str, bool | None] = {"TRUE": True, "FALSE": False}
_WORDS |= dict.fromkeys(["NULL", "NA", "NA_integer_", "NA_real_", "NA_character_"])
# From loose to tight. `!` lies between & and the comparisons, and unary minus below ^.
_LEVELS = ["= <-", "| ||", "& &&", "", "== != < <= > >=", "+ -", "* /", "%in% %% %/%", ":", "", "^"]
_POWER = {sign: power for power, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_NOT, _MINUS = 4, 10
_CHAINS = {"|": "|", "||": "|", "&": "&", "&&": "&", "+": "+", "-": "+", "*": "*"}
_ESCAPES = {"n": "\n", "t": "\t"} | {sign: sign for sign in "\\\"'` \n"}


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def statements(text: str, first_line: int = 1) -> Iterator[tuple[int, Node]]:
    """Each with its line."""
    parser = _Parser(text, first_line)
    while parser.skip("\n;").kind != "end":
        yield parser.next.line, parser.expression(0, 0)
        if parser.next.text not in ("\n", ";", ""):
            raise parser.error()


def expression(text: str, line: int) -> Node:
    found = list(statements(text, line))
    if len(found) != 1:
        raise InputError(f"line {line}: expected one R expression; found {excerpt(text)}.")
    return found[0][1]


def names_in(node: Node) -> Iterator[str]:
    if isinstance(node, Name):
        yield node.text
    elif isinstance(node, Call):
        for argument in node.arguments[node.function == "=" :]:  # not the `by` of by = 2
            yield from names_in(argument)


def as_text(value: float | str | bool) -> str:
    """R's as.character, by which it compares a number with a text."""
    if isinstance(value, bool | str):
        return str(value).upper() if isinstance(value, bool) else value
    mantissa, _, exponent = f"{value:.14e}".partition("e")
    if not exponent:
        return mantissa
    mantissa = mantissa.rstrip("0").rstrip(".")
    places = max(0, len(mantissa.lstrip("-").replace(".", "")) - 1 - int(exponent))
    return min(f"{value:.{places}f}", f"{mantissa}e{exponent}", key=len)


def _unescaped(text: str, line: int) -> str:
    def meant(found: re.Match[str]) -> str:
        if found[1] not in _ESCAPES:
            raise InputError(f"line {line}: cannot read {found[0]}. Write a backslash twice.")
        return _ESCAPES[found[1]]

    return re.sub(r"\\([\s\S])", meant, text)


class _Parser:
    def __init__(self, text: str, line: int) -> None:
        self._tokens, self._brackets = self._scan(text, line), 0
        self.next = next(self._tokens)

    @staticmethod
    def _scan(text: str, line: int) -> Iterator[_Token]:
        for found in _TOKEN.finditer(text):
            if found.lastgroup:
                yield _Token(found.lastgroup, "^" if found[0] == "**" else found[0], line)
            line += found[0].count("\n")
        while True:
            yield _Token("end", "", line)

    def skip(self, signs: str) -> _Token:
        while self.next.kind == "sign" and self.next.text in signs:
            self._take()
        return self.next

    def error(self) -> InputError:
        found = excerpt(self.next.text) if self.next.text.strip() else "end of the line"
        return InputError(f"line {self.next.line}: unexpected {found} in this R code.")

    def expression(self, tighter_than: int, depth: int) -> Node:
        node = self._operand(depth)
        while _POWER.get(sign := self._sign(), 0) > tighter_than:
            depth += 1
            if chain := _CHAINS.get(sign):
                links = [node]
                while _CHAINS.get(sign := self._sign()) == chain:
                    link = self.expression(_POWER[self._take().text], depth)
                    links.append(Call("-", (link,)) if sign == "-" else link)
                node = Call(chain, tuple(links))
            else:
                from_the_right = self._take().text in ("=", "<-", "^")
                node = Call(sign, (node, self.expression(_POWER[sign] - from_the_right, depth)))
        return node

    def _sign(self) -> str:
        return (self.skip("\n") if self._brackets else self.next).text

    def _take(self) -> _Token:
        taken, self.next = self.next, next(self._tokens)
        return taken

    def _operand(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise InputError(f"line {self.next.line}: it is nested more than {MAX_DEPTH} deep.")
        kind, text, line = self.skip("\n")
        if kind in ("end", "sign") and text not in ("(", "!", "-", "+"):
            raise self.error()
        self._take()
        if kind == "number":
            return float(text.removesuffix("L"))
        if kind == "text":
            return _unescaped(text[1:-1], line)
        if text == "(":
            inner = self._arguments(depth)
            if len(inner) != 1:
                raise InputError(f"line {line}: a list is written c(...).")
            return inner[0]
        if kind == "sign":
            return Call(text, (self.expression(_NOT if text == "!" else _MINUS, depth + 1),))
        if self.next.text == "(":
            self._take()
            return Call(text, self._arguments(depth))
        return _WORDS[text] if text in _WORDS else Name(text.strip("`"))

    def _arguments(self, depth: int) -> tuple[Node, ...]:
        self._brackets += 1
        found = []
        while self.skip("\n").text != ")":
            found.append(self.expression(0, depth + 1))
            if self.next.text == ",":
                self._take()
            elif self.next.text != ")":
                raise self.error()
        self._brackets -= 1
        self._take()
        return tuple(found)
