"""A run's results, in memory or in the store, with the look-ups that every view of them needs."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any, Protocol

import pyarrow as pa
import pyarrow.compute as pc

from lifecore.accounts.run_off import Development, Origin, develop
from lifecore.records.finding import Finding
from lifecore.reserving.by_group import By, movement_by_group
from tasks.checks.merging import merged
from tasks.store.books.closes import Statement
from tasks.store.run_tables import Identity

Record = dict[str, Any]
USUAL_LEVEL = 0.9
_MINOR_SHARE, _MINOR_CLAIMS = 0.001, 10
"""An alert is minor if it costs under this share of the reserve and adds fewer claims than this."""


class History(Protocol):
    """What the store holds from before a run."""

    def close_of(self, results: "Results") -> Statement | None: ...

    def results_of(self, run_id: int) -> "Results": ...

    def has_raised(self, alert: Record) -> bool: ...


class Results(ABC):
    """A look-up takes the rows whose columns have the values given. None asks for null."""

    identity: Identity
    history: History | None
    """Without it there is no roll-forward, and no alert is known to be new."""
    run_id: int | None = None
    only: Sequence[str] = ()
    """The products to which the results are narrowed, if they are."""

    @abstractmethod
    def each(self, table: str, **equal: object) -> Iterator[Record]:
        """The rows in their stored order, a few in memory at a time."""

    @abstractmethod
    def products_in(self, table: str) -> set[str]:
        """The products that have a row in the table."""

    def rows(self, table: str, **equal: object) -> list[Record]:
        return list(self.each(table, **equal))

    def at_usual_level(self, table: str, **equal: object) -> list[Record]:
        return at_usual_level(self.each(table, **equal))

    def by_part(self, table: str, by: By = "product") -> dict[str | None, dict[str, Record]]:
        """Each product's or group's rows at the usual level, by their `part`."""
        parts: dict[str | None, dict[str, Record]] = {}
        for row in self.at_usual_level(table):
            parts.setdefault(row[by], {})[row["part"]] = row
        return parts

    def at_end(self, table: str, product: str, **equal: object) -> list[Record]:
        """The rows of the product's last period."""
        return self.rows(table, product=product, step=self.products[product]["horizon"], **equal)

    @cached_property
    def settings(self) -> Record:
        stored: Record = json.loads(self.identity.settings)
        return stored

    @cached_property
    def products(self) -> dict[str, Record]:
        """The products that have cohorts. A backtest has none."""
        return {row["product"]: row for row in self.each("products")}

    @cached_property
    def names(self) -> list[str]:
        """Every product of the run, also those that have only lifetimes."""
        return sorted(self.products_in("inputs"))

    @cached_property
    def headlines(self) -> dict[str, Record]:
        """Each product's headline forecast over its whole horizon, at the usual level."""
        last = (
            row
            for row in self.each("forecasts", is_headline=True, scope="cumulative")
            if row["step"] == self.products[row["product"]]["horizon"]
        )
        return {row["product"]: row for row in at_usual_level(last)}

    @cached_property
    def total(self) -> Record | None:
        """The portfolio over the periods that all its products cover."""
        rows = self.at_usual_level("portfolio", scope="cumulative")
        return rows[-1] if rows else None

    @property
    def currency(self) -> str | None:
        return self.settings.get("currency")

    @property
    def discount_rate(self) -> float:
        return float(self.settings.get("discount_rate", 0.0))

    @cached_property
    def reserve(self) -> Record | None:
        """The total of the run's products, at the usual level."""
        return next(iter(self.at_usual_level("warranty_reserve", product=None, part="total")), None)

    @cached_property
    def reserve_basis(self) -> dict[str, Record]:
        return {row["product"]: row for row in self.each("reserve_basis")}

    @cached_property
    def has_reserve(self) -> bool:
        """Whether there is a figure to give, from the model or from the books.

        A total of 0 would mislead if it held only the products on which nothing more is owed.
        """
        reserves = [row["reserve"] for row in self.reserve_basis.values()]
        listed = self.close.listed if self.close else []
        own = (row for row in listed if not self.only or row["product"] in self.only)
        is_held = any(row["closing"] or row["opening"] for row in own)
        return is_held or any(reserves) or (bool(reserves) and None not in reserves)

    @cached_property
    def cash(self) -> list[Record]:
        """The rows of `reserve_cash` that have a cost, added up into one for each month in turn."""
        sums: dict[date, Record] = {}
        for row in (row for row in self.each("reserve_cash") if row["cost"] is not None):
            blank = row | {"product": None, "cost": 0, "claims": 0}
            month = sums.setdefault(row["period_end"], blank)
            month["cost"] += row["cost"]
            month["claims"] += row["claims"]
        return [sums[month] for month in sorted(sums)]

    @cached_property
    def product_groups(self) -> dict[str, Record]:
        """The products that have a group, or share a model."""
        return {row["product"]: row for row in self.each("product_groups")}

    def group_of(self, product: str) -> str | None:
        return self.product_groups.get(product, {}).get("product_group")

    @cached_property
    def has_group_reserve(self) -> bool:
        """False without groups, and also where only some of the products are at hand."""
        return bool(self.rows("group_reserve", part="total"))

    @cached_property
    def close(self) -> Statement | None:
        """The close that the run gives, with all products. For a booked date, the booked one."""
        is_a_close = self.identity.all_products and self.reserve_basis
        return self.history.close_of(self) if self.history and is_a_close else None

    @property
    def close_beside_the_model(self) -> Statement | None:
        """The close, if it must be shown beside the run's own reserve. Otherwise None."""
        return self.close if self.close and self.close.differs_from_the_model else None

    @cached_property
    def movement(self) -> list[Record]:
        """The roll-forward from the close before, with the company's row last."""
        if not (self.close and self.close.company["opening_as_of"]):
            return []
        return [row for row in self.close.listed if not self.only or row["product"] in self.only]

    @cached_property
    def group_movement(self) -> list[Record]:
        """The same by product group."""
        return movement_by_group(self.movement) if self.has_group_reserve else []

    @cached_property
    def developments(self) -> dict[Origin, Development]:
        """What became of the costs that the close before expected, by build month and part."""
        opened = self.close.company["opening_run_id"] if self.close else None
        return next(self.developed_since([opened]), {}) if opened else {}

    def developed_since(
        self, run_ids: Iterable[int], **equal: object
    ) -> Iterator[dict[Origin, Development]]:
        """Set the costs by origin of each earlier run against those of this run's close."""
        if not (self.history and (close := self.close)):
            return
        later = self.history.results_of(close.run_id) if close.run_id else self
        now = later.rows("cost_by_origin", **equal)
        for earlier in map(self.history.results_of, run_ids):
            then = earlier.each("cost_by_origin", **equal)
            yield develop(then, now, earlier.identity.as_of, close.as_of, close.former_names)

    @cached_property
    def alerts(self) -> list[Record]:
        """With their details, the largest excess cost first."""
        details = {(row["product"], row["batch"]): row for row in self.each("alert_details")}
        blank = dict.fromkeys(("excess_claims", "excess_cost", "summary"))
        alerts = [
            row | details.get((row["product"], row["batch"]), blank)
            for row in self.each("batch_alerts")
        ]
        history = self.history if self.identity.kind == "forecast" else None
        for alert in alerts:
            alert["is_new"] = history is not None and not history.has_raised(alert)
        alerts.sort(key=lambda row: (-(row["excess_cost"] or 0), -(row["excess_claims"] or 0)))
        return alerts

    def is_minor(self, alert: Record) -> bool:
        """Tell whether an alert has next to nothing at stake, as when its units are past cover."""
        claims, cost = alert["excess_claims"], alert["excess_cost"]
        reserve = self.reserve["cost_expected"] if self.reserve else 0
        is_cheap = cost is not None and cost < _MINOR_SHARE * reserve
        return claims is not None and claims < (_MINOR_CLAIMS if is_cheap else 1)

    @cached_property
    def findings(self) -> list[Finding]:
        """What the checks found, product by product."""
        return list(map(Finding.of_row, self.each("warnings")))

    @cached_property
    def warnings(self) -> list[str]:
        """The findings as they are shown: one for each kind, with the most at stake first."""
        found = [finding.message for finding in merged(self.findings, self.currency)]
        return [*self.unlike_the_books, *found]

    @property
    def unlike_the_books(self) -> list[str]:
        """A warning, if the run's date is booked from another run."""
        booking = self.close.booking if self.close else None
        if not booking or booking.run_id == self.run_id:
            return []
        return [
            f"The close of {booking.as_of} is booked at {booking.amount:,.2f}, from run "
            f"{booking.run_id}, and this run does not change it. The balance and the movement that "
            "are shown are those booked."
        ]

    def is_warned_of(self, product: str | None, reason: str) -> bool:
        """Whether a warning gives this reason for withholding, so that it need not be repeated."""
        return (product, reason) in self._reasons_warned_of

    @cached_property
    def _reasons_warned_of(self) -> set[tuple[str | None, str]]:
        return {(one.product, one.message) for one in self.findings if one.withholds}

    @cached_property
    def notes(self) -> list[Record]:
        """The alerts first, in their order, and each with `is_new`."""
        alerts = {(one["product"], one["summary"]): one for one in self.alerts}
        rank = {key: place for place, key in enumerate(alerts)}
        keyed = [((row["product"], row["message"]), row) for row in self.each("notes")]
        keyed.sort(key=lambda pair: rank.get(pair[0], len(rank)))
        return [row | {"is_new": key in alerts and alerts[key]["is_new"]} for key, row in keyed]


class TableResults(Results):
    def __init__(
        self, identity: Identity, tables: Mapping[str, pa.Table], history: History | None = None
    ) -> None:
        self.identity, self._tables, self.history = identity, tables, history

    def each(self, table: str, **equal: object) -> Iterator[Record]:
        if (found := self._tables.get(table)) is None:
            return
        for name, value in equal.items():
            column = found[name]
            found = found.filter(column.is_null() if value is None else pc.equal(column, value))
        for batch in found.to_batches(5_000):
            yield from batch.to_pylist()

    def products_in(self, table: str) -> set[str]:
        return set(self._tables[table]["product"].drop_null().unique().to_pylist())


def at_usual_level(rows: Iterable[Record]) -> list[Record]:
    """Each product's rows at 90%, or else at the nearest level that it has."""
    listed = list(rows)
    farthest_first = sorted(listed, key=lambda row: -abs(row["level"] - USUAL_LEVEL - 1e-9))
    nearest = {row.get("product"): row["level"] for row in farthest_first}
    return [row for row in listed if row["level"] == nearest[row.get("product")]]
