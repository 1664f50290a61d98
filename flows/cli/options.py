"""How a flag is declared, and the flags that several commands share."""

from functools import partial
from typing import Any

import typer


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
