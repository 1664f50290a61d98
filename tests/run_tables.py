"""Small runs for the store's tests, and ways to look at what was stored."""

from datetime import date, timedelta

import pyarrow as pa
import pyarrow.dataset
from sqlalchemy import select

from tasks.store.arrow import arrow_schema
from tasks.store.run_tables import Identity, RunTables
from tasks.store.schema import sql_view
from tasks.store.tables import TABLES
from tasks.store.verify import verify_copies

JUNE, JULY, AUGUST = date(2025, 6, 30), date(2025, 7, 31), date(2025, 8, 31)
LEVELS = (0.8, 0.9)
SAMPLES = {"text": "x", "integer": 2**40, "real": 0.1 + 0.2, "boolean": True, "date": JUNE}


def run_tables(data="A", as_of=JUNE, kind="forecast", all_products=True, **rows):
    """A run with the given rows. `data` stands for its input."""
    tables = {
        name: pa.Table.from_pylist(rows.pop(name, []), schema=arrow_schema(name)) for name in TABLES
    }
    assert not rows
    return RunTables(Identity(kind, as_of, 7, "{}", "1.0", data, all_products), tables)


def full_run(data="A", products=("pump", "fan"), tables=TABLES, **options):
    """Each of the tables has a full row and a row of nulls for each product."""
    rows = {
        name: [
            row | {"product": product}
            for product in products
            for row in ({c.name: SAMPLES[c.kind] for c in declared.columns}, {})
        ]
        for name, declared in TABLES.items()
        if name in tables
    }
    return run_tables(data, **options, **rows)


def forecast_run(rates, as_of=JUNE, withheld=(), planned=0, **options):
    """Three months for each product, which expects its rate of failures in each."""
    common = {"clock": "dates", "convention": "dated", "planned_units": planned}
    products = [{"product": name, "status": "ok", **common} for name in rates]
    products += [
        {"product": name, "status": "withheld", "reason": "No failures.", **common}
        for name in withheld
    ]
    forecasts = [row for name, rate in rates.items() for row in forecast_rows(name, rate, as_of)]
    rows = {"products": products, "forecasts": forecasts} | options
    return run_tables(repr((rates, withheld, options)), as_of, **rows)


def forecast_rows(product, rate, as_of):
    end = as_of
    for step in (1, 2, 3):
        start = end + timedelta(days=1)
        end = (start.replace(day=1) + timedelta(days=31)).replace(day=1) - timedelta(days=1)
        for method, factor in (("adaptive", 1), ("plug-in", 100)):
            for scope, mean in (("period", rate * factor), ("cumulative", rate * factor * step)):
                for width, level in enumerate(LEVELS, 1):
                    yield {
                        "product": product,
                        "method": method,
                        "family": "weibull",
                        "is_headline": method == "adaptive",
                        "scope": scope,
                        "step": step,
                        "period_start": start,
                        "period_end": end,
                        "level": level,
                        "lower": mean - width,
                        "median": mean,
                        "expected": float(mean),
                        "upper": mean + width,
                        "cost_expected": 10.0 * mean,
                    }


def view_rows(store, view, *names, **equal):
    """The chosen columns of a view's rows that have the given values, sorted."""
    source = sql_view(view)
    query = select(*(source.c[name] for name in names)).filter_by(**equal)
    with store.database.read() as connection:
        rows = [tuple(row) for row in connection.execute(query)]
    return sorted(rows, key=lambda row: [(value is None, value) for value in row])


def dataset(store, name):
    return pyarrow.dataset.dataset(store.folder.root / name, partitioning="hive").to_table()


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_sound(store):
    """SQL and Parquet hold the same runs and rows, and nothing is left in staging."""
    runs = store.runs()
    assert {
        finding.status
        for finding in verify_copies(store.database, store.folder, runs, repair=False)
    } == {"ok"}
    assert sorted(dataset(store, "runs")["run_id"].to_pylist()) == [run.run_id for run in runs]
    assert dataset(store, "forecasts").num_rows == count(store, "forecasts")
    assert store.folder.waiting() == []


def count(store, name):
    with store.database.read() as connection:
        return connection.exec_driver_sql(f"SELECT COUNT(*) FROM {name}").scalar()
