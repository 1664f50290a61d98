"""`lifecore spares`."""

from math import ceil

import typer

from flows.cli.options import AS_OF, FORMAT, PRODUCTS, REPLICATES, SEED, flag
from flows.cli.running import periods_of
from lifecore.errors import InputError
from tasks.dates import as_of_date
from tasks.report.output import Format, say


def command(
    as_of: str | None = AS_OF,
    products: list[str] | None = PRODUCTS,
    part_numbers: list[str] | None = flag("Only this part. May be repeated.", "--part-number"),
    horizon: str | None = flag(
        "Months ahead, or warranty for all cover that is left. Default: the setting, or 12.",
        metavar="N|warranty",
    ),
    level: float | None = flag("The chance that the stock is enough. Default: 0.9."),
    warranty_months: float | None = flag(
        "Follow every unit up to this age, for a last-time buy. The default horizon is then "
        "until the last one reaches it."
    ),
    replicates: int | None = REPLICATES,
    seed: int | None = SEED,
    form: Format = FORMAT,
) -> None:
    """Work out the demand for each part, and the stock that is enough.

    The demand is the repairs that you will pay for: claims under cover, goodwill and announced
    campaigns. A part that several products use is added up. Nothing is stored.
    """
    from flows import launch
    from flows.parameters import ask
    from tasks.jobs.request import Request, SparesOptions
    from tasks.settings_loading import load_settings

    given = dict(locals())
    settings = load_settings(horizon=periods_of(horizon), replicates=replicates, seed=seed)
    to_that_age = warranty_months is not None and horizon is None
    asked = ask(SparesOptions, given, horizon="warranty" if to_that_age else settings.horizon)
    if (fewest := ceil(1 / (1 - asked.level) - 1e-6)) > settings.replicates:
        raise InputError(
            f"--level {asked.level:.12g} cannot be read off {settings.replicates:,} simulations. "
            f"Give a lower level, or --replicates of at least {fewest:,}."
        )
    request = Request(as_of=as_of_date(as_of), products=tuple(products or ()), options=asked)
    outcome = launch.dry_run(settings, request)
    with outcome.results() as results:
        from tasks.report.terminal import print_spares

        whole = print_spares(results, form)
    for remark in outcome.remarks:
        say(remark)
    if not whole:
        raise typer.Exit(3)
