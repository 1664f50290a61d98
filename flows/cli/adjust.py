"""`lifecore adjust`."""

from flows.cli.options import AUTHOR, author_of, flag, reason_of
from lifecore.errors import InputError
from tasks.dates import as_of_date
from tasks.report.output import say


def command(
    as_of: str | None = flag(
        "The first close that it is for. Default: the last day of last month.", metavar="DATE"
    ),
    amount: float | None = flag("What to add to the reserve. A negative amount lowers it."),
    reason: str | None = flag("Why. It is listed with every close that holds it.", metavar="TEXT"),
    product: str | None = flag("The product that it is for. Default: the company as a whole."),
    by: str | None = AUTHOR,
    take_back: int | None = flag("End the adjustment with this number.", metavar="NUMBER"),
) -> None:
    """Add management's judgement to the reserve, or take it back.

    An adjustment stays in all later closes, beside the model's figure. It ends with --take-back,
    or with the opposite amount for the same product.
    """
    from tasks.report.tables import booking_tables
    from tasks.report.tables.table import print_tables
    from tasks.settings_loading import load_settings
    from tasks.store.books import adjusting
    from tasks.store.store import open_for_booking

    day, author, why = as_of_date(as_of), author_of(by), reason_of(reason, "--reason")
    if (amount is None) == (take_back is None) or (take_back is not None and product is not None):
        raise InputError("Give either --amount, with or without --product, or --take-back alone.")
    with open_for_booking(load_settings()) as store:
        if amount is not None:
            entry = adjusting.adjust(store, day, amount, product, author, why)
        else:
            entry = adjusting.take_back(store, day, take_back or 0, author, why)
        with store.books() as books:
            runs, in_force = books.full_runs(day), books.adjustments_on(day)
            close = books.close_for(runs[-1]) if runs else None
    balance = [booking_tables.balance(close)] if close else []
    print_tables([*balance, booking_tables.adjustment_list(in_force)])
    if entry.undoes:
        say(f"Took back adjustment {entry.undoes}, of {-entry.amount:,.2f}, as of {day}.")
    else:
        say(f"Made adjustment {entry.entry_id}, of {entry.amount:,.2f}, as of {day}.")
    if not close:
        say(f"No reserve is stored for {day}. It will count in every close from that day on.")
