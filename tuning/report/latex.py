"""A LaTeX table that needs no package, and in which users' names stay text."""

import re
import unicodedata
from collections.abc import Sequence

_ESCAPES = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {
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
_OTHER_LETTERS = "ßæÆøØåÅçÇ"  # that pdfLaTeX's fonts have
_OMEGA = 0x3C9


def table(rows: Sequence[Sequence[str]], caption: str) -> str:
    """Writes a `table` environment.

    Args:
        rows: the cells as plain text. The first row is the heading.
        caption: it is LaTeX already.
    """
    head, *body = [_row(cells) for cells in rows]
    columns = "l" + "r" * (len(rows[0]) - 1)
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"  \hline",
        head,
        r"  \hline",
        *body,
        r"  \hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def number(text: str) -> str:
    """Writes a number such as 1e-05 with a power of ten, for maths mode."""
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text)


def escaped(text: str) -> str:
    """Writes plain text so that LaTeX prints it as it is."""
    letters = "".join(_letter(letter) for letter in text)
    return re.sub(r"-(?=-)", "-{}", letters)  # two hyphens would become a dash


def _row(cells: Sequence[str]) -> str:
    return "  " + " & ".join(escaped(cell) for cell in cells) + r" \\"


def _letter(letter: str) -> str:
    """Writes a letter that pdfLaTeX's fonts lack as its code, since pdfLaTeX would stop at it."""
    if letter.isascii() and letter.isprintable():
        return _ESCAPES.get(letter, letter)
    if _is_accented(letter) or letter in _OTHER_LETTERS:
        return letter
    greek = re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)([A-Z]+)", unicodedata.name(letter, ""))
    if greek and ord(letter) <= _OMEGA:
        command = greek[1].lower().replace("lamda", "lambda")
        return f"$\\{command}$"
    return f"U+{ord(letter):04X}"


def _is_accented(letter: str) -> bool:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    return base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS
