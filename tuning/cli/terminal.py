"""Plain text for people: results on standard output, messages on standard error."""

import json
import logging
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text)


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Folder = Annotated[Path, argument("FOLDER", "A study's folder, such as results/quickstart.")]
Layout = Annotated[str | None, option("NAME", "If it cannot be told, such as orlib or sac94.")]


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notify(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def echo(text: str = "", *, bold: bool = False) -> None:
    _write(text, sys.stdout, bold)


def notify(text: str) -> None:
    _write(text, sys.stderr, bold=False)


def echo_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def echo_table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` holds `<` or `>` for each column; its last one goes for the rest."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligns = align.ljust(len(header), align[-1])
    for number, row in enumerate(cells):
        padded = (f"{cell:{a}{w}}" for cell, a, w in zip(row, aligns, widths, strict=True))
        echo("  " + "  ".join(padded).rstrip(), bold=number == 0)


def command(*words: object) -> str:
    return shlex.join(["swarmtune", *map(str, words)])


def _write(text: str, stream: TextIO, bold: bool) -> None:
    """Control characters in a user's names are shown, not obeyed."""
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    encoding = stream.encoding or "utf-8"
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    print(
        typer.style(text, bold=True) if bold and stream.isatty() else text, file=stream, flush=True
    )
