"""A simulated company's tables that use every feature of a mapping, and the types of an ERP."""

from datetime import date

from tests.databases import execute
from tests.intake import read

MAPPING = {
    "units": {
        "table": "machines",
        "columns": {"product": "model", "serial": "nr", "in_service": ["sold", "fitted"]},
        "attributes": ["plant"],
        "keep": {"market": ["DE", "fr"]},
    },
    "claims": {
        "table": "postings",
        "columns": {
            "claim": "doc",
            "line": "pos",
            "serial": "nr",
            "failure_date": "broke",
            "reported_date": "booked",
            "cost": ["parts", "labour"],
            "usage": "meter",
        },
        "keep": {"state": "Paid"},
    },
    **{name: {"table": name} for name in ("cohorts", "failures", "removals")},
}


def make_tables(url):
    execute(
        url,
        "CREATE TABLE machines (model VARCHAR(9), nr DECIMAL(12, 2), shipped TIMESTAMP NULL, "
        "sold DATE, fitted DATE, plant VARCHAR(9), market VARCHAR(9))",
        "INSERT INTO machines VALUES "
        "('Saw', 10, '2024-01-02 09:00:00', '2024-01-10', NULL, 'Lyon', 'DE'),"
        "('Saw', 20, '2024-01-02 17:00:00', '9999-12-31', '2024-01-10', 'Lyon', ' de'),"
        "('Saw', 30, '2024-01-02 17:00:00', NULL, NULL, 'lyon', 'FR'),"
        "('saw', 40, '2024-02-02 00:00:00', '2024-03-01', NULL, NULL, 'DE'),"
        "('Saw', 50, '2024-01-02 00:00:00', '2024-01-10', NULL, 'Lyon', NULL),"
        "('Saw', 60, '2025-01-02 00:00:00', NULL, NULL, 'Lyon', 'DE'),"
        "('Saw', 70, '2024-01-02 00:00:00', NULL, NULL, 'Graz', 'DE'),"
        "('Saw', 70, '2024-01-03 00:00:00', NULL, NULL, 'Graz', 'DE')",
        "CREATE TABLE postings (doc VARCHAR(9), pos INT, nr INT, state VARCHAR(9), "
        "broke TIMESTAMP NULL, booked DATE, parts DECIMAL(9, 2), labour VARCHAR(9), "
        "meter VARCHAR(9))",
        "INSERT INTO postings VALUES "
        "('A', 1, 10, 'Paid', '2024-03-01 08:00:00', '2024-03-20', 100.10, '20', '90'),"
        "('A', 2, NULL, 'PAID', NULL, '2024-04-02', -25, '', NULL),"
        "('B', 1, 10, 'Paid', '2024-06-01 08:00:00', '2024-06-20', 7, NULL, '1001'),"
        "('C', 1, 20, 'Paid', '2024-04-03 08:00:00', '2024-04-20', 0.10, '0.20', 'broken'),"
        "('C', 2, 20, 'Paid', '2024-04-03 08:00:00', '2024-08-01', -0.30, NULL, NULL),"
        "('D', 1, 20, 'Paid', '2024-05-01 08:00:00', '2024-05-20', 40, NULL, '12.5'),"
        "('E', 1, 40, 'Paid', '2024-05-01 08:00:00', '2024-05-20', 5, 'n/a', NULL),"
        "('F', 1, 50, 'Paid', '2024-05-01 08:00:00', '2024-05-20', 13, NULL, NULL),"
        "('G', 1, 99, 'Paid', '2024-05-01 08:00:00', '2024-05-20', 1, NULL, NULL),"
        "('H', 1, 30, NULL, '2024-05-01 08:00:00', '2024-05-20', 17, NULL, NULL),"
        "('I', 1, NULL, 'Paid', '2024-05-01 08:00:00', '2024-05-20', 19, NULL, NULL),"
        "('J', 1, 30, 'Paid', '2024-12-20 08:00:00', '2025-01-15', 23, NULL, NULL)",
        "CREATE TABLE cohorts (product VARCHAR(9), cohort DECIMAL(5, 1), units INT, age FLOAT)",
        "INSERT INTO cohorts VALUES ('Fan', 1, 100, 500.5), ('Fan', 2, 200, 900)",
        "CREATE TABLE failures (product VARCHAR(9), cohort INT, age VARCHAR(9), "
        "cost DOUBLE PRECISION)",
        "INSERT INTO failures VALUES ('Fan', 1, '90', 9.99), ('Fan', 1, '90', 9.99), "
        "('Fan', 2, '800', NULL)",
        "CREATE TABLE removals (product VARCHAR(9), cohort FLOAT, age INT)",
        "INSERT INTO removals VALUES ('Fan', 2, 300)",
    )


def all_that_is_read(folder, url, products=(), **settings):
    """In a form that is equal, whichever database and path gave it."""
    options = {"source_url": url, "tables": MAPPING, "on_bad_rows": "set_aside"}
    source = read(folder, date(2024, 12, 31), products, **options, **settings)
    records = {name: own.to_json() for name, own in source.records.items()}
    return records, source.set_aside, source.notes, source.ledger
