"""What the commands that compute a run share: their flags, and how they answer."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from inspect import Signature, signature
from typing import TYPE_CHECKING, Any, get_args

import typer

from flows.cli.options import DRY_RUN, FORMAT, LEVELS, REPLICATES, SEED, flag
from lifecore.errors import InputError
from lifecore.names import Convention, FamilyName, Horizon, MethodName, Resampling
from tasks.report.output import Format, say

if TYPE_CHECKING:
    from tasks.jobs.request import Request
    from tasks.report.results import Results
    from tasks.settings import Settings

Ask = Callable[..., "Request"]
"""A function that turns the flags that only one command has into its request."""


def _one_of(name: str, names: object) -> Any:
    choices = ", ".join(get_args(names))
    return flag(f"One of {choices}. May be repeated.", name, metavar="NAME")


def _shared_flags(
    horizon: str | None = flag(
        "Months to forecast, or warranty for all remaining claims. Default: 12.",
        metavar="N|warranty",
    ),
    step: float | None = flag(
        "For ages in hours, cycles or km: the length that --horizon counts in. Default: 1."
    ),
    methods: list[str] | None = _one_of("--method", MethodName),
    families: list[str] | None = _one_of("--family", FamilyName),
    levels: list[float] | None = LEVELS,
    replicates: int | None = REPLICATES,
    seed: int | None = SEED,
    shape: float | None = flag(
        "A Weibull shape that you know, for a product with few failures (Weibayes)."
    ),
    convention: Convention | None = flag(
        "How ages are counted from dates: by the day (dated), or in whole months."
    ),
    resampling: Resampling | None = flag(
        "Whether simulated failure ages are exact, or grouped as your data are."
    ),
    dry_run: bool = DRY_RUN,
    form: Format = FORMAT,
) -> None:
    """This signature declares the flags. All but the last two override the setting of that name."""


def run_command(without: Sequence[str] = ()) -> Callable[[Ask], Callable[..., None]]:
    """Make a command with the flags of the function that it decorates, and the shared flags.

    The function may declare a shared flag too, to see its value. The command carries out the
    request and prints it, and exits with 3 if something was withheld.
    """

    def decorate(ask: Ask) -> Callable[..., None]:
        specific, shared = signature(ask).parameters, signature(_shared_flags).parameters

        @wraps(ask, assigned=("__module__", "__name__", "__doc__"))
        def command(dry_run: bool, form: Format, horizon: str | None = None, **flags: Any) -> None:
            from tasks.settings_loading import load_settings

            request = ask(**{name: flags[name] for name in specific})
            overrides = {name: value for name, value in flags.items() if name in shared}
            settings = load_settings(horizon=periods_of(horizon), **overrides)
            with answered(settings, request, dry_run, form) as results:
                from tasks.report.terminal import print_results

                print_results(results, form)
                withheld = results.rows("notes", kind="withheld")
            if withheld:
                raise typer.Exit(3)

        kept = [shared[name] for name in shared if name not in (*without, *specific)]
        vars(command)["__signature__"] = Signature([*specific.values(), *kept])
        return command

    return decorate


def periods_of(text: str | None) -> Horizon | None:
    if text is None:
        return None
    try:
        return "warranty" if text == "warranty" else int(text)
    except ValueError:
        raise InputError(
            f"--horizon: {text!r} is not a number of periods. Write it like 12, or as warranty."
        ) from None


@contextmanager
def answered(
    settings: "Settings", request: "Request", dry_run: bool, form: Format
) -> Iterator["Results"]:
    """Carry out the request and yield its results. Afterwards, say what was stored."""
    from flows import launch

    [outcome] = (
        [launch.dry_run(settings, request)] if dry_run else launch.publish(settings, [request])
    )
    try:
        with outcome.results(settings if form == "table" else None) as results:
            yield results
    finally:
        # A table has the booked figure beside the model's. Other forms hold the model's alone.
        booked = outcome.beside_the_model(settings) if form != "table" else []
        for message in (*booked, *outcome.messages()):
            say(message)
