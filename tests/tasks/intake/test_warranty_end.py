"""The last day of cover, from files and mapped tables to the reconciliation and the fleet."""

from datetime import date

import pytest

import lifecore as api
from lifecore.errors import InputError
from lifecore.fleet.recipe import Recipe
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.records.product import Records
from tasks.intake.files.lookalikes import looks_like
from tasks.intake.schema import ENDS_ARE_DATES
from tests.cli import lifecore
from tests.databases import execute
from tests.intake import AS_OF, load, read, rows, steps, uploads, write

UNITS = """product,serial,in_service,shipped,Warranty Expiry Date
P,last day,31.01.2023,,14.03.2024
P,day after,31.01.2023,,14.03.2024
P,unsold last day,,20.01.2023,14.03.2024
P,unsold day after,,20.01.2023,14.03.2024
P,far,31.01.2023,,31.12.2099
P,placeholder,31.01.2023,,31.12.9999
"""
CLAIMS = """serial,failure_date,cost
last day,2024-03-14,1
day after,2024-03-15,2
unsold last day,2024-03-14,4
unsold day after,2024-03-15,8
far,2024-03-01,16
placeholder,2024-03-01,32
"""
ONE_UNIT = "product,serial,in_service,{}\nP,1,2023-05-17,{}\n"
ONE_CLAIM = "serial,failure_date,cost\n1,2024-08-01,10\n"


def fleet_of(source, **terms):
    records = source.records["P"]
    tables = records.cohorts, records.failures
    return api.make_fleet(*tables, product="P", as_of=AS_OF, **terms)


@pytest.mark.parametrize("lag", [0, 3])
def test_the_import_the_read_and_the_fleet_cover_the_last_day_and_no_more(tmp_path, lag):
    terms = {"warranty_months": 6, "sales_lag_months": lag}
    plan = load(tmp_path, {"units": UNITS, "claims": CLAIMS}, **terms)
    source = read(tmp_path, **terms)
    for ledger in (plan.ledger, source.ledger):
        assert steps(ledger)["counted"] == (2, 2, 1 + 4)
        assert steps(ledger)["outside cover"] == (4, 4, 2 + 8 + 16 + 32)
    assert sorted(fleet_of(source, **terms).failures.cost) == [1, 4]


@pytest.mark.parametrize("convention", ["interval", "mid-period"])
def test_by_months_the_month_of_the_last_day_is_the_last_one_covered(tmp_path, convention):
    files = {
        "cohorts": "product,cohort,units,in_service,warranty_end\nP,A,9,2023-05-17,2024-05-16\n",
        "failures": "product,cohort,failure_date,cost\nP,A,2024-05-31,1\nP,A,2024-06-01,2\n",
    }
    plan = load(tmp_path, files, convention=convention)
    fleet = fleet_of(read(tmp_path, convention=convention), convention=convention)
    assert steps(plan.ledger, "failures")["counted"] == (1, 1, 1)
    assert (fleet.failures.cost.tolist(), fleet.cohorts.cover.tolist()) == ([1], [12])


def test_a_mapped_table_groups_its_units_by_the_day_of_a_timestamp(tmp_path, url):
    execute(
        url,
        "CREATE TABLE units (product VARCHAR(9), serial VARCHAR(9), in_service DATE, "
        "expires TIMESTAMP NULL, contract DATE)",
        "INSERT INTO units VALUES ('P', '1', '2024-01-05', '2026-01-04 09:00:00', '9999-12-31'), "
        "('P', '2', '2024-01-05', '2026-01-04 23:59:59', NULL), "
        "('P', '3', '2024-01-05', '2026-01-04 09:00:00', '2029-01-04')",
    )
    tables = {"units": {"table": "units", "columns": {"warranty_end": ["contract", "expires"]}}}
    source = read(tmp_path, source_url=url, tables=tables)
    cohorts = rows(source.records["P"].cohorts, "units", "warranty_end")
    assert cohorts == [(2, "2026-01-04"), (1, "2029-01-04")]


def test_an_end_before_the_start_is_a_bad_row(tmp_path):
    with pytest.raises(InputError, match="ends on 2023-05-16, before it entered service on 2023"):
        load(tmp_path, {"units": ONE_UNIT.format("warranty_end", "2023-05-16")})
    load(tmp_path, {"units": ONE_UNIT.format("warranty_end", "2023-05")})


@pytest.mark.parametrize("header", ["Warranty End Date", "WarrantyUntil", "Garantieende"])
def test_a_usual_header_is_taken_for_no_other_column(tmp_path, header):
    [upload] = uploads(tmp_path, {"units": ONE_UNIT.format(header, "17.05.2025")})
    assert rows(upload.rows, "warranty_end", "warranty_months") == [("2025-05-17", None)]


def test_a_lookalike_stops_the_import_and_init_proposes_it(tmp_path):
    for other in ("Covered through", "Ablauf Gewährleistung", "Expiry date"):
        assert looks_like(other, "warranty_end")
    header = "Registered WTY end dt"  # It also looks like the day of a sale.
    units = write(tmp_path, "units.csv", ONE_UNIT.format(header, "2025-05-17"))
    with pytest.raises(InputError, match=f'--column "warranty_end={header}"'):
        load(tmp_path, {"units": units})
    lifecore(tmp_path, "init", "--units", units)
    load(tmp_path, {"units": units})
    assert rows(read(tmp_path).records["P"].cohorts, "warranty_end") == [("2025-05-17",)]


def test_what_is_no_last_day_is_not_taken_for_one(tmp_path):
    for header in ("Warranty start", "Extended warranty", "Warranty vendor", "Warranty end km"):
        assert not looks_like(header, "warranty_end")
    [upload] = uploads(tmp_path, {"units": ONE_UNIT.format("Warranty expires", "yes")})
    assert rows(upload.rows, "warranty_end", "warranty_expires") == [(None, "yes")]
    with pytest.raises(InputError, match="Warranty End"):
        uploads(tmp_path, {"units": ONE_UNIT.format("Warranty End (km)", 60000)})


def test_last_days_whose_order_of_day_and_month_is_open_are_refused(tmp_path):
    with pytest.raises(InputError, match="--date-order"):
        uploads(tmp_path, {"units": ONE_UNIT.format("warranty_end", "01/06/2025")})


def test_an_extension_is_an_update_and_a_shortening_gets_a_warning(tmp_path):
    def ending(day):
        return {"units": ONE_UNIT.format("warranty_end", day)}

    load(tmp_path, ending("2024-05-16") | {"claims": ONE_CLAIM})
    extended = load(tmp_path, ending("2026-05-16"))
    assert (extended.changes[0].changed, extended.notes) == (1, [])
    assert steps(read(tmp_path).ledger)["counted"] == (1, 1, 10)
    [warning] = load(tmp_path, ending("2024-07-31")).notes
    assert "put 1 of the stored claims outside cover, such as one of serial 1" in warning


def test_a_corrected_sale_date_says_what_it_does_to_stored_events(tmp_path):
    def sold(day):
        return {"cohorts": f"product,cohort,units,in_service\nP,A,9,{day}\n"}

    settings = {"warranty_months": 12, "on_bad_rows": "set_aside"}
    failures = "product,cohort,failure_date,count\nP,A,2024-08-01,3\n"
    load(tmp_path, sold("2024-01-01") | {"failures": failures}, **settings)
    assert load(tmp_path, sold("2024-02-01"), **settings).notes == []
    [bad] = load(tmp_path, sold("2024-09-01"), **settings).notes
    assert "1 of the stored failures can no longer count" in bad
    assert "before cohort A entered service on 2024-09-01" in bad
    [outside] = load(tmp_path, sold("2023-01-01"), **settings).notes
    assert "put 3 of the stored failures outside cover" in outside


def test_a_corrected_unit_names_the_stored_claim_that_it_makes_bad(tmp_path):
    load(tmp_path, {"units": ONE_UNIT.format("plant", "a"), "claims": ONE_CLAIM})
    later = {"units": "product,serial,in_service\nP,1,2024-09-01\n"}
    [warning] = load(tmp_path, later, on_bad_rows="set_aside").notes
    assert "Stored claims, product P, serial 1: failure on 2024-08-01 is before" in warning


def test_an_earlier_release_s_attribute_stays_one_until_its_table_is_imported_again(tmp_path):
    settings = {"warranty_months": 24}
    units = {"units": ONE_UNIT.format("warranty_end", "2024-05-16")}
    load(tmp_path, units, **settings)
    execute(f"sqlite:///{tmp_path}/warranty.db", f"DROP TABLE {ENDS_ARE_DATES}")
    plan = load(tmp_path, {"claims": ONE_CLAIM}, **settings)
    source = read(tmp_path, **settings)
    assert "counted" in steps(plan.ledger).keys() & steps(source.ledger).keys()
    assert "imported warranty_end as a mere attribute" in source.notes[0][1]
    records = Records.from_json(source.records["P"].to_json())
    assert fleet_from_records(records, Recipe(AS_OF)).labels["warranty_end"].tolist() == [
        "2024-05-16"
    ]
    assert "from now on" in load(tmp_path, units, **settings).notes[0]
    assert "outside cover" in steps(read(tmp_path, **settings).ledger)


def test_a_source_without_the_column_takes_it_with_next_month_s_units(tmp_path):
    load(tmp_path, {"units": ONE_UNIT.format("plant", "a")})
    url = f"sqlite:///{tmp_path}/warranty.db"
    execute(url, f"DROP TABLE {ENDS_ARE_DATES}", "ALTER TABLE units DROP COLUMN warranty_end")
    assert "warranty_end" not in read(tmp_path).records["P"].to_json()
    load(tmp_path, {"units": "product,serial,in_service,warranty_end\nP,2,2024-01-05,2026-01-04\n"})
    assert rows(read(tmp_path).records["P"].cohorts, "warranty_end") == [(None,), ("2026-01-04",)]


@pytest.mark.parametrize(("column", "asks"), [("shipped", False), ("built", True)])
def test_the_note_on_later_units_asks_for_ship_dates_only_if_there_are_none(tmp_path, column, asks):
    units = ONE_UNIT.format(column, "2023-05-01") + "P,2,2024-06-01,2024-05-01\n"
    load(tmp_path, {"units": units})
    [remark] = read(tmp_path, date(2023, 12, 31)).remarks
    assert ("give their ship date" in remark) == asks
