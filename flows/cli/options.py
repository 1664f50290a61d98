"""Options that several commands share."""

from typing import Annotated

import typer

from tasks.report.output import Format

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
    typer.Option("--level", help="Two-sided level, such as 0.9. May be repeated."),
]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Compute and print. Store nothing.")]
ReconciliationOption = Annotated[
    bool,
    typer.Option("--reconciliation", help="Print only what became of each line and its cost."),
]
