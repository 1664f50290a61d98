"""The reserve, and all that finance needs with it, as rows of the stored tables."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from lifecore.errors import InputError, WithheldError
from lifecore.fleet.scenarios import with_cover
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.prediction import Prediction
from lifecore.records.product import Records
from lifecore.reserving.reserve import AccrualRate, Reserve, by_month_of_posting
from tasks.intake.ledger import Entry
from tasks.jobs.product_job import ProductJob
from tasks.jobs.request import ReserveOptions
from tasks.jobs.result_tables import ResultTables

NO_COST = "No cost of a claim is known. Add the cost column, or set cost_per_claim."


def add_reserve(
    rows: ResultTables, job: ProductJob, records: Records, shipped: Forecaster
) -> Prediction | None:
    """Returns the forecast to the end of cover, if there is one."""
    ahead = reserve = None
    basis = _posted(job, records, shipped)
    try:
        ahead = shipped.to_end_of_cover()
        reserve = Reserve.of(ahead, job.portfolio_draws)
    except (InputError, WithheldError) as error:
        add_left_out(rows, job, str(error), **basis)
    if ahead and reserve:
        _add_draws(rows, job, "warranty_reserve", reserve, shipped)
        basis |= {"reserve": reserve.cost, "reason": NO_COST if reserve.cost is None else None}
        basis |= {"reserve_claims": reserve.claims, "extrapolated_share": ahead.extrapolated_share}
        rows.add("reserve_basis", job.labels | basis)
        _add_cash(rows, job, ahead, reserve)
        _add_accrual(rows, job, ahead, shipped)
    if isinstance(job.options, ReserveOptions) and job.options.is_what_if:
        _add_what_if(rows, job, job.options, shipped, reserve)
    return ahead


def add_left_out(rows: ResultTables, job: ProductJob, reason: str, **posted: Any) -> None:
    reason = reason.removeprefix(f"{job.product}: ")
    rows.add("reserve_basis", job.labels | posted | {"reason": reason})


def add_company(
    rows: ResultTables, levels: tuple[float, ...], ledger: Sequence[Entry], currency: str | None
) -> None:
    """Once every product has its rows."""
    products = rows.table("reserve_basis")["product"].to_pylist()
    for table in ("warranty_reserve", "what_if"):
        if total := rows.totals.get(table):
            own = rows.table(table).select(["product", "cost_expected"]).drop_null()
            left_out = ", ".join(sorted(set(products) - set(own["product"].to_pylist()))) or None
            rows.add(table, total.columns(levels) | {"currency": currency, "left_out": left_out})
    entries = [asdict(entry) for entry in ledger]
    for entry in entries:
        entry["source_table"] = entry.pop("table")
    rows.add_each("reconciliation", entries, currency=currency)


def _posted(job: ProductJob, records: Records, shipped: Forecaster) -> dict[str, Any]:
    count, cost = (records.failures[name].to_numpy() for name in ("count", "cost"))
    repeats, repeat_cost = job.repeats or (0, 0.0)
    seen = records.first_seen[~np.isnat(records.first_seen)].astype("M8[D]")
    price, unpriced = job.settings.cost_per_claim, 0 if repeat_cost else repeats
    return {
        "units": int(shipped.fleet.cohorts.units.sum()),
        "first_shipped": seen.min().item() if seen.size else None,
        "claims": int(count.sum()) + repeats,
        "posted": round(float(np.nansum(count * cost)) + repeat_cost, 2),
        "unpriced_claims": int(count[np.isnan(cost)].sum()) + unpriced,
        "claim_price": price,
        "repeat_claims": repeats,
        "repeat_cost": repeat_cost + unpriced * (price or 0),
    }


def _add_draws(
    rows: ResultTables,
    job: ProductJob,
    table: str,
    reserve: Reserve,
    shipped: Forecaster,
    **more: float,
) -> None:
    rows.add(table, job.labels | reserve.columns(shipped.fits.options.levels) | more)
    if reserve.cost is not None:
        rows.add_up({table: reserve})


def _add_cash(rows: ResultTables, job: ProductJob, ahead: Prediction, reserve: Reserve) -> None:
    expected = ahead.breakdown
    fleet = expected.exposure.fleet
    if fleet.calendar is None:
        return
    claims = by_month_of_posting(expected.counts.sum(axis=(0, 1)), fleet)
    months = {"period_end": fleet.calendar.future_periods(claims.size)[1], "claims": claims}
    if expected.costs is not None and reserve.cost is not None:
        # Rounded as a running total, the months add up to the reserve.
        running = np.cumsum(by_month_of_posting(expected.costs.sum(axis=(0, 1)), fleet))
        cents = np.round(100 * reserve.cost * running / max(running[-1], 1e-300))
        months["cost"] = np.diff(cents, prepend=0.0) / 100
    rows.add("reserve_cash", job.labels | months)


def _add_accrual(
    rows: ResultTables, job: ProductJob, ahead: Prediction, shipped: Forecaster
) -> None:
    try:
        rows.add("accrual_rates", job.labels | asdict(AccrualRate.of(ahead, shipped.fleet)))
    except (InputError, WithheldError) as error:
        rows.note(job.product, "note", f"It has no accrual rate. {error}")


def _add_what_if(
    rows: ResultTables,
    job: ProductJob,
    asked: ReserveOptions,
    shipped: Forecaster,
    present: Reserve | None,
) -> None:
    try:
        fleet = with_cover(shipped.fleet, asked.warranty_months, asked.warranty_usage)
        ahead = shipped.to_end_of_cover(fleet)
        reserve = Reserve.of(ahead, job.portfolio_draws)
    except (InputError, WithheldError) as error:
        rows.note(job.product, "withheld", f"There is no what-if. {error}")
        return
    reserve = reserve.with_unreported_of(present) if present else reserve
    _add_draws(rows, job, "what_if", reserve, shipped, extrapolated_share=ahead.extrapolated_share)
