"""The text of a condition as a tree, from Python's parser, and the limits of such a text."""

import ast
import keyword
import re
import warnings
from collections.abc import Container

from swarmtune.errors import InputError

MAX_LENGTH = 20_000
MAX_DEPTH = 50
MAX_TERMS = 2_000  # of one sum or product; Python's parser gives up soon after

_PIECE = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`([^`]*)`|[\w.]+""")
WORDS = {"true": True, "false": False}
GRAMMAR = "Use names, numbers, quoted text, == != < <= > >=, in [...], + - * / %, and, or, not."
TOO_DEEP = f"it is nested more than {MAX_DEPTH} deep"
TOO_LONG = f"a sum or a product has more than {MAX_TERMS:,} terms"


def spelt(name: str) -> str:
    """A parameter's name as a condition writes it."""
    is_plain = re.fullmatch(r"[A-Za-z_][\w.]*", name, re.ASCII) and not keyword.iskeyword(name)
    return name if is_plain and name not in WORDS else f"`{name}`"


def parse(text: str, parameters: Container[str]) -> ast.expr:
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
        raise InputError(f"it is longer than {MAX_LENGTH:,} characters. Split it.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_PIECE.sub(stand_in, text.strip().replace("\n", " ")), mode="eval")
    except (RecursionError, MemoryError):
        raise InputError(f"{TOO_DEEP}, or {TOO_LONG}. Split it.") from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise InputError(f"{TOO_DEEP}. Split it.") from None
        raise InputError(f"cannot read this condition. {GRAMMAR}") from None
    meant = {stand_in: name for name, stand_in in names.items()}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = meant.get(node.id, node.id)
    return tree.body


def names_in(text: str, parameters: Container[str]) -> set[str]:
    """The parameters that a condition looks at."""
    nodes = ast.walk(parse(text, parameters))
    return {node.id for node in nodes if isinstance(node, ast.Name) and node.id in parameters}


def shown(node: ast.expr) -> str:
    is_long = sum(1 for _ in ast.walk(node)) > 100  # `unparse` would recurse too deep
    return "a long part of it" if is_long else ast.unparse(node)
