"""The entry point: the list of commands, and the exit status."""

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


def main() -> None:
    try:
        app()
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
