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
    """Declares an option of a command.

    Args:
        metavar: what stands for its value in the help, such as `FILE`.
        text: its line in the help.
    """
    return typer.Option(metavar=metavar, help=text)


def argument(metavar: str, text: str) -> Any:
    """Declares an argument of a command.

    Args:
        metavar: what stands for its value in the help, such as `FILE`.
        text: its line in the help.
    """
    return typer.Argument(metavar=metavar, help=text)


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Folder = Annotated[Path, argument("FOLDER", "A study's folder, such as results/quickstart.")]
Layout = Annotated[str | None, option("NAME", "If it cannot be told, such as orlib or sac94.")]


class Messages(logging.Handler):
    """Shows log messages on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            message = f"Warning: {message}"
        notify(message)


def echo(text: str = "", *, bold: bool = False) -> None:
    """Prints a line of a result on standard output.

    Args:
        text: the line.
        bold: whether a terminal shows it in bold.
    """
    _write(text, sys.stdout, bold)


def notify(text: str) -> None:
    """Prints a message on standard error."""
    _write(text, sys.stderr, bold=False)


def echo_json(document: object) -> None:
    """Prints one JSON document on standard output."""
    print(json.dumps(document, indent=2, allow_nan=False))


def echo_table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """Prints a table on standard output.

    Args:
        header: the heading of each column.
        rows: the cells of each row.
        align: `<` (left) or `>` (right) for each column. The last one goes for all further columns.
    """
    lines = [list(map(str, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = align.ljust(len(header), align[-1])
    for number, cells in enumerate(lines):
        padded = []
        for cell, side, width in zip(cells, sides, widths, strict=True):
            padded.append(f"{cell:{side}{width}}")
        echo("  " + "  ".join(padded).rstrip(), bold=number == 0)


def command(*words: object) -> str:
    """Gives a `swarmtune` command with these words, quoted so that a shell can run it."""
    return shlex.join(["swarmtune", *map(str, words)])


def _write(text: str, stream: TextIO, bold: bool) -> None:
    text = "".join(map(_visible, text))
    encoding = stream.encoding or "utf-8"
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    if bold and stream.isatty():
        text = typer.style(text, bold=True)
    print(text, file=stream, flush=True)


def _visible(character: str) -> str:
    """Escapes a control character, so that one in a user's names is shown and not obeyed."""
    if character.isprintable() or character == "\n":
        return character
    return repr(character).strip("'")
