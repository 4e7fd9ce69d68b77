"""The command line. Its commands declare their options here, and do their work in `views`."""

import logging
import os
import signal
import sqlite3
import sys
from typing import Annotated, NoReturn

import typer

import swarmtune
from swarmtune.errors import InputError
from swarmtune.garbage import collect_seldom
from tuning.cli import (
    instance_commands,
    result_commands,
    solver_commands,
    study_commands,
    table_commands,
)
from tuning.cli.terminal import Messages, notify

app = typer.Typer(
    name="swarmtune",
    help="Find good parameters for a stochastic solver, and say how sure that is.",
    epilog="Start with: swarmtune run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.add_typer(study_commands.app)
app.add_typer(result_commands.app)
app.add_typer(solver_commands.app)
app.add_typer(table_commands.app)
app.add_typer(instance_commands.app, name="instances")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"swarmtune {swarmtune.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Runs the command in `sys.argv`. It exits with 2 for a user's mistake, and 1 for a failure."""
    collect_seldom()
    _show_log_messages()
    # Both stop a command as Ctrl-C does. A script's background jobs would ignore SIGINT.
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, signal.default_int_handler)
    try:
        app(prog_name="swarmtune")
    except InputError as error:
        _fail(error, status=2)
    except (RuntimeError, OSError, MemoryError, sqlite3.Error) as error:
        if os.environ.get("SWARMTUNE_TRACEBACK"):
            raise
        _fail(error, status=1)


def _show_log_messages() -> None:
    log = logging.getLogger("swarmtune")
    log.handlers = [Messages()]
    log.propagate = False
    log.setLevel(logging.INFO)


def _fail(error: Exception, status: int) -> NoReturn:
    notify(f"Error: {str(error) or type(error).__name__}")
    sys.exit(status)
