"""The replay of past forecasts."""

from datetime import date

from flows.flow_decorator import pipeline_flow
from flows.parameters import Options, ask_backtest
from flows.pipeline import Pipeline
from tasks.jobs.request import Request


@pipeline_flow("backtest", "backtest")
def backtest(
    pipeline: Pipeline,
    as_of: date | None = None,
    products: list[str] | None = None,
    horizons: list[int] | None = None,
    every: int | None = None,
    since: date | None = None,
    min_failures: int | None = None,
    min_at_risk: int | None = None,
    max_removed: float | None = None,
    options: Options | None = None,
    reserve: bool = False,
) -> None:
    """Replay past as-of dates, and score each method's intervals against what then happened.

    Args:
        as_of: Score against what was known on this day. Default: the end of last month.
        products: Only these products. Default: all.
        horizons: Months ahead. Default: 3, 6 and 12.
        every: Months between replayed dates. Default: 3.
        since: Replay no date before this.
        min_failures: Failures that a product must have had by a date. Default: 5.
        min_at_risk: Units that must be at risk on a date. Default: 200.
        max_removed: Largest share of those removed within a horizon. Default: 0.1.
        options: Other settings for this run only.
        reserve: Set past reserves against what was paid since, in place of counts.
    """
    as_of = pipeline.settle(as_of, options)
    levels = options.levels if options else None
    asked = ask_backtest(locals(), levels, horizons=horizons or None)
    pipeline.carry_out(Request(as_of=as_of, products=tuple(products or ()), options=asked))
