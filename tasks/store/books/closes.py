"""Which closes the store holds, what each opens at, and the adjustments that are in force."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

from sqlalchemy import Connection, select

from lifecore.errors import InputError
from lifecore.reserving.balances import Balances
from lifecore.reserving.roll_forward import roll_forward
from lifecore.reserving.timing import is_month_end
from tasks.store.book_tables import (
    BOOKED_ADJUSTMENTS,
    BOOKED_BALANCES,
    BOOKED_JOURNAL,
    PREPARED_BALANCES,
)
from tasks.store.books.log import Action, Entry, Row, read_log, select_all
from tasks.store.books.run_balances import balances_of, postings_by_date, reader_of
from tasks.store.run_tables import Identity
from tasks.store.runs import RUNS, Run, list_runs
from tasks.store.schema import SQL


@dataclass(frozen=True)
class Statement:
    """One close: each product's movement and balance, and the adjustments in it."""

    as_of: date
    run_id: int | None
    """None for a dry run."""
    rows: list[Row]
    """In the columns of `booked_balances`, with the company's row last."""
    adjustments: list[Row]
    booking: Entry | None = None

    @property
    def company(self) -> Row:
        return self.rows[-1]

    @property
    def listed(self) -> list[Row]:
        """The rows that have a balance or a payment, each with the date of the close."""
        return [row | {"as_of": self.as_of} for row in self.rows if row["is_listed"]]

    @property
    def differs_from_the_model(self) -> bool:
        """Whether it is booked, adjusted or carries a balance, and so is more than a reserve."""
        return bool(self.booking or self.adjustments or self.company["carried"])

    @cached_property
    def former_names(self) -> dict[str, list[str]]:
        """For each product, the names of those whose balances it has taken over."""
        return {row["product"]: json.loads(row["former_names"]) for row in self.rows[:-1]}

    def names_of(self, products: Collection[str]) -> set[str]:
        """Return these products' names, with those that they had before and that are now free."""
        former = {old for name in products for old in self.former_names.get(name, ())}
        return set(products) | (former - self.former_names.keys())

    def adjustments_of(self, products: Collection[str]) -> list[Row]:
        """Return the adjustments of these products. If none is named, return all."""
        names = self.names_of(products)
        return [row for row in self.adjustments if not names or row["product"] in names]


class Books:
    """The books as one transaction sees them. After an entry is added, make a new one."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.log = connection, read_log(connection)

    def standing(self, action: Action, as_of: date = date.max) -> list[Entry]:
        """Return the bookings or the adjustments up to a date that were not undone by that date."""
        so_far = [entry for entry in self.log if entry.as_of <= as_of]
        undone = {entry.undoes for entry in so_far}
        return [one for one in so_far if one.action == action and one.entry_id not in undone]

    @cached_property
    def bookings(self) -> dict[date, Entry]:
        """The bookings that have not been reopened, oldest first."""
        return {entry.as_of: entry for entry in self.standing("book")}

    @property
    def booked_to(self) -> date:
        """The date of the newest booked close, or the first of all days."""
        return max(self.bookings, default=date.min)

    def prepared(self) -> dict[date, int]:
        """Return the run of each close that is not booked."""
        runs = select(SQL[PREPARED_BALANCES.name].c.run_id).filter_by(row_order=1)
        query = select(RUNS.c.as_of, RUNS.c.run_id).where(RUNS.c.run_id.in_(runs))
        return {row.as_of: row.run_id for row in self.connection.execute(query)}

    def full_runs(self, as_of: date | None = None) -> list[Run]:
        """Return the forecasts of all products, of one date or of any, oldest first."""
        dated = [RUNS.c.as_of == as_of] if as_of else []
        return list_runs(self.connection, RUNS.c.kind == "forecast", RUNS.c.all_products, *dated)

    def has_reserve(self, run: Run) -> bool:
        """Tell whether the run worked out a reserve. Those of the first release did not."""
        query = select(SQL["reserve_basis"].c.run_id).filter_by(run_id=run.run_id).limit(1)
        return self.connection.scalar(query) is not None

    def adjustments_on(self, as_of: date) -> list[Row]:
        """Return those in force on a date, in the columns of `booked_adjustments`."""
        return [
            {name: getattr(entry, name) for name in ("product", "amount", "reason", "author")}
            | {"adjustment_id": entry.entry_id, "since": entry.as_of}
            | {"age_days": (as_of - entry.as_of).days}
            for entry in self.standing("adjust", as_of)
        ]

    def close_on(self, as_of: date | None) -> Statement | None:
        """Return the close of that date, booked or prepared, if there is one."""
        if as_of and (booking := self.bookings.get(as_of)):
            rows, adjustments = (
                select_all(self.connection, table, entry_id=booking.entry_id)
                for table in (BOOKED_BALANCES, BOOKED_ADJUSTMENTS)
            )
            return Statement(as_of, booking.run_id, rows, adjustments, booking)
        if as_of and (run_id := self.prepared().get(as_of)):
            rows = select_all(self.connection, PREPARED_BALANCES, run_id=run_id)
            return Statement(as_of, run_id, rows, self.adjustments_on(as_of))
        return None

    def opening_for(self, as_of: date, *, to_book: bool = False) -> Statement | None:
        """Return the close at which a run of this date opens.

        A month's end opens at the close before it, booked or not. What is booked opens at the last
        booked close, and so does a run on any other day, which is a close only if it gets booked.
        """
        booked = [day for day in self.bookings if day < as_of]
        if booked and (to_book or not is_month_end(as_of)):
            return self.close_on(max(booked))
        prepared = [day for day in self.prepared() if day < as_of]
        return self.close_on(max([*booked, *prepared], default=None))

    def close_for(self, run: Run) -> Statement | None:
        """Return the close that a run of all products gives, or that is booked for its date."""
        as_of = run.identity.as_of
        if as_of in self.bookings or self.prepared().get(as_of) == run.run_id:
            return self.close_on(as_of)
        return self.work_out(run) if self.has_reserve(run) else None

    def leading_to(self, last: Statement, since: date) -> list[Statement]:
        """Return the closes after a date that lead to this one, and it too, oldest first."""
        closes = [last]
        while (opened := closes[-1].company["opening_as_of"]) and opened > since:
            if (earlier := self.close_on(opened)) is None:
                raise InputError(f"The close of {opened} is missing. Run `lifecore db verify`.")
            closes.append(earlier)
        return closes[::-1]

    def balances_before(self, as_of: date, most: int) -> Iterator[tuple[date, int, list[Row]]]:
        """Yield the date, the run and each product's balance of the last closes before a date."""
        prepared = self.prepared()
        for day in sorted(day for day in {*self.bookings, *prepared} if day < as_of)[-most:]:
            if booking := self.bookings.get(day):
                table, run_id, key = BOOKED_BALANCES, booking.run_id, {"entry_id": booking.entry_id}
            else:
                table, run_id, key = PREPARED_BALANCES, prepared[day], {"run_id": prepared[day]}
            columns = SQL[table.name].c["product", "product_group", "closing"]
            rows = self.connection.execute(select(*columns).filter_by(is_listed=True, **key))
            assert run_id is not None
            yield day, run_id, [dict(row) for row in rows.mappings()]

    def journal(self, days: Iterable[date]) -> list[Row]:
        """Return the entries of the closes that are booked on any of these days."""
        bookings = (self.bookings[day] for day in days if day in self.bookings)
        return [
            row | {"as_of": booking.as_of}
            for booking in bookings
            for row in select_all(self.connection, BOOKED_JOURNAL, entry_id=booking.entry_id)
        ]

    def overview(self) -> list[Row]:
        """Return the company's figures at every close, and who booked it."""
        rows = []
        for close in filter(None, map(self.close_on, sorted({*self.bookings, *self.prepared()}))):
            company, booking = close.company, close.booking
            if booking or company["is_listed"]:
                rows.append(
                    {"as_of": close.as_of, "run_id": close.run_id, "modelled": company["reserve"]}
                    | {"adjustment": company["adjustment"], "booked": booking and booking.amount}
                    | {"booked_by": booking and booking.author}
                    | {"booked_at": booking and booking.recorded_at}
                    | {"to_book": None if booking else company["closing"]}
                )
        return rows

    def work_out(self, run: Run) -> Statement:
        """Return the close that a stored run gives while it is not booked."""
        balances = balances_of(run.identity, reader_of(self.connection, run.run_id))
        return self.statement(run.identity, run.run_id, balances, self.opening_for(balances.as_of))

    def statement(
        self, identity: Identity, run_id: int | None, now: Balances, opening: Statement | None
    ) -> Statement:
        """Roll forward from the opening to a run's balances, with the adjustments of its date."""
        before = None
        if opening and opening.run_id:
            by_date = partial(postings_by_date, reader_of(self.connection, opening.run_id))
            rate = opening.company["discount_rate"]
            before = Balances.of_rows(opening.as_of, opening.rows, rate, by_date)
        adjustments = self.adjustments_on(identity.as_of)
        rows = roll_forward(before, now, [(one["product"], one["amount"]) for one in adjustments])
        shared = {
            "opening_run_id": opening and opening.run_id,
            "discount_rate": now.discount_rate,
            "currency": json.loads(identity.settings).get("currency"),
        }
        return Statement(identity.as_of, run_id, [row | shared for row in rows], adjustments)
