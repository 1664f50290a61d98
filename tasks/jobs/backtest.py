"""A backtest: the dates to replay, one product's cases, and the scores of all."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lifecore.backtest.criteria import BacktestCriteria
from lifecore.backtest.replay import records_at_origin, replay
from lifecore.backtest.scores import score
from lifecore.imputation.impute import NoReadingsError
from lifecore.records.product import Records
from tasks.dates import end_of_last_month
from tasks.jobs.product_job import ProductJob, forecast_options
from tasks.jobs.request import BacktestOptions, ReplayOptions
from tasks.jobs.result_tables import ResultTables

MIGRATED_SINCE = "A later migration has changed the posting dates of claims that were known then."


def end_of_records(portfolio: Iterable[Records], as_of: date, of_postings: bool = False) -> date:
    """Return the last month's end that the records reach. Silence after it proves nothing."""
    dated = [("failures", "failure_date"), ("removals", "removal_date"), ("cohorts", "observed_to")]
    dated += [("failures", "reported_date")] * of_postings
    columns = (records.tables[table][day] for records in portfolio for table, day in dated)
    days = np.concatenate([column.to_numpy().astype("datetime64[D]") for column in columns])
    days = days[~np.isnat(days)]
    if days.size == 0:
        return as_of
    into_month = (days - days.astype("datetime64[M]")).astype(int)
    last = days.max()
    # Records that are all dated, say, the 1st are complete for a month once they have its 1st.
    if into_month[np.argmax(days)] >= min(into_month.max(), 27):
        last = (last.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
    return end_of_last_month(min(last.item(), as_of) + timedelta(days=1))


def origins(records: Records, asked: ReplayOptions, end: date) -> list[date]:
    """Return the month ends to replay: `every` months apart, counted from the year's end."""
    entered = pd.Series(records.first_seen).min()
    if pd.isna(entered):
        return []
    months = np.arange(np.datetime64(entered, "M"), np.datetime64(end, "M")) + 1
    ends = months[months.astype(int) % asked.every == 0].astype("datetime64[D]") - 1
    return [day for day in ends.tolist() if day >= (asked.since or date.min)]


def backtest_product(job: ProductJob, records: Records, rows: ResultTables) -> Iterator[date]:
    """Add the product's cases. Each past date is yielded before it is replayed."""
    asked = job.options
    assert isinstance(asked, BacktestOptions)
    if not records.dated:
        rows.note(job.product, "note", "It has no calendar history, so there is nothing to replay.")
        return
    criteria = BacktestCriteria(
        asked.horizons, asked.min_failures, asked.min_at_risk, asked.max_removed
    )
    records = records.known_at(job.as_of)
    now = job.fleet(records)
    for note in forecast_options(job.settings).notes_for(now):
        rows.note(job.product, "note", note)
    days = origins(records, asked, job.as_of)
    if hidden := list(filter(job.disruptions.hides_claims_on, days)):
        rows.note(job.product, "note", f"Not scored up to {hidden[-1]}. {MIGRATED_SINCE}")
    for origin in (day for day in days if day not in hidden):
        yield origin
        past, known = replace(job, as_of=origin), records_at_origin(records, origin)
        try:
            then = past.fleet(known)
        except NoReadingsError:  # No forecast would have been given on that day.
            continue
        options = job.options_for(then, origin)
        cases = replay(then, now, criteria, options, job.rng(origin), past.member_forecaster)
        rows.add_frame("backtest_cases", cases)


def add_scores(rows: ResultTables) -> None:
    cases = rows.table("backtest_cases").to_pandas()
    if cases.empty:
        message = (
            "No past date qualifies for a backtest. It needs dated records with enough failures "
            "and units at risk, followed by a whole horizon."
        )
        rows.note(None, "withheld", message)
        return
    rows.add_frame("backtest_scores", score(cases))
