"""One product's demand for spare parts, and then each part's total, as rows."""

from dataclasses import replace

import numpy as np

from lifecore.fleet.naming import each_note_once
from lifecore.forecasting.causes import UNNAMED
from lifecore.records.product import Records
from lifecore.reserving.demand import Demand
from lifecore.reserving.spares import spares_demand
from tasks.jobs.product_job import ProductJob
from tasks.jobs.request import SparesOptions
from tasks.jobs.result_tables import ResultTables


def product_spares(job: ProductJob, records: Records, rows: ResultTables) -> None:
    """Add the demand of the product's units, shipped and planned."""
    asked = job.options
    assert isinstance(asked, SparesOptions)
    if records.cohorts.empty:
        return
    # The product's own horizon is not used, and "warranty" would need a known length of cover.
    job = replace(job, settings=job.settings.model_copy(update={"horizon": 1}))
    forecaster = job.forecaster(records, with_plan=job.has_plan(records))
    demand = spares_demand(forecaster, asked.horizon, job.portfolio_draws, asked.warranty_months)

    fleet, calendar = forecaster.fleet, forecaster.fleet.calendar
    basis: dict[str, object] = {
        "expected": demand.expected,
        "unassigned": demand.unassigned,
        "planned_units": int(fleet.cohorts.units[fleet.cohorts.planned].sum()),
        "repeat_claims": job.repeats[0],
        "has_usage_limit": any(np.isfinite(one.cohorts.usage_limit).any() for one in fleet.covers),
    }
    if calendar is None:
        basis["period_length"] = job.settings.step
    elif asked.horizon != "warranty":
        basis["period_end"] = calendar.future_periods(asked.horizon)[1][-1].item()
    rows.add("spares_basis", {"product": job.product} | basis)
    demand = demand.only(asked.part_numbers) if asked.part_numbers else demand
    _add_rows(rows, demand, asked, product=job.product)
    rows.add_up({"spares": demand})
    if asked.part_numbers and demand.parts.keys() <= {UNNAMED}:
        return  # Its notes are on none of the parts that were asked for.

    notes = each_note_once((one.fleet, one.notes(None, False)) for one in forecaster.covers)
    unclaimed = (
        f"No demand is expected under the {rule}, since it has had no claim to learn from."
        for rule in fleet.unclaimed_covers
    )
    for note in dict.fromkeys([*notes, *unclaimed]):
        rows.note(job.product, "note", note)


def leave_out_of_spares(rows: ResultTables, job: ProductJob) -> None:
    """Name a product that could not be computed, so that the totals say that they lack it."""
    rows.add("spares_basis", {"product": job.product})


def add_spares_totals(rows: ResultTables, asked: SparesOptions) -> None:
    """Write each part's total, once every product has been added to it."""
    basis = rows.table("spares_basis").to_pylist()
    left_out = ", ".join(row["product"] for row in basis if row["expected"] is None)
    _add_rows(rows, rows.totals.get("spares", Demand()), asked, left_out=left_out or None)


def _add_rows(
    rows: ResultTables, demand: Demand, asked: SparesOptions, **labels: str | None
) -> None:
    shared = {"level": asked.level, "unassigned": demand.unassigned, **labels}
    rows.add("spares", demand.columns(asked.level) | shared)
