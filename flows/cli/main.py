"""The entry point: the list of commands, and the exit status."""

import atexit
import gc
import os
import sys
from importlib import import_module

import typer

from flows.cli import db
from flows.cli.pipes import outlasting_reader, spell_out_missing_characters
from lifecore.errors import InputError
from tasks.errors import MAKE_ROOM, NO_ROOM, RunFailedError
from tasks.report.output import say

COMMANDS = (
    *("demo", "init", "import_", "check", "forecast", "reserve", "adjust", "book"),
    *("spares", "recall", "life", "backtest", "closes", "journal", "runs", "show", "diff"),
    *("report", "claims", "serve"),
)
"""The modules of `flows.cli` that hold a `command`, in the order in which the help lists them."""

app = typer.Typer(
    help="Forecast warranty claims and their cost, and work out the reserve to book.\n\n"
    "To see an example, run `lifecore demo`. With your own files, run init, import, check, "
    "reserve, book and report, in that order. Commands work in the current folder, with the "
    "settings of its lifecore.toml.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in COMMANDS:
    # `import` is a keyword, so its module is `import_`.
    app.command(name.removesuffix("_"))(import_module(f"flows.cli.{name}").command)
app.add_typer(db.command, name="db")


def main() -> None:
    # Importing makes many objects and little garbage: fewer collections, and none at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Arrow's own allocator holds on to memory that NumPy could use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    sys.stdout, sys.stderr = outlasting_reader(sys.stdout), outlasting_reader(sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        spell_out_missing_characters(stream)
    try:
        try:
            app()
        finally:
            sys.stdout.flush()  # Output to a full disk may fail only now.
    except (InputError, RunFailedError) as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if not NO_ROOM.search(str(error)):
            raise
        say(f"Error: a file cannot be written: {error.strerror}. {MAKE_ROOM}")
        sys.exit(1)
