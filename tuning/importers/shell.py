"""Other tuners hand their command lines to a shell. This splits a part of one into the words that
the shell would make of it, and runs nothing."""

import glob
import os
import re
from pathlib import Path

from swarmtune.errors import InputError, excerpt

_VARIABLE = r"\$(?:[A-Za-z_]\w*|\{[A-Za-z_]\w*\})"
_PIECE = re.compile(
    rf"""(?P<space>[ \t]+)
    |'(?P<single>[^']*)'
    |"(?P<double>(?:[^"\\]|\\.)*+)"
    |\\(?P<escaped>.)
    |(?P<variable>{_VARIABLE})
    |(?P<open>["'])
    |(?P<code>[;&|<>()`\n]|\$[(\d{{@*#?!$-])
    |(?P<plain>[^ \t\n'"\\$;&|<>()`]+|.)""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_IN_QUOTES = re.compile(rf'\\(?P<escaped>[$`"\\])|(?P<variable>{_VARIABLE})|`|\$[({{]', re.ASCII)


class Shell:
    """`notes` has the first example of each thing that a reader might not expect."""

    def __init__(self, folder: Path, tuner: str = "irace") -> None:
        self._folder, self._tuner = folder, tuner
        self.notes: dict[str, str] = {}

    def words(self, text: str) -> list[str]:
        words: list[list[tuple[str, bool]]] = [[]]  # each piece, and whether it is quoted
        for piece in _PIECE.finditer(text):
            kind = piece.lastgroup or ""
            if kind == "open":
                raise InputError(f"{excerpt(text)} has an open quote. Close it.")
            if kind == "space":
                words.append([])
            elif kind == "variable":
                first, *others = re.split(r"[ \t\n]+", self._value(piece[0]))
                words[-1] += [(first, False)] * bool(first)
                words += [[(other, False)] * bool(other) for other in others]
            elif kind == "plain" and not words[-1] and piece[0].startswith("~"):
                words[-1].append((os.path.expanduser(piece[0]), False))
            else:
                words[-1].append((self._text(kind, piece[kind], text), kind != "plain"))
        return [word for pieces in words if pieces for word in self._matches(pieces)]

    def _text(self, kind: str, piece: str, line: str) -> str:
        def within_quotes(found: re.Match[str]) -> str:
            if found["variable"]:
                return self._value(found[0])
            return found["escaped"] or self._text("code", found[0], line)

        if kind == "code":
            self._note(kind, line, "has shell code, which {} runs. The runner gets it as text")
        elif kind == "escaped" and piece not in " '\"\\":
            self._note(kind, line, "loses its backslash, as in {}'s shell. Quote it to keep it")
        return _IN_QUOTES.sub(within_quotes, piece) if kind == "double" else piece

    def _value(self, variable: str) -> str:
        if (name := variable.strip("${}")) == "PWD":
            value = str(self._folder)
        elif name in os.environ:
            value = os.environ[name]
        else:
            self._note(name, variable, "is not set, so it stays as text. Set it, and import again")
            return variable
        self._note(name, variable, "is replaced now, where {}'s shell does so in each run")
        return value

    def _matches(self, pieces: list[tuple[str, bool]]) -> list[str]:
        word = "".join(text for text, _ in pieces)
        if any(glob.has_magic(text) for text, is_quoted in pieces if not is_quoted):
            pattern = "".join(glob.escape(text) if quoted else text for text, quoted in pieces)
            if matches := sorted(glob.glob(pattern, root_dir=self._folder)):
                self._note("*", word, "is replaced now by all its matches, which go to one run")
                return matches
        return [word]

    def _note(self, kind: str, text: str, says: str) -> None:
        self.notes.setdefault(kind, f"{excerpt(text)} {says.format(self._tuner)}.")


def quote_around(part: str, text: str) -> str:
    """The quotation mark within which `part` stands in `text`, if any."""
    pieces = (piece for piece in _PIECE.finditer(text) if piece.lastgroup in ("single", "double"))
    return next((piece[0][0] for piece in pieces if part in piece[0]), "")


def literal(word: str) -> str:
    """As a study's command writes it, so that its braces are no field."""
    return re.sub(r"\{[^{}]*\}", r"{\g<0>}", word)


def has_code(text: str) -> bool:
    """Such as a pipe or a redirection."""
    return any(piece.lastgroup == "code" for piece in _PIECE.finditer(text))


def expands(text: str) -> bool:
    """Whether a shell might do more to it than split it and remove its quotes."""
    marks = {"plain": "^~|[*?[]", "double": "[$`]", "variable": "", "code": ""}
    kinds = ((piece.lastgroup or "", piece[0]) for piece in _PIECE.finditer(text))
    return any(kind in marks and re.search(marks[kind], piece) for kind, piece in kinds)
