"""Reading the user's own tables, on SQLite, PostgreSQL, MariaDB and DuckDB."""

from datetime import date

import pytest
from sqlalchemy import make_url

from lifecore.errors import InputError
from tasks.intake.database import snapshot
from tests.databases import execute, fresh_name, mysql_database, postgres_database
from tests.intake import load, read, rows

ODD = "a'; --%:x"
UNITS = {
    "units": {
        "table": "shipments",
        "columns": {
            "product": "Model",
            "serial": "sn",
            "in_service": "shipped",
            "removal_date": "gone",
        },
        "attributes": ["plant"],
    },
    "claims": {
        "select": "SELECT sn AS serial, failed AS failure_date, told AS reported_date, cost "
        "FROM rma WHERE sn NOT LIKE '%:test' -- accepted claims"
    },
}


def make_cohorts(url):
    execute(
        url,
        "CREATE TABLE cohorts (product VARCHAR(20), cohort VARCHAR(9), units INT, "
        "in_service DATE, plant VARCHAR(9))",
        "CREATE TABLE failures (product VARCHAR(20), cohort VARCHAR(9), "
        "failure_date TIMESTAMP NULL, count DECIMAL(5, 1))",
        "INSERT INTO cohorts VALUES ('pump', 'a', 10, '2024-01-01', 'Lyon'), "
        "('pump', 'A', 20, '2024-01-01', NULL),"
        "('Pump', 'a', 30, '2024-02-01', NULL), ('a''; --%:x', 'a', 40, '2024-02-01', NULL)",
        "INSERT INTO failures VALUES ('pump', 'a', '2024-12-31 08:00:00', 2), "
        "('pump', 'a', '2024-12-31 23:59:59', 2),"
        "('pump', 'A', '2024-12-31 08:00:00', 2), ('Pump', 'a', '2024-12-31 08:00:00', 2), "
        "('pump', 'z', '2025-01-01 00:00:00', -1)",
    )


def make_units(url):
    execute(
        url,
        "CREATE TABLE shipments (sn VARCHAR(9), model VARCHAR(9), shipped TIMESTAMP NULL, "
        "gone DATE, plant VARCHAR(9), customer INT)",
        "CREATE TABLE rma (sn VARCHAR(9), failed TIMESTAMP NULL, told DATE, cost DECIMAL(9, 2))",
        "INSERT INTO shipments VALUES ('0a', 'fan', '2024-01-05 09:00:00', '2024-09-01', "
        "'Lyon', 1),"
        "('0A', 'fan', '2024-01-05 17:00:00', '2024-09-01', 'Lyon', 2), "
        "('b', 'fan', '2024-01-05 17:00:00', '2025-01-01', 'Lyon', 3),"
        "('c', 'Fan', '2024-02-01 00:00:00', NULL, NULL, 4), "
        "('c', 'Fan', '2025-02-01 00:00:00', NULL, NULL, 5)",
        "INSERT INTO rma VALUES ('0a', '2024-05-01 10:00:00', NULL, 9.5), "
        "('0a', '2024-01-05 08:00:00', NULL, 7),"
        "('b', '2024-03-01 10:00:00', '2025-01-02', 1), "
        "('b', '2024-12-31 23:00:00', '2024-12-31', 2),"
        "('c ', '2024-03-01 10:00:00', NULL, NULL), ('x:test', '2024-03-01 10:00:00', NULL, 1), "
        "('late', '2025-01-01 00:00:00', NULL, 1)",
    )


def test_names_keep_their_case_and_timestamps_count_by_day(url, tmp_path):
    make_cohorts(url)
    records = read(tmp_path, source_url=url).records
    assert list(records) == ["Pump", ODD, "pump"]
    assert rows(records["pump"].cohorts, "cohort", "units", "plant") == [
        ("A", 20, None),
        ("a", 10, "Lyon"),
    ]
    assert rows(records["pump"].failures, "cohort", "failure_date", "count") == [
        ("A", "2024-12-31", 2),
        ("a", "2024-12-31", 4),
    ]
    chosen = read(tmp_path, products=["Pump", ODD], source_url=url).records
    assert {name: own.to_json() for name, own in chosen.items()} == {
        name: records[name].to_json() for name in ("Pump", ODD)
    }
    with pytest.raises(InputError, match=r"no product 'PUMP'.*Pump, a'; --%:x, pump"):
        read(tmp_path, products=["PUMP"], source_url=url)


def test_grouping_hides_no_bad_count(url, tmp_path):
    make_cohorts(url)
    bad = ", ".join(f"('pump', 'a', '2024-12-31 08:00:00', {count})" for count in (-2, 0.5, 0.5))
    execute(url, f"INSERT INTO failures VALUES {bad}")
    with pytest.raises(InputError, match=r"Table failures, product pump, cohort a: count '-2"):
        read(tmp_path, source_url=url)
    found = read(tmp_path, source_url=url, on_bad_rows="set_aside")
    assert [row.product for row in found.set_aside] == ["pump", "pump"]
    assert found.records["pump"].failures["count"].tolist() == [2, 4]


def test_claims_are_matched_to_their_units(url, tmp_path):
    make_units(url)
    first = read(tmp_path, source_url=url, tables=UNITS)
    fan = first.records["fan"]
    assert rows(fan.cohorts, "cohort", "units", "in_service", "plant") == [
        ("2024-01-05 plant=Lyon", 3, "2024-01-05", "Lyon")
    ]
    assert rows(fan.failures, "failure_date", "cost") == [("2024-01-05", 7), ("2024-12-31", 2)]
    assert rows(fan.removals, "removal_date", "count") == [("2024-09-01", 1)]
    assert rows(first.records["Fan"].failures, "cohort", "count") == [("2024-02-01", 1)]
    assert [name for name, _ in first.notes] == ["fan"]

    every = read(tmp_path, products=["fan"], source_url=url, tables=UNITS, repeat_claims="all")
    assert list(every.records) == ["fan"]
    assert every.records["fan"].failures["cost"].tolist() == [7, 9.5, 2]
    assert every.records["fan"].removals["count"].tolist() == [2]


def test_bad_units_and_claims_are_named_by_serial(url, tmp_path):
    make_units(url)
    execute(
        url,
        "INSERT INTO shipments VALUES ('b', 'fan', '2024-06-01 00:00:00', NULL, 'Graz', 6)",
        "INSERT INTO rma VALUES ('B', '2024-05-01 10:00:00', NULL, 1), "
        "('c', '2024-01-01 10:00:00', NULL, 1)",
    )
    with pytest.raises(InputError, match="4 rows are bad"):
        read(tmp_path, source_url=url, tables=UNITS)
    found = read(tmp_path, source_url=url, tables=UNITS, on_bad_rows="set_aside")
    reasons = {row.place: row.reason for row in found.set_aside}
    assert "more than once" in reasons["Table shipments, product fan, serial b"]
    assert "no unit B" in reasons["The SELECT for claims, serial B"]
    assert "before cohort" in reasons["The SELECT for claims, product Fan, serial c"]
    assert found.records["fan"].cohorts["units"].tolist() == [2]
    assert rows(found.records["Fan"].failures, "failure_date") == [("2024-03-01",)]


def test_bad_claims_that_differ_only_in_their_unit_are_listed_once(tmp_path):
    make_units(url := f"sqlite:///{tmp_path}/warranty.db")
    lines = [(serial, "2023-12-01") for serial in ("0a", "0A", "b")] + [("0a", "2024-09-02")]
    execute(url, *(f"INSERT INTO rma VALUES ('{sn}', '{day}', NULL, 1)" for sn, day in lines))
    early, late = read(tmp_path, tables=UNITS, on_bad_rows="set_aside").set_aside
    assert early.place.endswith("serial 0A and 2 like it")
    assert "after unit 0a was removed, on 2024-09-01" in late.reason


def test_an_impossible_later_date_leaves_its_claim_unknown(tmp_path):
    make_units(url := f"sqlite:///{tmp_path}/warranty.db")
    execute(url, "UPDATE rma SET failed = '2240-01-01' WHERE sn = 'late'")
    assert not read(tmp_path, tables=UNITS).set_aside


def test_an_import_works_on_every_database(url, tmp_path):
    cohorts = "product,cohort,units,age\nPump é,A,5,10\npump é,A,6,10\n"
    files = {"cohorts": cohorts, "failures": "product,cohort,age\nPump é,A,0.1\nPump é,Z,1\n"}
    load(tmp_path, files, source_url=url, on_bad_rows="set_aside")
    load(tmp_path, {"cohorts": "product,cohort,units,age,Order\npump é,A,7,11,x\n"}, source_url=url)
    load(
        tmp_path,
        {"units": "product,serial,age\nFan,01,50\n", "claims": "serial,age\n01,20\n"},
        source_url=url,
    )
    found = read(tmp_path, source_url=url)
    assert rows(found.records["Pump é"].failures, "age", "count") == [(0.1, 1)]
    assert rows(found.records["pump é"].cohorts, "units", "order") == [(7, "x")]
    assert rows(found.records["Fan"].failures, "cohort", "age") == [("age=50", 20)]
    assert [row.place for row in found.set_aside] == ["failures.csv row 3"]


@pytest.mark.parametrize("url", ["sqlite", "postgresql", "mysql"], indirect=True)
def test_a_write_during_the_read_is_not_seen(url, tmp_path, monkeypatch):
    make_cohorts(url)
    if url.startswith("sqlite"):
        execute(url, "PRAGMA journal_mode = WAL")
    fetch = snapshot.fetch

    def fetch_then_delete(*arguments):
        found = fetch(*arguments)
        execute(url, "DELETE FROM failures")
        return found

    monkeypatch.setattr(snapshot, "fetch", fetch_then_delete)
    assert read(tmp_path, source_url=url).records["pump"].failures["count"].sum() == 6


@pytest.mark.parametrize("database", [postgres_database, mysql_database])
def test_a_select_only_account_is_enough_and_its_password_stays_hidden(database, tmp_path):
    name = fresh_name()
    with database() as url:
        make_units(url)
        if database is postgres_database:
            create = [f"CREATE USER {name} PASSWORD 's3cret'"]
            drop = [f"DROP OWNED BY {name}", f"DROP USER {name}"]
            account = name
        else:
            account = f"{name}@'{execute(url, 'SELECT USER()')[0][0].partition('@')[2]}'"
            create, drop = (
                [f"CREATE USER {account} IDENTIFIED BY 's3cret'"],
                [f"DROP USER {account}"],
            )
        execute(url, *create, f"GRANT SELECT ON shipments TO {account}")
        own = make_url(url).set(username=name, password="s3cret").render_as_string(False)
        try:
            with pytest.raises(InputError, match="denied") as error:
                read(tmp_path, source_url=own, tables=UNITS)
            assert "s3cret" not in str(error.value)
            execute(url, f"GRANT SELECT ON rma TO {account}")
            assert list(read(tmp_path, source_url=own, tables=UNITS).records) == ["Fan", "fan"]
        finally:
            execute(url, *drop)


def test_an_empty_source_says_what_to_run(url, tmp_path):
    execute(url, "CREATE TABLE other (x INT)")
    with pytest.raises(InputError, match=r"holds no cohorts.*lifecore import"):
        read(tmp_path, source_url=url)


def test_a_missing_file_is_not_created(tmp_path):
    with pytest.raises(InputError, match=r"warranty.db does not exist.*lifecore import"):
        read(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"table": "absent"}, r"no such table.*\[tables.units\]"),
        ({"table": "shipments"}, r"no column product.*It has sn, model.*\[tables.units.columns\]"),
        ({"table": "shipments", "columns": {"serial": "snr"}}, "no column snr.*Did you mean sn"),
        ({"table": "shipments", "columns": {"serials": "sn"}}, "Did you mean serial"),
    ],
)
def test_a_wrong_mapping_names_its_cure(tmp_path, mapping, message):
    make_units(f"sqlite:///{tmp_path}/warranty.db")
    with pytest.raises(InputError, match=message):
        read(tmp_path, tables={"units": mapping})


def test_a_mapping_can_name_the_one_product_and_claims_are_optional(tmp_path):
    make_units(f"sqlite:///{tmp_path}/warranty.db")
    mapping = {
        "table": "shipments",
        "product": "All",
        "columns": {"serial": "sn", "in_service": "shipped"},
    }
    assert read(tmp_path, tables={"units": mapping}).records["All"].cohorts["units"].sum() == 4
    with pytest.raises(InputError, match="later --as-of"):
        read(tmp_path, date(2023, 1, 1), tables={"units": mapping})


def test_text_that_is_no_date_is_reported_rather_than_taken_as_late(tmp_path):
    url = f"sqlite:///{tmp_path}/warranty.db"
    make_units(url)
    execute(url, "UPDATE shipments SET shipped = '31/01/2024' WHERE sn = '0A'")
    with pytest.raises(InputError, match="serial 0A: in_service '31/01/2024' is not a date"):
        read(tmp_path, tables=UNITS)


def test_built_is_read_by_its_day_from_a_column_of_any_name(url, tmp_path):
    execute(
        url,
        "CREATE TABLE units (product VARCHAR(9), serial VARCHAR(9), in_service DATE, "
        "made TIMESTAMP NULL)",
        "INSERT INTO units VALUES ('fan', 'a', '2024-03-01', '2024-01-05 09:00:00'), "
        "('fan', 'b', '2024-03-01', '2024-01-05 17:00:00'), ('fan', 'c', '2024-03-01', NULL)",
    )
    tables = {"units": {"table": "units", "columns": {"built": "made"}}}
    cohorts = read(tmp_path, source_url=url, tables=tables).records["fan"].cohorts
    assert rows(cohorts, "built", "units") == [(None, 1), ("2024-01-05", 2)]
