"""A LaTeX table that needs no package, and in which users' names stay text."""

import re
import unicodedata
from collections.abc import Sequence

_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after \\, these two would be its arguments
    "*": "{*}",
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308"


def table(rows: Sequence[Sequence[str]], caption: str) -> str:
    """The first row is the heading. The caption is LaTeX already."""
    head, *body = ("  " + " & ".join(map(escaped, row)) + r" \\" for row in rows)
    columns = "l" + "r" * (len(rows[0]) - 1)
    lines = [r"\begin{table}", r"\centering", f"\\caption{{{caption}}}"]
    lines += [f"\\begin{{tabular}}{{{columns}}}", r"  \hline", head, r"  \hline", *body]
    lines += [r"  \hline", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def number(text: str) -> str:
    """For maths mode."""
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text)


def escaped(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_letter, text)))


def _letter(letter: str) -> str:
    """pdfLaTeX stops at a letter that its fonts lack."""
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if letter.isascii() and letter.isprintable():
        return _ESCAPES.get(letter, letter)
    is_accented = base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS
    if is_accented or letter in "ßæÆøØåÅçÇ":
        return letter
    greek = re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)([A-Z]+)", unicodedata.name(letter, ""))
    if greek and ord(letter) < 0x3CA:  # up to omega
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"U+{ord(letter):04X}"
