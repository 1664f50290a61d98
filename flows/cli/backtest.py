"""`lifecore backtest`."""

from typing import TYPE_CHECKING

from flows.cli.options import AS_OF, LEVELS, PRODUCTS, flag, switch
from flows.cli.running import run_command
from tasks.dates import as_of_date, parse_date

if TYPE_CHECKING:
    from tasks.jobs.request import Request


@run_command(without=("horizon", "step"))
def command(
    as_of: str | None = AS_OF,
    products: list[str] | None = PRODUCTS,
    reserve: bool = switch(
        "Set past reserves against what was paid since, in place of counts.", "--reserve"
    ),
    horizons: list[int] | None = flag(
        "Months ahead. May be repeated. Default: 3, 6 and 12.", "--horizon"
    ),
    every: int | None = flag("Months between replayed dates. Default: 3."),
    since: str | None = flag("Replay no date before this.", metavar="DATE"),
    min_failures: int | None = flag("Failures that a product must have had by a date. Default: 5."),
    min_at_risk: int | None = flag("Units that must be at risk on a date. Default: 200."),
    max_removed: float | None = flag(
        "Largest share of those removed within a horizon. Default: 0.1."
    ),
    levels: list[float] | None = LEVELS,
) -> "Request":
    """See how well past forecasts would have held.

    It forecasts from earlier dates with what was known then, and scores each method against what
    followed. Unless you set others, the levels are 0.5, 0.8, 0.9 and 0.95, with 2,000 replicates.

    With --reserve it replays the reserve, with the settings of `lifecore reserve`, and says whether
    that has run high or low. Four simple methods stand beside it.
    """
    from flows.parameters import ask_backtest
    from tasks.jobs.request import Request

    months, first_day = sorted(set(horizons or ())), since and parse_date(since, "--since")
    asked = ask_backtest(locals(), levels, horizons=months or None, since=first_day)
    return Request(as_of=as_of_date(as_of), products=tuple(products or ()), options=asked)
