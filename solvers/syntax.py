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

_PIECE = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`(?P<backticked>[^`]*)`|[\w.]+""")
WORDS = {"true": True, "false": False}
GRAMMAR = "Use names, numbers, quoted text, == != < <= > >=, in [...], + - * / %, and, or, not."
TOO_DEEP = f"it is nested more than {MAX_DEPTH} deep"
TOO_LONG = f"a sum or a product has more than {MAX_TERMS:,} terms"


def spelt(name: str) -> str:
    """Writes a parameter's name as a condition does: in backticks, unless it is a plain one."""
    is_identifier = re.fullmatch(r"[A-Za-z_][\w.]*", name, re.ASCII)
    if is_identifier and not keyword.iskeyword(name) and name not in WORDS:
        return name
    return f"`{name}`"


def parse(text: str, parameters: Container[str]) -> ast.expr:
    """Gives the tree of a condition or a formula.

    A parameter's name may hold dots or be a keyword, so Python's parser gets a stand-in for it.

    Args:
        text: what the user wrote.
        parameters: the names of the parameters.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH:,} characters. Split it.")
    stand_ins: dict[str, str] = {}

    def with_stand_in(piece: re.Match[str]) -> str:
        name = piece["backticked"]
        if name is None:
            name = piece.group()
            if not _needs_stand_in(name, parameters):
                return name
        return stand_ins.setdefault(name, f"__{len(stand_ins)}__")

    tree = _python_tree(_PIECE.sub(with_stand_in, text.strip().replace("\n", " ")))
    names = {stand_in: name for name, stand_in in stand_ins.items()}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
    return tree


def _needs_stand_in(word: str, parameters: Container[str]) -> bool:
    if "." in word and spelt(word) == word:
        return True
    is_operator = word in ("and", "or", "not", "in")
    return word in parameters and not is_operator and not word[0].isdigit()


def _python_tree(text: str) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(f"{TOO_DEEP}, or {TOO_LONG}. Split it.") from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise InputError(f"{TOO_DEEP}. Split it.") from None
        raise InputError(f"cannot read this condition. {GRAMMAR}") from None


def names_in(text: str, parameters: Container[str]) -> set[str]:
    """Gives the names of the parameters that a condition looks at."""
    nodes = ast.walk(parse(text, parameters))
    return {node.id for node in nodes if isinstance(node, ast.Name) and node.id in parameters}


def shown(node: ast.expr) -> str:
    """Writes a part of a condition for a message."""
    node_count = sum(1 for _ in ast.walk(node))
    if node_count > 100:  # `unparse` would recurse too deep
        return "a long part of it"
    return ast.unparse(node)
