"""What a read of the source returns, and its summary for each product."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from lifecore.records.as_of import dispatched
from lifecore.records.groups import groups_of
from lifecore.records.kinds import approved_ordinary
from lifecore.records.product import Records
from lifecore.records.wording import plural, some
from lifecore.reserving.postings import ClaimTally
from tasks.intake.ledger import OUTSIDE, REPEAT, Entry, no_claims

_LISTED = 5


@dataclass(frozen=True)
class SetAsideRow:
    product: str | None
    place: str
    reason: str
    content: str


@dataclass(frozen=True)
class SourceData:
    records: Mapping[str, Records]
    """By product, with rows in a canonical order, as known on the as-of date."""
    set_aside: tuple[SetAsideRow, ...] = ()
    notes: tuple[tuple[str | None, str], ...] = ()
    """Pairs of product and message, such as the number of repeat claims left out."""
    ledger: tuple[Entry, ...] = ()
    withheld: Mapping[str, str] = field(default_factory=dict)
    """The products that lost too much to bad rows, each with the reason."""
    later_units: Mapping[str, int] = field(default_factory=dict)
    """By product, the units that enter service after the as-of date."""
    known_ledger: tuple[Entry, ...] = ()
    """Of the lines known on the as-of date, so that later ones never change it."""
    on_reading: tuple[str, ...] = ()
    """Remarks on the way in which the rows were fetched."""
    claims: pd.DataFrame = field(default_factory=no_claims, compare=False, repr=False)
    """The ledger's items for the valid claims and failures, with their `NUMBER` and `DAY`."""
    valid_claims: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False, repr=False)
    """The claims in `records`, one by one. Those on units still have their number and serial."""
    is_narrowed: bool = False
    """True if only some products were asked for."""
    no_grouping: str | None = None
    """Why the column `product_group` is taken for a plain attribute, if it is."""

    @property
    def groups(self) -> dict[str, str]:
        """The group of each product that has one."""
        return groups_of(self.records)

    @property
    def repeats(self) -> dict[str, ClaimTally]:
        """By product, the repeat claims that were left out."""
        return self._tally(REPEAT)

    @property
    def outside_cover(self) -> dict[str, ClaimTally]:
        """By product, the ordinary claims that were paid outside cover."""
        return self._tally(OUTSIDE)

    def _tally(self, step: str) -> dict[str, ClaimTally]:
        claims = self.claims[self.claims["step"] == step]
        claims = claims.assign(unpriced=claims["count"] * claims["cost"].isna())
        sums = claims.groupby("product")[["count", "cost", "unpriced"]].sum().itertuples()
        return {str(name): (round(n), round(cost, 2), round(none)) for name, n, cost, none in sums}

    @property
    def remarks(self) -> list[str]:
        """For the user, but no part of a run: what comes later must not change an earlier one."""
        if not (total := sum(self.later_units.values())):
            return [*self.on_reading]
        each = (f"{units:,} of {name}" for name, units in sorted(self.later_units.items()))
        own = [self.records[name] for name in self.later_units.keys() & self.records.keys()]
        later = (
            f"Left out: {plural(total, 'unit enters', 'units enter')} service after the as-of date "
            f"({some(each, _LISTED)}). That is as it should be if they had not left the maker by "
            "then. "
        )
        if not all(one.cohorts["shipped"].any() for one in own or self.records.values()):
            later += "To count those that had, give their ship date as shipped. "
        return [*self.on_reading, later + "To forecast later sales, give a sales plan."]


def summarise(records: Records) -> dict[str, object]:
    """Say in one row what the source holds of a product. Its failures are the approved ones."""
    cohorts = records.cohorts
    entry = pd.Series(dispatched(cohorts)).min()
    failures = approved_ordinary(records.claims)
    dated, costs = pd.notna(entry), failures["cost"] * failures["count"]
    return {
        "product": records.product,
        "clock": "dates" if dated else "ages" if len(cohorts) else None,
        "convention": (cohorts["convention"].iloc[0] or "dated") if dated else None,
        "cohorts": len(cohorts),
        "units": int(cohorts["units"].sum()),
        "failures": int(failures["count"].sum()),
        "removals": int(records.removals["count"].sum()),
        "planned_units": int(records.sales_plan["units"].sum()),
        "lifetimes": len(records.lifetimes),
        "first_in_service": entry.date() if dated else None,
        "last_record": _last_record(records),
        "cost": None if costs.isna().all() else round(float(costs.sum()), 2),
    }


def _last_record(records: Records) -> date | None:
    columns = (
        records.cohorts["in_service"],
        pd.Series(records.first_seen),
        records.cohorts["observed_to"],
        records.failures["failure_date"],
        records.failures["reported_date"],
        records.claims["reported_date"],
        records.removals["removal_date"],
    )
    last = pd.concat(columns).max()
    return last.date() if pd.notna(last) else None
