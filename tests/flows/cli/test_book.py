"""A year of booked closes, from the commands to the note and the auditor's sheets."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from lifecore.reserving.timing import month_end
from tests.cli import csv_rows, environment
from tests.ledgers import DECEMBER, Workspace, cents, small_company
from tests.shared_data import shared

LAST_YEAR, NOVEMBER = date(2024, 12, 31), date(2025, 11, 30)
COMPANY = small_company(5)


def table(book, title):
    """Return a sheet's rows by its headings, without the remarks under them."""
    headings, *rows = book[title].values
    names = [heading.removesuffix(" (EUR)") for heading in headings]
    return [dict(zip(names, row, strict=True)) for row in rows if any(row[1:])]


def remarks(book, title):
    return " ".join(row[0] for row in book[title].values if row[0] and not any(row[1:]))


def note_of(book):
    return {(r["Section"], r["Line"]): r["Amount"] for r in table(book, "Note for the accounts")}


@pytest.fixture(scope="module")
def booked_year(tmp_path_factory):
    """The discount rate changes in July, and an adjustment is made in March."""
    lifecore = Workspace(tmp_path_factory.mktemp("year"))
    lifecore.set()
    lifecore.load(COMPANY)
    for day in (month_end(LAST_YEAR, months) for months in range(13)):
        lifecore.set(f"discount_rate = {0.04 if day < date(2025, 7, 1) else 0.06}\n")
        lifecore("reserve", "--as-of", day)
        if day == date(2025, 3, 31):
            lifecore(
                "adjust", "--as-of", day, "--amount", 1234.56, "--reason", "=A1", "--by", "cfo"
            )
        lifecore("book", "--as-of", day, "--by", "ann", "--accept", "repeats are known")
    return lifecore


@pytest.fixture
def year(booked_year, tmp_path):
    return Workspace(shutil.copytree(booked_year.folder, tmp_path / "year"))


def test_twelve_closes_add_up_to_the_years_note_to_the_cent(year):
    closes = year.company("reserve_roll_forward")
    assert [row["is_booked"] for row in closes] == [True] * 12
    book = year.workbook("--since", "2025-01-01")
    lines = {key: cents(amount) for key, amount in note_of(book).items()}

    def total(name):
        return sum(cents(row[name]) for row in closes)

    asc, ias = (
        [amount for (own, line), amount in lines.items() if own == name and "of which" not in line]
        for name in ("ASC 460-10-50-8", "IAS 37.84")
    )
    ends = cents(closes[0]["opening"]), cents(closes[-1]["closing"])
    assert asc == [
        ends[0],
        -total("paid"),
        total("new_units"),
        total("change_in_estimate"),
        ends[1],
    ]
    assert total("paid") == cents(COMPANY.net_cost(LAST_YEAR, DECEMBER))
    assert (ias[0], sum(ias[:-1]), ias[-1]) == (ends[0], ends[1], ends[1])
    assert lines["IAS 37.84", "Unwinding of the discount"] == total("change_in_unwinding") > 0
    assert lines["IAS 37.84", "Change of the discount rate"] == total("change_in_discount_rate") < 0
    assert lines["IAS 37.84", "Amounts used"] == total("change_in_unreserved") - total("paid")
    assert "Warning: no close ends" not in remarks(book, "Note for the accounts")

    quarters = [
        note_of(
            year.workbook(month_end(LAST_YEAR, 3 * n + 3), "--since", month_end(LAST_YEAR, 3 * n))
        )
        for n in range(4)
    ]
    for line in ("Additional provisions made", "Amounts used", "Unused amounts reversed"):
        assert sum(cents(one["IAS 37.84", line]) for one in quarters) == lines["IAS 37.84", line]


def test_payments_never_reserved_for_are_those_that_the_reconciliation_leaves_out(year):
    def left_out(day):
        rows = csv_rows(year.folder, "check", "--as-of", day, "--reconciliation")
        steps = "repeat claims left out", "outside cover"
        return sum(cents(float(row["cost"])) for row in rows if row["step"] in steps)

    closes = year.company("reserve_roll_forward")
    unreserved = sum(cents(row["change_in_unreserved"]) for row in closes)
    assert unreserved == left_out(DECEMBER) - left_out(LAST_YEAR) > 0


def test_the_reserve_is_the_present_value_of_its_cash_and_a_year_of_that_is_current(year):
    cash = [row for row in table(year.workbook(), "Monthly cash") if row["Product"] == "Company"]
    values = [
        row["Cost"]
        * 1.06 ** -(((row["Month"].date() - DECEMBER).days - row["Month"].day / 2) / 365.25)
        for row in cash
    ]
    booked = year.company("booked_closes")[-1]
    assert booked["modelled"] == pytest.approx(sum(values), abs=0.05)
    assert booked["current"] == pytest.approx(booked["booked"] * sum(values[:12]) / sum(values))


def test_the_journal_is_the_same_in_the_view_the_sheet_and_the_csv(year):
    names = "account", "debit", "credit", "text"
    view = sorted(year.view("journal_entries"), key=lambda row: (row["as_of"], row["row_order"]))
    wanted = [[row[name] for name in names] for row in view if row["as_of"] > NOVEMBER]
    sheet = table(year.workbook(), "Journal")
    assert [[row[name.capitalize()] for name in names] for row in sheet] == wanted
    for flags in (("--as-of", DECEMBER), ("--since", NOVEMBER)):
        printed = csv_rows(year.folder, "journal", *flags)
        assert [[row[n] for n in names] for row in printed] == [[*map(str, row)] for row in wanted]
    assert {row[0] for row in wanted} == {"2410", "5120", "2600"}
    assert len(csv_rows(year.folder, "journal")) == len(view)


def test_the_auditor_sees_what_changed_what_was_judged_and_how_old_reserves_ran_off(year):
    book = year.workbook("--since", LAST_YEAR)
    stated = [row for row in table(book, "Assumptions") if row["Kind"] == "stated"]
    changed = [tuple(row.values())[2:5] for row in stated if row["Changed"]]
    assert changed == [("discount_rate", 0.06, 0.04)]
    [adjustment] = table(book, "Adjustments")
    assert [adjustment[name] for name in ("Amount", "Age in days", "By")] == [1234.56, 275, "cfo"]
    assert (book["Adjustments"]["G2"].value, book["Adjustments"]["G2"].data_type) == ("=A1", "s")
    booked = year.company("booked_closes")
    assert [*table(book, "Balance")[0].values()][1:4] == [
        booked[-1][name] for name in ("modelled", "adjustment", "booked")
    ]

    run_off = table(book, "Run-off")
    assert [row["Booked"] for row in run_off] == [row["booked"] for row in booked[:-1]]
    # The reserve is for each unit's first claim, within 24 months of its shipment.
    lines = COMPANY.claims[COMPANY.claims["Status"] == "Paid"].merge(COMPANY.units, on="Serial")
    lines = lines[lines["Shipped"].dt.date <= LAST_YEAR].sort_values(["Failed", "Claim"])

    def paid_by(day):
        known = lines[lines["Posted"].dt.date <= day]
        first = known[known["Claim"] == known.groupby("Serial")["Claim"].transform("first")]
        first = first[first["Failed"] < first["Shipped"] + pd.DateOffset(months=24)]
        return first[["Parts", "Labour"]].sum().sum()

    assert run_off[0]["Paid since"] == pytest.approx(paid_by(DECEMBER) - paid_by(LAST_YEAR))


def test_what_was_expected_of_the_build_months_is_the_first_month_of_the_cash_before(year):
    cash = table(year.workbook(NOVEMBER), "Monthly cash")
    due = {row["Product"]: row["Cost"] for row in cash if row["Month"].date() == DECEMBER}
    moved = table(year.workbook(), "What moved")
    expected = {r["Name"]: r["Expected to be paid"] for r in moved if r["Kind"] == "product"}
    assert expected == pytest.approx({name: due[name] for name in ("Pump", "Fan")}, abs=0.2)
    of_parts = sum(row["Expected to be paid"] for row in moved if row["Kind"] == "part")
    assert of_parts == pytest.approx(due["Company"], abs=0.2)


@pytest.mark.parametrize(
    ("row", "terms"),
    [
        (4, "discount_rate = 0.06\ncost_trend = 0.01\n"),
        (6, "discount_rate = 0.07\ncost_trend = 0\n"),
    ],
)
def test_a_sensitivity_is_what_a_run_with_that_assumption_gives(year, row, terms):
    def total():
        rows = csv_rows(year.folder, "reserve", "--as-of", DECEMBER)
        return float(rows[-1]["cost_expected"]), year("runs").stdout.count("forecast")

    year.set("discount_rate = 0.06\ncost_trend = 0\n")
    before, run_id = total()
    effect = table(year.workbook(run_id), "Sensitivity")[row]["Effect"]
    year.set(terms)
    assert effect == pytest.approx(total()[0] - before, rel=0.02)


def test_a_later_run_of_a_booked_date_says_that_it_changes_nothing(year):
    before = year.view("reserve_roll_forward"), year.view("booked_closes")
    year.set("cost_per_claim = 1\n")
    figure = f"booked at {year.company('booked_closes')[-1]['booked']:,.2f}"
    assert f"{figure}, from run 13" in year("reserve", "--as-of", DECEMBER, status=None).stdout
    assert figure in year("reserve", "--as-of", DECEMBER, "--format", "csv", status=None).stderr
    assert (year.view("reserve_roll_forward"), year.view("booked_closes")) == before
    assert "Showing run 13" in year("report", "--since", "2025-02-10", "--output", "a.html").stderr
    page = (year.folder / "a.html").read_text()
    assert "Accruals for warranties issued" in page
    assert "no close ends on 2025-02-10" in page


def test_booking_says_if_the_source_is_newer_than_the_run(year):
    for is_imported in (False, True):
        year("book", "--as-of", DECEMBER, "--reopen", "--reason", "again")
        if is_imported:
            year.load(replace(COMPANY, claims=COMPANY.claims.assign(Labour=1.0)))
        said = year("book", "--as-of", DECEMBER, "--accept", "seen").stderr
        assert ("The source was written to after run 13" in said) == is_imported


def test_a_product_that_comes_on_record_between_fiscal_closes_has_paid_by_the_day(tmp_path):
    lifecore, days = Workspace(tmp_path), (date(2025, 11, 22), date(2025, 12, 27))
    pumps = COMPANY.units[COMPANY.units["Model"] == "Pump"]
    first = replace(COMPANY, units=pumps, claims=COMPANY.claims.merge(pumps[["Serial"]]))
    # A credit note counts on the day of its claim, so those of the new product are left out.
    lines = COMPANY.claims[
        (COMPANY.claims["Line"] < 3) | COMPANY.claims["Serial"].isin(pumps["Serial"])
    ]
    second = replace(COMPANY, claims=lines)
    lifecore.set('repeat_claims = "all"\n')
    for day, company in zip(days, (first, second), strict=True):
        lifecore.load(company)
        lifecore("reserve", "--as-of", day)
        lifecore("book", "--as-of", day, "--accept", "seen")
    [moved] = lifecore.company("reserve_roll_forward")
    assert cents(moved["paid"]) == cents(second.net_cost(*days))
    products = [row for row in table(lifecore.workbook(), "What moved") if row["Kind"] == "product"]
    assert (products[0]["Name"], products[0]["Expected to be paid"]) == ("Fan", None)


def test_a_run_with_other_terms_than_the_settings_is_not_booked_in_silence(year):
    year("book", "--as-of", DECEMBER, "--reopen", "--reason", "a new rate")
    year.set('discount_rate = 0.02\nproducts.Fan.repeat_claims = "all"\n')
    refusal = year("book", "--as-of", DECEMBER, status=2).stderr
    assert "version 1) in discount_rate, repeat_claims." in refusal
    assert "not booked: 2025-12-31" in remarks(
        year.workbook("--since", NOVEMBER), "Note for the accounts"
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("book", "--reopen"), "Say why"),
        (("book", "--accept", " "), "Say why"),
        (("book", "--reason", "x"), "goes with --reopen"),
        (("book", "--reopen", "--reason", "x", "--accept", "y"), "takes no --accept"),
        (("book", "--by", " "), "Say who"),
        (("book", "--as-of", "31.12.2025"), "is not a date"),
        (("adjust", "--amount", "5"), "Say why"),
        (("adjust", "--reason", "x"), "Give either --amount"),
        (("journal", "--as-of", "2025-12-30"), "No close of 2025-12-30 is booked"),
        (("report", "--since", "2025-12-31", "--output", "a.xlsx"), "is not before the close"),
        (
            ("report", "--since", "2025-01-01", "--product", "Fan", "--output", "a.xlsx"),
            "Leave out --product",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cure(booked_year, arguments, words):
    assert words in booked_year(*arguments, status=2).stderr


@pytest.mark.parametrize("command", [("book",), ("adjust", "--amount", "5", "--reason", "x")])
def test_without_a_store_nothing_is_made(tmp_path, command):
    assert "No run is stored" in Workspace(tmp_path)(*command, status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_verify_fails_on_a_booked_figure_that_was_altered(year):
    with closing(sqlite3.connect(year.folder / "forecasts.db")) as store, store:
        store.execute("UPDATE booked_balances SET closing = closing + 1 WHERE entry_id = 2")
    assert "book 2025-01-31" in year("db", "verify", "--no-recompute", status=1).stdout


def test_booking_and_adjusting_load_neither_prefect_nor_the_statistics(year):
    script = """
import sys
from flows.cli.main import app
for command in ("book --reopen --reason x", "adjust --amount 5 --reason x", "book --accept x"):
    app([*command.split(), "--as-of", "2025-12-31"], standalone_mode=False)
print({"prefect", "scipy", "alembic"} & set(sys.modules))
"""
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=year.folder, env=environment(), text=True)
    assert "Booked as of 2025-12-31" in printed
    assert printed.splitlines()[-1] == "set()"


@pytest.mark.parametrize("is_booked", [True, False])
def test_the_case_of_a_rewritten_opening(tmp_path, is_booked):
    lifecore = Workspace(shutil.copytree(shared("../cases/opening-rewritten"), tmp_path / "case"))
    lifecore.env = {"LIFECORE_REPORT_PRODUCTS": 0}
    for day in (NOVEMBER, DECEMBER):
        lifecore("import", "--units", f"units-{day:%m}.csv", "--claims", f"claims-{day:%m}.csv")
        lifecore("reserve", "--as-of", day)
    if is_booked:
        lifecore("book", "--as-of", DECEMBER)
    before = lifecore.view("reserve_roll_forward")
    lifecore("import", "--add", "--claims", "claims-rejected-in-january.csv")
    said = lifecore("forecast", "--as-of", NOVEMBER, "--horizon", 6).stderr
    assert (lifecore.view("reserve_roll_forward") == before) == is_booked
    assert ("This run changes the roll-forward of 2025-12-31" in said) != is_booked


@pytest.mark.parametrize(
    ("case", "days", "paid"),
    [
        ("withheld-product-paid", (NOVEMBER, DECEMBER, date(2026, 1, 31)), 2431.50),
        ("product-renamed", (NOVEMBER, DECEMBER), 902.35),
    ],
)
def test_the_cases_of_a_withheld_and_a_renamed_product(tmp_path, case, days, paid):
    lifecore = Workspace(shutil.copytree(shared(f"../cases/{case}"), tmp_path / "case"))
    lifecore.env = {"LIFECORE_REPORT_PRODUCTS": 0}
    for day in days:
        lifecore("import", "--units", f"units-{day:%m}.csv", "--claims", f"claims-{day:%m}.csv")
        lifecore("reserve", "--as-of", day, status=None)
    assert sum(cents(row["paid"]) for row in lifecore.company("reserve_roll_forward")) == cents(
        paid
    )
    rows = lifecore.view("reserve_roll_forward")
    assert len(rows) == 3 * (len(days) - 1)
    assert all(row["opening"] > 0 and row["change_in_scope"] == 0 for row in rows)
    assert all(row["change_in_estimate"] == 0 for row in rows if row["scope"] == "left out")
