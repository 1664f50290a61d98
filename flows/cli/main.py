"""The entry point: the list of commands, and the exit status."""

import importlib
import importlib.util
import sys

import typer

from lifecore.errors import InputError
from tasks.report.output import say

app = typer.Typer(
    help="Warranty forecasts whose intervals hold on real fleets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def lifecore() -> None:
    """Commands work in the current folder, with the settings of its lifecore.toml."""


COMMANDS = "demo init check import forecast recall life backtest runs show diff report serve db"
for _name in COMMANDS.split():
    _path = f"flows.cli.{'import_' if _name == 'import' else _name}"
    if importlib.util.find_spec(_path):
        _command = importlib.import_module(_path).command
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name)
        else:
            app.command(_name)(_command)


def main() -> None:
    try:
        app()
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
