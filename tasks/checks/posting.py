"""Findings on how claims were posted: backlogs, migrations, and the months that are left out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.fleet.disruptions import Backlog, Migration
from lifecore.posting.wording import backlog_message, is_news, left_out_message, migration_message
from lifecore.records.finding import Finding
from lifecore.reserving.postings import claim_costs
from tasks.checks.disruptions import disruptions_on
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings


def posting_findings(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Yield a finding for each product that a cause touches, with its share of the money."""
    touched: dict[Backlog | Migration | tuple[str, ...], list[str]] = defaultdict(list)
    for name, found in disruptions_on(source.records, settings, as_of).items():
        for backlog in found.backlogs:
            if is_news(backlog, as_of):
                touched[backlog].append(name)
        for move in found.migrations:
            touched[move].append(name)
    for name, records in source.records.items():
        months = settings.for_product(name).leave_out_months
        if records.dated and (past := tuple(m for m in months if m <= f"{as_of:%Y-%m}")):
            touched[past].append(name)

    for cause, names in touched.items():
        stops = [
            isinstance(cause, Backlog) and cause.too_long and settings.for_product(n).withhold_stale
            for n in names
        ]
        costs = _costs(cause, [_claims(source, settings, name) for name in names])
        kind, message = _described(cause, as_of)
        for name, cost, withholds in zip(names, costs, stops, strict=True):
            yield Finding(kind, name, message, round(cost, 2) or None, withholds)


def _described(cause: Backlog | Migration | tuple[str, ...], as_of: date) -> tuple[str, str]:
    if isinstance(cause, Backlog):
        return "backlog", backlog_message(cause, as_of)
    if isinstance(cause, Migration):
        return "migration", migration_message(cause)
    return "months_left_out", left_out_message(cause)


def _claims(source: SourceData, settings: Settings, product: str) -> pd.DataFrame:
    """Return a product's claims, with what each row cost in all as `paid`."""
    claims, price = source.records[product].failures, settings.for_product(product).cost_per_claim
    costs = np.nan_to_num(claim_costs(claims["cost"].to_numpy(), price))
    return claims.assign(paid=costs * claims["count"].to_numpy())


def _costs(
    cause: Backlog | Migration | tuple[str, ...], products: Sequence[pd.DataFrame]
) -> list[float]:
    """Return each product's cost of the claims that are held up, restamped or left out."""

    def total(column: str) -> list[float]:
        return [float(claims[column].to_numpy() @ concerned(claims)) for claims in products]

    def concerned(claims: pd.DataFrame) -> Flags:
        failed, posted = (claims[name].to_numpy() for name in ("failure_date", "reported_date"))
        if isinstance(cause, Migration):
            return cause.holds(posted)
        if isinstance(cause, Backlog):  # The claims since a year before it stand for those held up.
            return np.asarray(failed >= np.datetime64(cause.first) - 365)
        return np.isin(failed.astype("M8[M]"), np.array(cause, "M8[M]"))

    if not isinstance(cause, Backlog):
        return total("paid")
    missing = cause.usual_postings - cause.postings if cause.too_long else cause.held
    claims = max(sum(total("count")), 1)
    return [paid * missing / claims for paid in total("paid")]
