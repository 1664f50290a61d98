"""A backtest of the reserve: one product's past reserves against what was paid, and the scores."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from lifecore.errors import InputError, WithheldError
from lifecore.fleet.fleet import Fleet
from lifecore.records.kinds import CAMPAIGN, GOODWILL, KIND, STATUS
from lifecore.records.product import Records
from lifecore.records.wording import plural, some
from lifecore.reserving.hindsight import last_day_on_record, replay_reserve, score_reserves
from lifecore.reserving.segment import project_shipped
from tasks.jobs.backtest import MIGRATED_SINCE, origins
from tasks.jobs.product_job import ProductJob, fleet_of
from tasks.jobs.request import ReserveBacktestOptions
from tasks.jobs.result_tables import ResultTables

_TOTALS_ONLY = (
    "Its returns name no cohort, so what was paid on the units then shipped is an estimate: their "
    "share of the returns, by today's records."
)
_ORDINARY_ONLY = (
    "The backtest covers the parts unreported and future of the reserve, and counts a claim from "
    "the day on which it came in. Not scored: {}."
)


def backtest_reserve(job: ProductJob, records: Records, rows: ResultTables) -> Iterator[date]:
    """Add the product's cases. Each past date is yielded before it is replayed."""
    asked, product = job.options, job.product
    assert isinstance(asked, ReserveBacktestOptions)
    if not records.dated:
        rows.note(product, "note", "It has no calendar history, so there is nothing to replay.")
        return
    now = job.fleet(records.known_at(job.as_of))
    if (end := last_day_on_record(now)) < job.as_of:
        now = fleet_of(records.known_at(end), job.settings, end)
    if now.totals_only:
        rows.note(product, "note", _TOTALS_ONLY)
    if unscored := _not_scored(records.known_at(end), now):
        rows.note(product, "note", _ORDINARY_ONLY.format(", ".join(unscored)))
    withheld: dict[str, list[date]] = {}
    for origin in origins(records, asked, end):
        yield origin
        try:
            if job.disruptions.hides_claims_on(origin):
                raise WithheldError(MIGRATED_SINCE)
            _add_cases(replace(job, as_of=origin), records.known_at(origin), now, rows)
        except (InputError, WithheldError) as error:
            withheld.setdefault(str(error).removeprefix(f"{product}: "), []).append(origin)
    for reason, days in withheld.items():
        rows.add(
            "reserve_backtest_withheld", {"product": product, "origin": days, "reason": reason}
        )
        dates = f"{plural(len(days), 'past date')} ({some(map(str, days))})"
        rows.note(product, "note", f"Not scored on {dates}. {reason}")


def _not_scored(records: Records, fleet: Fleet) -> list[str]:
    """Name the parts of the product's reserve that no model of failures gives."""
    kinds = set(records.claims[KIND])
    has = {
        "pending claims": records.claims[STATUS].notna().any(),
        "goodwill": GOODWILL in kinds,
        "campaigns": CAMPAIGN in kinds
        or any(one.reaches(fleet.product, records.cohorts).any() for one in fleet.campaigns),
    }
    return [name for name, found in has.items() if found]


def _add_cases(job: ProductJob, known: Records, now: Fleet, rows: ResultTables) -> None:
    """Make the reserve as a run of the job's date would, unless all cover had ended by then."""
    forecaster = job.forecaster(known)
    then = forecaster.fleet
    if any(one.under_cover.any() for one in then.covers):
        reserved = [project_shipped(one) for one in forecaster.covers]
        price = job.settings.cost_per_claim
        cases = replay_reserve(reserved, then, now, price, job.rng(job.as_of).spawn(1)[0])
        rows.add_frame("reserve_backtest_cases", cases.assign(currency=job.currency))


def add_reserve_scores(rows: ResultTables, currency: str | None) -> None:
    cases = rows.table("reserve_backtest_cases").to_pandas()
    if cases.empty:
        message = (
            "No past reserve could be scored. That needs dated records, a length of cover and the "
            "cost of claims, and a replayed date at least a month before the records end."
        )
        rows.note(None, "withheld", message)
        return
    rows.add_frame("reserve_backtest_scores", score_reserves(cases).assign(currency=currency))
