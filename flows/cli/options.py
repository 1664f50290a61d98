"""How a flag is declared, and the flags that several commands share."""

from typing import Annotated, Any

import typer

from tasks.report.output import Format


def flag(description: str, *names: str, metavar: str | None = None, default: Any = None) -> Any:
    """Declare a flag, as its parameter's default. Without `names`, it is named after that."""
    return typer.Option(default, *names, help=description, metavar=metavar)


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the results.")]
AsOfOption = Annotated[
    str | None,
    typer.Option(
        "--as-of",
        metavar="DATE",
        help="Use what was known on this day, inclusive. Default: the last day of last month.",
    ),
]
ProductsOption = Annotated[
    list[str] | None, typer.Option("--product", help="Only this product. May be repeated.")
]
LevelsOption = Annotated[
    list[float] | None,
    typer.Option(
        "--level", help="0.9 gives a 90% interval, with 5% on each side. May be repeated."
    ),
]
ReplicatesOption = Annotated[
    int | None,
    typer.Option(help="Simulations behind each interval. Fewer are faster, and less steady."),
]
SeedOption = Annotated[
    int | None, typer.Option(help="Seed of the simulations. The same seed gives the same figures.")
]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Compute and print. Store nothing.")]
ReconciliationOption = Annotated[
    bool,
    typer.Option(
        "--reconciliation",
        help="Print only the reconciliation: which lines count, and why the others do not.",
    ),
]
