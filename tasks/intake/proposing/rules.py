"""Entries of `cover` and `campaigns` that the claims suggest, for the user to complete."""

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.claim_ages import AGE, COVER, with_ages
from lifecore.records.currency_names import code_of
from lifecore.records.joins import look_up
from lifecore.records.running_on import cover_shown, running_on
from lifecore.records.tables import COST_COLUMN
from lifecore.records.values import days_in
from lifecore.records.wording import plural
from tasks.intake.files.header_units import MONTHS_IN, unit_in
from tasks.intake.files.typed_columns import TypedColumns
from tasks.intake.proposing.proposal import Proposal
from tasks.intake.schema import NAMES, OWNERS, typed_table

_USUAL_TAKE_UP = 0.6
_NEEDED = (
    *("product", GROUP, "serial", "cohort", "claim", "count", "mode", "part_number", "campaign"),
    *("built", "in_service", "failure_date", "warranty_months", "warranty_end", "currency"),
)


def propose_rules(
    found: Proposal, owners: Proposal | None, months: float | None, currency: str | None
) -> None:
    """`months` is the usual length of cover, and `currency` that of the books."""
    table = OWNERS[found.table]
    try:
        claims = _rows(found)
        units = _rows(owners) if owners else typed_table(table, pd.DataFrame())
    except InputError:  # The order of day and month is in doubt, which the proposal says.
        return
    key = NAMES[table]
    claims = with_ages(claims, units.dropna(subset=key), key, months)
    _propose_cover(found, claims[found.ordinary & ~(claims["cost"] < 0)])
    for name in {"product", GROUP, "built"} & {*units.columns}:
        of_unit = pd.Series(look_up(units, name, claims[[key]]), claims.index)
        claims[name] = of_unit.where(of_unit.notna(), claims.get(name))
    if "currency" in found.columns:  # There are no rates yet to convert the others.
        codes = claims["currency"].map(code_of, na_action="ignore")
        claims["cost"] = claims["cost"].where(codes.isna() | (codes == code_of(currency or "")))
    _propose_campaigns(found, claims[found.counting | found.rows_with(found.pending)])


def _rows(found: Proposal) -> pd.DataFrame:
    """Return the rows in their types, with each column of the cost."""
    file, places = found.file, {n: tuple(at) for n, at in found.columns.items() if n in _NEEDED}
    scales = {
        at: MONTHS_IN.get(unit_in(file.headers[at]) or "", 1)
        for at in places.get("warranty_months", ())
    }
    columns = TypedColumns(found.table, file, places, scales).all()
    rows = typed_table(found.table, pd.DataFrame(columns, range(len(file.row_numbers))))
    costs = {
        COST_COLUMN + file.headers[at]: file.rough_numbers(at)
        for at in found.columns.get("cost", ())
    }
    return rows.assign(**costs, cost=sum(costs.values()), count=rows.get("count", 1))


def _propose_cover(found: Proposal, lines: pd.DataFrame) -> None:
    # The lines of one claim are one failure.
    claim = lines["claim"] if "claim" in lines else pd.Series(None, lines.index, object)
    by_claim = lines.groupby(claim.fillna(pd.Series(lines.index, lines.index).astype(str)))
    costs = [name for name in lines.columns if name.startswith(COST_COLUMN)]
    claims = by_claim[[AGE, COVER, "mode", "part_number", "count"]].first()
    claims = claims.join(by_claim[costs].sum())
    if claims[COVER].isna().all():
        claims[COVER] = cover_shown(claims[AGE]) or np.nan
    if parts := running_on(claims):
        seen = (f"{part} ({plural(part.late['count'].sum(), 'claim')})" for part in parts)
        reason = (
            f"Claims run on past the unit's cover for {', '.join(seen)}, while those on other "
            "parts stop. If a part has a cover of its own, correct its terms below and remove each "
            "#. The months are only those seen so far. Without an entry, the reserve holds nothing "
            "for such claims."
        )
        found.entries["cover"] = [part.entry for part in parts], reason


def _propose_campaigns(found: Proposal, lines: pd.DataFrame) -> None:
    entries = []
    for code, rows in lines.dropna(subset=["campaign", "failure_date"]).groupby("campaign"):
        entry: dict[str, object] = {"code": code}
        products = sorted(rows["product"].dropna().unique())
        if len(products) > 1 and GROUP in rows and rows[GROUP].notna().all():
            # A small product of the group may not have had a claim yet.
            entry["product_groups"] = sorted(rows[GROUP].unique())
        elif products:
            entry["products"] = products
        if len(built := pd.Series(days_in(rows["built"])).dropna()):
            entry |= {"built_from": built.min().date(), "built_to": built.max().date()}
        numbered = "claim" in rows and rows["claim"].notna().all()
        costs = rows["cost"].groupby(rows["claim"] if numbered else rows.index).sum(min_count=1)
        entry |= {"announced": rows["failure_date"].min().date(), "take_up": _USUAL_TAKE_UP}
        entries.append(
            entry | {"cost_per_unit": round(costs[costs > 0].median()) if (costs > 0).any() else 0}
        )
    if entries:
        reason = (
            "Nothing is reserved for a campaign until it is declared. Correct the entries below "
            "and remove each #. They show only the units, the first day and the cost of the claims "
            "so far, and take_up is a guess."
        )
        found.entries["campaigns"] = entries, reason
