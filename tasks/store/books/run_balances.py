"""What a run says of each product's balance, taken from the run's tables."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import partial

from sqlalchemy import Connection

from lifecore.reserving.balances import Balances, ByDate, Posted
from tasks.store.books.log import Row, select_all
from tasks.store.run_tables import Identity
from tasks.store.tables import TABLES

Reader = Callable[[str], Iterable[Row]]
"""Gives the rows of one of a run's tables, by the table's name."""


def reader_of(connection: Connection, run_id: int) -> Reader:
    return lambda table: select_all(connection, TABLES[table], run_id=run_id)


def balances_of(identity: Identity, read: Reader) -> Balances:
    products = {row["product"]: row for row in read("reserve_basis")}
    for table in ("accrual_rates", "campaign_basis", "reserve_details", "product_groups"):
        for row in read(table):
            products.get(row["product"], {}).update(row)
    for row in read("recoveries"):
        recovered = {"recovered_to_date": row["cost_to_date"], "to_recover": row["cost_expected"]}
        products.get(row["product"], {}).update(recovered)
    rate = json.loads(identity.settings).get("discount_rate", 0.0)
    cash, by_date = read("reserve_cash"), partial(postings_by_date, read)
    balances = Balances.of_run(identity.as_of, products.values(), cash, rate, by_date)
    # A run without `reserve_details` is from a release that carried no balance forward.
    has_details = any("unreserved_cost" in row for row in products.values())
    return replace(balances, carries_balances=has_details)


def postings_by_date(read: Reader) -> ByDate:
    days: dict[str, dict[date, Posted]] = defaultdict(dict)
    for row in (row for row in read("dated_postings") if row["period_end"]):
        days[row["product"]][row["period_end"]] = Posted(*(row[name] for name in Posted._fields))
    return dict(days)
