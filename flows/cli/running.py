"""What `forecast`, `recall` and `backtest` share: their options, and how they answer."""

from typing import TYPE_CHECKING, Annotated, get_args

import typer

from lifecore.errors import InputError
from lifecore.names import Convention, FamilyName, Horizon, MethodName, Resampling
from tasks.report.output import Format, say

if TYPE_CHECKING:
    from tasks.jobs.request import Request
    from tasks.settings import Settings


def _one_of(names: object) -> str:
    return f"One of {', '.join(get_args(names))}. May be repeated."


HorizonOption = Annotated[
    str | None,
    typer.Option(
        "--horizon",
        metavar="N|warranty",
        help="Periods ahead, or warranty for all remaining claims. Default: 12.",
    ),
]
StepOption = Annotated[
    float | None, typer.Option("--step", help="Length of a period on the age clock. Default: 1.")
]
MethodsOption = Annotated[
    list[str] | None, typer.Option("--method", metavar="NAME", help=_one_of(MethodName))
]
FamiliesOption = Annotated[
    list[str] | None, typer.Option("--family", metavar="NAME", help=_one_of(FamilyName))
]
ReplicatesOption = Annotated[int | None, typer.Option("--replicates", help="Bootstrap replicates.")]
SeedOption = Annotated[int | None, typer.Option("--seed", help="Seed of every random stream.")]
ShapeOption = Annotated[
    float | None, typer.Option("--shape", help="A known Weibull shape, for Weibayes bounds.")
]
ConventionOption = Annotated[
    Convention | None, typer.Option("--convention", help="How dates become ages.")
]
ResamplingOption = Annotated[
    Resampling | None, typer.Option("--resampling", help="Failure ages in bootstrap replicates.")
]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Compute and print. Store nothing.")]


def parse_horizon(text: str | None) -> Horizon | None:
    if text is None:
        return None
    if text == "warranty":
        return "warranty"
    try:
        return int(text)
    except ValueError:
        raise InputError(
            f"--horizon: {text!r} is not a number of periods. Write it like 12, or as warranty."
        ) from None


def answer(settings: "Settings", request: "Request", form: Format, dry_run: bool) -> None:
    """Carry out the request and print it. Exit with 3 if something was withheld."""
    from flows import launch

    [outcome] = (
        [launch.dry_run(settings, request)] if dry_run else launch.publish(settings, [request])
    )

    from tasks.report.terminal import print_run

    try:
        print_run(outcome.identity, outcome.tables, form)
    finally:
        for message in outcome.messages():
            say(message)
    if outcome.notes("withheld"):
        raise typer.Exit(3)
