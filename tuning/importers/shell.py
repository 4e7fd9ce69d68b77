"""Splits a part of a command line into the words that a shell would make of it.

Other tuners hand their command lines to a shell. A study does not, and nothing is run here.
"""

import glob
import os
import re
from pathlib import Path
from typing import NamedTuple

from swarmtune.errors import InputError, excerpt
from tuning.targets.dependencies import MAX_SCRIPT

_VARIABLE = r"\$(?:[A-Za-z_]\w*|\{[A-Za-z_]\w*\})"
_TOKEN = re.compile(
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
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(
    rf'\\(?P<escaped>[$`"\\])|(?P<variable>{_VARIABLE})|`|\$[({{]', re.ASCII
)
_QUOTATION_MARKS = {"single": "'", "double": '"'}


class _WordPart(NamedTuple):
    text: str
    is_quoted: bool


class Shell:
    """Splits texts into words, and replaces their variables and patterns of files.

    Args:
        folder: the folder in which the other tuner's shell would work.
        tuner: that tuner's name, for the notes.

    Attributes:
        notes: the first example of each thing that a reader might not expect, by its topic.
    """

    def __init__(self, folder: Path, tuner: str) -> None:
        self._folder = folder
        self._tuner = tuner
        self.notes: dict[str, str] = {}

    def words(self, line: str) -> list[str]:
        """Gives the words of `line`, without their quotes."""
        words = []
        for parts in self._split(line):
            words += self._expand_pattern(parts)
        return words

    def _split(self, line: str) -> list[list[_WordPart]]:
        """Gives the parts of each word."""
        words: list[list[_WordPart]] = [[]]
        for token in _TOKEN.finditer(line):
            kind = token.lastgroup or ""
            text = token[kind]
            if kind == "open":
                raise InputError(f"{excerpt(line)} has an open quote. Close it.")
            if kind == "space":
                words.append([])
            elif kind == "variable":
                self._add_variable(text, words)
            elif kind == "plain":
                if not words[-1] and text.startswith("~"):
                    text = os.path.expanduser(text)
                words[-1].append(_WordPart(text, is_quoted=False))
            else:
                words[-1].append(_WordPart(self._quoted_text(kind, text, line), is_quoted=True))
        return [parts for parts in words if parts]

    def _add_variable(self, variable: str, words: list[list[_WordPart]]) -> None:
        """Adds a variable that stands outside quotes. A space in its value starts a new word."""
        for position, text in enumerate(re.split(r"[ \t\n]+", self._value_of(variable))):
            if position > 0:
                words.append([])
            if text:
                words[-1].append(_WordPart(text, is_quoted=False))

    def _quoted_text(self, kind: str, text: str, line: str) -> str:
        """Gives what becomes of a token that is never split, nor taken for a pattern."""
        if kind == "double":
            return _SPECIAL_IN_DOUBLE_QUOTES.sub(lambda match: self._special(match, line), text)
        if kind == "code":
            self._note_code(line)
        elif kind == "escaped" and text not in " '\"\\":
            remark = f"loses its backslash, as in {self._tuner}'s shell. Quote it to keep it"
            self._note("escaped", line, remark)
        return text

    def _special(self, match: re.Match[str], line: str) -> str:
        """Gives what becomes of a variable, an escape or shell code within double quotes."""
        if match["variable"]:
            return self._value_of(match["variable"])
        if match["escaped"]:
            return match["escaped"]
        self._note_code(line)
        return match.group()

    def _value_of(self, variable: str) -> str:
        name = variable.strip("${}")
        if name == "PWD":
            value = str(self._folder)
        elif name in os.environ:
            value = os.environ[name]
        else:
            self._note(name, variable, "is not set, so it stays as text. Set it, and import again")
            return variable
        remark = f"is replaced now, where {self._tuner}'s shell does so in each run"
        self._note(name, variable, remark)
        return value

    def _expand_pattern(self, parts: list[_WordPart]) -> list[str]:
        """Gives the files that a word matches, or else the word itself."""
        word = "".join(part.text for part in parts)
        if not any(glob.has_magic(part.text) for part in parts if not part.is_quoted):
            return [word]
        pattern = ""
        for part in parts:
            if part.is_quoted:
                pattern += glob.escape(part.text)
            else:
                pattern += part.text
        files = sorted(glob.glob(pattern, root_dir=self._folder))
        if not files:
            return [word]
        self._note("*", word, "is replaced now by all its matches, which go to one run")
        return files

    def _note_code(self, line: str) -> None:
        remark = f"has shell code, which {self._tuner} runs. The runner gets it as text"
        self._note("code", line, remark)

    def _note(self, topic: str, example: str, remark: str) -> None:
        self.notes.setdefault(topic, f"{excerpt(example)} {remark}.")


def quote_around(part: str, line: str) -> str:
    """Gives the quotation mark within which `part` stands in `line`, or else an empty text."""
    for token in _TOKEN.finditer(line):
        if token.lastgroup in _QUOTATION_MARKS and part in token.group():
            return _QUOTATION_MARKS[token.lastgroup]
    return ""


def literal(word: str) -> str:
    """Doubles the braces in a word, so that a study's command does not take them for a field."""
    return re.sub(r"\{[^{}]*\}", r"{\g<0>}", word)


def refuse_code(line: str, better_place: str) -> None:
    """Raises `InputError` if a command line has shell code, such as a pipe or a redirection.

    Args:
        line: the command line.
        better_place: where the message tells the user to move the code, such as "a script".
    """
    if any(token.lastgroup == "code" for token in _TOKEN.finditer(line)):
        raise InputError(
            f"no shell runs {excerpt(line)} here. Move its shell code to {better_place}."
        )


def expands(text: str) -> bool:
    """Tells whether a shell might do more to a text than split it and remove its quotes."""
    for token in _TOKEN.finditer(text):
        if token.lastgroup in ("variable", "code"):
            return True
        if token.lastgroup == "plain" and re.search("^~|[*?[]", token.group()):
            return True
        if token.lastgroup == "double" and re.search("[$`]", token.group()):
            return True
    return False


def may_be_script(file: Path) -> bool:
    """Tells whether a file can be read, and is small enough to be a script."""
    return os.path.isfile(file) and os.access(file, os.R_OK) and file.stat().st_size <= MAX_SCRIPT
