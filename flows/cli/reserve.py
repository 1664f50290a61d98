"""`lifecore reserve`."""

import typer

from flows.cli.options import AS_OF, DRY_RUN, FORMAT, LEVELS, PRODUCTS, REPLICATES, SEED, flag
from flows.cli.running import answered
from lifecore.errors import InputError
from lifecore.reserving.by_group import By
from tasks.dates import as_of_date
from tasks.report.output import Format


def command(
    as_of: str | None = AS_OF,
    products: list[str] | None = PRODUCTS,
    by: By = flag("Give a row for each product, or for each product group.", default="product"),
    levels: list[float] | None = LEVELS,
    warranty_months: float | None = flag(
        "What if cover lasted this many months? Nothing is stored."
    ),
    warranty_usage: float | None = flag(
        "What if every unit had this usage limit? Nothing is stored."
    ),
    modes: list[str] | None = flag(
        "Change only the cover of the claims in this failure mode. May be repeated.", "--mode"
    ),
    part_numbers: list[str] | None = flag(
        "Change only the cover of this part. May be repeated.", "--part-number"
    ),
    replicates: int | None = REPLICATES,
    seed: int | None = SEED,
    dry_run: bool = DRY_RUN,
    form: Format = FORMAT,
) -> None:
    """Work out the reserve to book, and how it has moved.

    The reserve is the expected cost of all claims still to be posted on the units shipped. The
    run is stored and its report written, as by `lifecore forecast`. From the second month's end
    on, it prints the roll-forward too. A what-if gives the reserve and the cost of a new unit
    under another cover, beside today's.
    """
    from flows.parameters import ask
    from tasks.jobs.request import Request, ReserveOptions
    from tasks.settings_loading import load_settings

    asked = ask(ReserveOptions, locals())
    if (modes or part_numbers) and not (asked.warranty_months or asked.warranty_usage):
        raise InputError(
            f"{'--mode' if modes else '--part-number'} chooses the part whose cover a what-if "
            "changes. Give that cover too, with --warranty-months or --warranty-usage."
        )
    what_if = asked if asked.is_what_if else None
    if (by_group := by == "product_group") and products:
        raise InputError(
            "--by product_group: with --product, a group's total could lack some of its products. "
            "Drop one of the two."
        )
    chosen = tuple(products or ())
    request = Request(as_of=as_of_date(as_of), products=chosen, options=what_if, by_group=by_group)
    settings = load_settings(levels=levels, replicates=replicates, seed=seed)
    with answered(settings, request, dry_run or asked.is_what_if, form) as results:
        from tasks.report.terminal import print_reserve

        whole = print_reserve(results, form, asked.is_what_if, by)
    if not whole:
        raise typer.Exit(3)
