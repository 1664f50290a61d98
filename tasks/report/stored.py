"""A stored run's results. The database does the filtering, so a large run is never read whole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Executable, false, func, literal, select, text, true

from lifecore.errors import InputError
from lifecore.records.wording import some, suggestion
from tasks.report.results import Record, Results
from tasks.store.books.closes import Statement
from tasks.store.books.run_balances import balances_of
from tasks.store.run_tables import RunKind
from tasks.store.runs import Run
from tasks.store.schema import SQL, TYPES, sql_view
from tasks.store.store import Store
from tasks.store.tables import TABLES
from tasks.store.views import raised_before

# Elsewhere the test for null is left out, since it would keep SQLite from using its index.
_WITH_ROWS_OF_NO_PRODUCT = (
    "notes",
    "warnings",
    "inputs",
    "backtest_scores",
    "reserve_backtest_scores",
    "set_aside_rows",
)


class StoredResults(Results):
    history: "StoredHistory"

    def __init__(self, store: Store, run: Run, products: Sequence[str] = ()) -> None:
        """Narrowed to `products`, it has no portfolio: that total is not theirs."""
        self.store, self.run, self.identity = store, run, run.identity
        self.run_id, self.only = run.run_id, list(products)
        self.history = StoredHistory(store, run.identity.as_of, products)

    def each(self, table: str, **equal: object) -> Iterator[Record]:
        columns = SQL[table].c
        wanted = select(*(columns[one.name] for one in TABLES[table].columns))
        conditions = (columns[name] == value for name, value in equal.items())
        # A sum cannot be read off an index, so SQLite looks a product up instead of scanning.
        order = columns.row_order + 0 if self.only or "product" in equal else columns.row_order
        return self._read(wanted.where(self._own(table), *conditions).order_by(order))

    def products_in(self, table: str) -> set[str]:
        query = select(SQL[table].c.product).where(self._own(table)).distinct()
        return {row["product"] for row in self._read(query)} - {None}

    def require(self, products: Sequence[str]) -> None:
        for name in products:
            if name not in self.names:
                raise InputError(
                    f"There is no product {name!r} in {self.run}. {suggestion(name, self.names)} "
                    f"It has {some(self.names)}."
                )

    def monthly_failures(self, products: Sequence[str]) -> dict[date, int]:
        """The failures so far of these products together, by the end of their month."""
        actuals = SQL["actuals"].c
        query = (
            select(actuals.period_end, func.sum(actuals.failures).label("failures"))
            .where(self._own("actuals"), actuals.product.in_(products))
            .group_by(actuals.period_end)
        )
        return {row["period_end"]: int(row["failures"]) for row in self._read(query)}

    def past_forecasts(self, product: str) -> list[Record]:
        """The product's earlier cumulative forecasts whose window had closed by this run's date."""
        view = sql_view("forecast_vs_actual")
        query = select(view).where(
            view.c.product == product,
            view.c.scope == "cumulative",
            view.c.is_last_version,
            view.c.held.is_not(None),
            view.c.period_end <= self.identity.as_of,
        )
        return list(self._read(query.order_by(view.c.as_of, view.c.step)))

    def period(self, since: date | None) -> list[Statement]:
        """Return the closes after a date up to the run's own. Without a date, that one alone."""
        if since is None:
            return [self.close] if self.close else []
        if self.only:
            raise InputError("--since gives the note of the whole company. Leave out --product.")
        if self.close is None:
            raise InputError(
                f"--since needs a reserve of all products, and {self.run} has none. Name another "
                f"run, or run `lifecore reserve --as-of {self.identity.as_of}`."
            )
        if since >= self.close.as_of:
            raise InputError(f"--since: {since} is not before the close, of {self.close.as_of}.")
        with self.store.books() as books:
            return books.leading_to(self.close, since)

    def _own(self, name: str) -> ColumnElement[bool]:
        columns = SQL[name].c
        narrowed: ColumnElement[bool] = false() if self.only else true()
        if self.only and "product" in columns:
            narrowed = columns.product.in_(self.only)
            if name in _WITH_ROWS_OF_NO_PRODUCT:
                narrowed |= columns.product.is_(None)
        return (columns.run_id == self.run.run_id) & narrowed

    def _read(self, query: Executable) -> Iterator[Record]:
        with (
            self.store.database.read() as connection,
            connection.execute(query, execution_options={"yield_per": 200}) as result,
        ):
            names = list(result.keys())
            for rows in result.partitions():
                yield from [dict(zip(names, row, strict=True)) for row in rows]


@dataclass(frozen=True)
class StoredHistory:
    """The closes and alerts before a date, against which a run or a dry run is set."""

    store: Store | None
    """None if nothing was ever stored."""
    as_of: date
    products: Sequence[str] = ()

    def close_of(self, results: Results) -> Statement | None:
        if self.store is None:
            return None
        with self.store.books() as books:
            if isinstance(results, StoredResults):
                return books.close_for(results.run)
            if self.as_of in books.bookings:
                return books.close_on(self.as_of)
            balances = balances_of(results.identity, results.each)
            return books.statement(results.identity, None, balances, books.opening_for(self.as_of))

    def results_of(self, run_id: int) -> Results:
        assert self.store is not None
        return StoredResults(self.store, self.store.resolve(str(run_id)), self.products)

    def has_raised(self, alert: Record) -> bool:
        columns = TABLES["alert_details"].columns
        row = select(*(literal(alert.get(c.name), TYPES[c.kind]).label(c.name) for c in columns))
        as_stored = row.subquery("t").join(row.subquery("d"), true())
        query = select(text(f"EXISTS ({raised_before(':as_of')})")).select_from(as_stored)
        return bool(self._first(query))

    def _first(self, query: Executable) -> Any:
        if self.store is None:
            return None
        with self.store.database.read() as connection:
            return connection.scalar(query, {"as_of": self.as_of.isoformat()})


def newest_first(store: Store, kind: RunKind, before: Run | None = None) -> list[Run]:
    """By as-of date and version, as in the latest views.

    Backtests are those of counts, unless the run that they come `before` is one of the reserve.
    """

    def place(run: Run) -> tuple[date, int]:
        return run.identity.as_of, run.version

    of_reserve = before is not None and before.identity.replays_reserve
    alike = (run for run in store.runs(kind) if run.identity.replays_reserve == of_reserve)
    earlier = (run for run in alike if before is None or place(run) < place(before))
    return sorted(earlier, key=place, reverse=True)


def last_seen(store: Store, runs: Sequence[Run], products: Sequence[str]) -> dict[str, Run]:
    """For each product, the first of the runs that has it."""
    found: dict[str, Run] = {}
    for run in runs:
        missing = set(products) - found.keys()
        if not missing:
            break
        found |= dict.fromkeys(missing & StoredResults(store, run).products_in("inputs"), run)
    return found


def newest_with(store: Store, products: Sequence[str]) -> Run:
    """The last run published that has all these products. Failing that, the latest forecast."""
    runs = (StoredResults(store, run) for run in reversed(store.runs()))
    fitting = (one.run for one in runs if set(products) <= set(one.names))
    return next(fitting, None) or store.resolve(None)


def booked_run_of(store: Store, run: Run) -> Run | None:
    """Return the run from which this forecast's date is booked, if it is."""
    if run.identity.kind != "forecast":
        return None
    with store.books() as books:
        booking = books.bookings.get(run.identity.as_of)
    return store.resolve(str(booking.run_id)) if booking else None
