"""An export in each of its formats."""

import io
import json
import re
import shlex
import unicodedata
from collections.abc import Callable
from typing import Any

import pandas as pd

from solvers.parameters import Params, show
from tuning.analysis.tables import write_csv
from tuning.own.making.templates import fill, switches_of
from tuning.report.grids import sets_grid
from tuning.studies.writing import toml_text

Document = dict[str, Any]

_TEX = {c: f"\\{c}" for c in "#$%&_{}"} | {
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


def _json(document: Document, study: Document) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _toml(document: Document, study: Document) -> str:
    return toml_text(document)


def _args(document: Document, study: Document) -> str:
    """A line for each set. With groups, a comment names each."""
    lines = []
    for group, rank, one in _sets(document):
        if group is not None and rank == 1:
            lines.append(f"# {group!r}")
        lines.append(shlex.join(_words(one["params"], study)))
    return "\n".join(lines) + "\n"


def _words(params: Params, study: Document) -> list[str]:
    if not isinstance(about := study["solver_revision"], dict):
        return [
            word for name, value in params.items() for word in ("--set", f"{name}={show(value)}")
        ]
    values = dict.fromkeys(study["parameters"]) | params
    template = about.get("command") or [[f"--{name}", f"{{{name}}}"] for name in params]
    return fill(switches_of(template, values), values)


def _csv(document: Document, study: Document) -> str:
    found, rows = document["confirmation"], []
    for group, rank, one in _sets(document):
        row: dict[str, Any] = {} if group is None else {"group": group}
        row |= {
            "rank": rank,
            **{f"params.{k}": v for k, v in one["params"].items()},
            "estimate": one["estimate"],
        }
        if found and rank == 1 and group is None:
            low, high = found["interval"]
            row |= {"gap": found["gap"], "improvement": found["improvement"]}
            row |= {"improvement_low": low, "improvement_high": high}
        rows.append(row)
    write_csv(pd.DataFrame(rows, dtype=object), text := io.StringIO())
    return text.getvalue()


def _latex(document: Document, study: Document) -> str:
    """It needs no package."""
    found, sets = document["confirmation"], {}
    for group, rank, one in _sets(document):
        label = f"alternative {rank - 1}" if rank > 1 else "recommended" if found else "leader"
        sets[label if group is None else f"{group}{f' ({rank})' * (rank > 1)}"] = one["params"]
    sets["default" if "default" not in sets else "the default"] = study["baseline"]
    header, rows = sets_grid(sets, list(study["parameters"]) or list(study["baseline"]))
    grid: list[Any] = [header, *rows]
    if "groups" in document:  # there may be many, so each gets a row
        grid = [["instances", *(row[0] for row in rows)], *list(zip(*grid, strict=True))[1:]]
    head, *body = ("  " + " & ".join(map(_tex, row)) + r" \\" for row in grid)
    caption = f"Parameters of {_tex(document['solver'])}."
    if found and found["verdict"] != "same" and "groups" not in document:
        low, high = found["interval"]
        caption += (
            f" The recommendation's mean gap is ${found['gap']:.4f}\\%$ against "
            f"${found['baseline_gap']:.4f}\\%$, a gain of ${found['improvement']:.4f}$ percentage "
            f"points (95\\% interval ${low:.4f}$ to ${high:.4f}$)."
        )
    columns = "l" + "r" * (len(grid[0]) - 1)
    lines = [
        r"\begin{table}",
        r"\centering",
        f"\\caption{{{caption}}}",
        f"\\begin{{tabular}}{{{columns}}}",
    ]
    lines += [r"  \hline", head, r"  \hline", *body, r"  \hline", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _tex(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_letter, text)))


def _letter(letter: str) -> str:
    """pdfLaTeX stops at a letter that its fonts lack."""
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if letter.isascii() and letter.isprintable():
        return _TEX.get(letter, letter)
    is_accented = base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS
    if is_accented or letter in "ßæÆøØåÅçÇ":
        return letter
    greek = re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)([A-Z]+)", unicodedata.name(letter, ""))
    if greek and ord(letter) < 0x3CA:  # up to omega
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"U+{ord(letter):04X}"


def _sets(document: Document) -> list[tuple[str | None, int, Document]]:
    """Each parameter set, with its group and its rank there."""
    return [
        (part.get("group"), rank, one)
        for part in document.get("groups", [document])
        for rank, one in enumerate([part, *part["alternatives"]], 1)
    ]


FORMATS: dict[str, Callable[[Document, Document], str]] = {
    "json": _json,
    "toml": _toml,
    "args": _args,
    "csv": _csv,
    "latex": _latex,
}
FILES = {
    "json": "export.json",
    "toml": "export.toml",
    "args": "export-args.txt",
    "csv": "export.csv",
    "latex": "export.tex",
}
