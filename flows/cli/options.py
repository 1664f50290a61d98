"""How a flag is declared, and the flags that several commands share."""

import getpass
from functools import partial
from typing import Any

import typer

from lifecore.errors import InputError


def flag(description: str, *names: str, metavar: str | None = None, default: Any = None) -> Any:
    """Declare a flag, as its parameter's default. Without `names`, it is named after that."""
    return typer.Option(default, *names, help=description, metavar=metavar)


switch = partial(flag, default=False)
"""Declares a flag that takes no value."""

FORMAT = flag("How to print the results.", "--format", default="table")
AS_OF = flag(
    "Use what was known on this day, inclusive. Default: the last day of last month.",
    metavar="DATE",
)
PRODUCTS = flag("Only this product. May be repeated.", "--product")
LEVELS = flag("0.9 gives a 90% interval, with 5% on each side. May be repeated.", "--level")
REPLICATES = flag("Simulations behind each interval. Fewer are faster, and less steady.")
SEED = flag("Seed of the simulations. The same seed gives the same figures.")
DRY_RUN = switch("Compute and print. Store nothing.", "--dry-run")
RECONCILIATION = switch(
    "Print only the reconciliation: which lines count, and why the others do not.",
    "--reconciliation",
)
WHERE = flag("Only cohorts with this attribute. May be repeated.", metavar="COLUMN=VALUE")
IN_SERVICE_FROM = flag("Only units in service from this day on.", metavar="DATE")
IN_SERVICE_TO = flag("Only units in service by this day.", metavar="DATE")
BUILT_FROM = flag(
    "Only units built from this day on. Without a built column, it goes by shipped, or else "
    "in_service.",
    metavar="DATE",
)
BUILT_TO = flag("Only units built by this day.", metavar="DATE")
AUTHOR = flag("Who does it. Default: the name of your login.", metavar="NAME")


def attributes_of(conditions: list[str]) -> dict[str, list[str]]:
    """Read the values of `--where`. A column that is given twice keeps either value."""
    values: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if not (column.strip() and equals):
            raise InputError(f"--where: {condition!r} is not COLUMN=VALUE. Write it like lot=B7.")
        values.setdefault(column.strip(), []).append(value.strip())
    return values


def author_of(name: str | None) -> str:
    """Return the name that `--by` gives, or else that of the user's login."""
    try:
        author = getpass.getuser() if name is None else name.strip()
    except (KeyError, OSError):
        author = ""
    if not author:
        raise InputError("Say who does this, as in --by controller.")
    return author


def reason_of(text: str | None, option: str) -> str:
    if not (text and text.strip()):
        raise InputError(f'Say why, as in {option} "agreed with the auditor". It goes on record.')
    return text.strip()
