"""Where a product's claims come from, as rows: by build month and age, by part and by mode."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecore.arrays import Columns, Floats, Ints, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.causes import CAUSES, UNNAMED, or_null, or_unnamed
from lifecore.forecasting.prediction import Prediction
from lifecore.forecasting.projection import Projection
from lifecore.records.kinds import is_approved, is_ordinary
from lifecore.reserving.claim_rates import claim_rates
from lifecore.reserving.postings import claim_costs
from tasks.jobs.product_job import ProductJob
from tasks.jobs.result_tables import ResultTables


def add_claim_rates(
    rows: ResultTables, job: ProductJob, shipped: Fleet, projections: Sequence[Projection]
) -> None:
    if shipped.calendar and not shipped.totals_only:
        rates = claim_rates(shipped, projections, job.settings.cost_per_claim)
        rows.add("claim_rates", job.labels | rates)


def add_cost_by_age(rows: ResultTables, job: ProductJob, prediction: Prediction) -> None:
    if columns := prediction.cost_by_age_columns():
        rows.add("cost_by_age", job.labels | columns)


def add_causes(
    rows: ResultTables, job: ProductJob, claims: pd.DataFrame, reserve: Sequence[Projection]
) -> None:
    """Add the ordinary claims of each part and each mode: those approved, and those to come."""
    chosen = is_approved(claims) & is_ordinary(claims)
    counts, stated = (claims[name].to_numpy()[chosen] for name in ("count", "cost"))
    costs = counts * claim_costs(stated, job.settings.cost_per_claim)
    named = {name: or_unnamed(claims[name].to_numpy()[chosen]) for name in CAUSES.values()}
    for table, axis in (("parts", "part_number"), ("modes", "recorded_mode")):
        if (causes := named[CAUSES[axis]]).any():
            to_come = [projection.by_cause(axis) for projection in reserve]
            names = np.array(sorted(set(causes).union(*to_come)), dtype=object)
            cause = np.searchsorted(names, causes)
            columns = {CAUSES[axis]: or_null(names)} | _so_far(cause, counts, costs, names.size)
            if reserve:
                columns |= _to_come(names, to_come, all(one.is_priced for one in reserve))
            if table == "parts":
                columns["mode"] = _commonest_mode(cause, named["mode"], counts, names.size)
            rows.add(table, job.labels | _dearest_first(columns))


def _so_far(cause: Ints, counts: Ints, costs: Floats, causes: int) -> Columns:
    """Return each cause's claims and their cost, which is NaN if none of them states one."""
    priced = ~np.isnan(costs)
    cost = total_by(cause[priced], costs[priced], causes).round(2)
    cost[np.bincount(cause[priced], minlength=causes) == 0] = np.nan
    return {"claims": total_by(cause, counts, causes).astype(np.int64), "cost": cost}


def _to_come(names: np.ndarray, covers: Sequence[Mapping[str, Floats]], priced: bool) -> Columns:
    each = [[cover.get(name, (0.0, 0.0)) for name in names] for cover in covers]
    claims, cost = np.array(each).sum(axis=0).T
    return {"claims_to_come": claims, "cost_to_come": cost if priced else cost * np.nan}


def _commonest_mode(part: Ints, modes: np.ndarray, counts: Ints, parts: int) -> np.ndarray:
    """Return the mode with the most claims on each part. Of equal ones, the last by name."""
    mode, names = pd.factorize(modes, sort=True)
    claims = total_by(part * names.size + mode, counts, parts * names.size).reshape(parts, -1)
    commonest = names[::-1][claims[:, ::-1].argmax(axis=1)]
    return or_null(np.where(claims.any(axis=1), commonest, UNNAMED))


def _dearest_first(columns: Columns) -> Columns:
    money = np.nansum([values for name, values in columns.items() if "cost" in name], axis=0)
    order = np.lexsort([-columns["claims"], -money])
    return {name: values[order] for name, values in columns.items()}
