"""Costs are imported only if they are in one currency, which is that of the settings."""

import io

import openpyxl
import pytest

from lifecore.errors import InputError
from tasks.intake.files.number_cells import parse_number
from tests.intake import settle, uploads

P = {"product": "P"}
MAPPED = "[files.claims]\ncolumns.serial = 'serial'\n"
PARTS = MAPPED + "columns.cost = ['{}', '{}']\n"


def claims(header, *values, key="serial"):
    lines = (f"{n},2024-05-0{n},{value}" for n, value in enumerate(values, 1))
    return "\n".join([f"{key},failure_date,{header}", *lines])


def costs(folder, content):
    return uploads(folder, {"claims": content})[0].rows["cost"].tolist()


@pytest.mark.parametrize("how", ["neither", "mapping", "flag"])
@pytest.mark.parametrize(("table", "key"), [("claims", "serial"), ("failures", "cohort")])
def test_several_currencies_are_refused_however_the_cost_is_found(tmp_path, table, key, how):
    header = "cost" if how == "neither" else "Sum"
    settle(tmp_path, f"[files.{table}]\ncolumns.cost = 'Sum'" * (how == "mapping"))
    request = P | {"columns": {"cost": "Sum"} if how == "flag" else {}}
    content = claims(f"{header},Currency", "9,EUR", "8,EUR", "90,SEK", key=key)
    message = r"'Currency' holds EUR \(2 lines\) and SEK \(1 line\).*"
    with pytest.raises(InputError, match=rf'{message}ignore = \["Currency"\].*files.{table}'):
        uploads(tmp_path, {table: content}, request)


@pytest.mark.parametrize(
    ("header", "values", "message"),
    [
        ("cost,Belegwährung", ("9,Euro", "9,Kronen"), "'Belegwährung' holds Euro"),
        ("cost,Currency Code", ("9,978", "9,752"), "holds 752"),
        ("cost,Currency", ("9,US Dollar", "9,Canadian Dollar"), "holds Canadian Dollar"),
        ("cost,Curr. of payment", ("9,RON", "9,TRY"), "holds RON"),
        ("cost,Z7", ("9,pln", "9,nok", "9,?"), "'Z7' holds"),
        ("cost,Z7", ("9,€", "9,kr"), "'Z7' holds kr"),
        ("cost", ("9 EUR", "90 SEK"), "sums in EUR and SEK"),
        ("cost", ("zł9", "90 Kč"), "sums in Kč and zł"),
        ("cost", ("$9", "CA$9"), r"sums in \$ and CA\$"),
        ("cost,Currency", ("£9,EUR", "£8,EUR"), "holds EUR.*sums in £"),
        ("cost (USD)", ("€9", "€8"), "names USD.*sums in €"),
        ("cost,Currency", ("9,EUR", "9,SEK", "9,4711"), "holds 4711"),
        ("cost", ("9", "90 SEK"), "1 line names no currency"),
        ("cost,Currency", ("9,", "90,SEK"), '1 line names no currency.*set currency = "SEK"'),
    ],
)
def test_a_currency_is_found_wherever_it_is_named(tmp_path, header, values, message):
    settle(tmp_path, MAPPED)
    with pytest.raises(InputError, match=message):
        costs(tmp_path, claims(header, *values))


@pytest.mark.parametrize(
    "headers",
    [("Parts (EUR)", "Labour (SEK)"), ("parts_usd", "labour_nok"), ("Parts €", "WorkGBP")],
)
def test_columns_in_different_currencies_are_not_added(tmp_path, headers):
    settle(tmp_path, PARTS.format(*headers))
    with pytest.raises(InputError, match="several currencies: the header"):
        costs(tmp_path, claims(",".join(headers), "9,90", "8,0"))
    assert costs(tmp_path, claims(",".join(headers), "9,", "8,0")) == [9, 8]


def workbook(*formats):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["serial", "failure_date", "cost"])
    for row, shown in enumerate(formats, 2):
        book.active.append([row, "2024-05-01", 9])
        book.active.cell(row, 3).number_format = shown
    book.save(saved)
    return saved.getvalue()


def test_a_workbook_may_name_its_currencies_in_number_formats(tmp_path):
    settle(tmp_path, "currency = 'EUR'")
    euro = "#,##0.00\\ [$€-407]"
    for other in ("#,##0.00\\ [$kr-41D]", '"$"#,##0.00', '0.00 "CHF"', "[$SEK]\\ 0.00"):
        with pytest.raises(InputError, match=r"'cost' has sums in .* and €"):
            costs(tmp_path, workbook(euro, other))
    assert costs(tmp_path, workbook(euro, '0 "EUR"', "[$-409]0.00", "0.00\\ _k_r")) == [9] * 4
    assert costs(tmp_path, workbook('"$"#,##0.00')) == [9]


def test_a_row_of_units_names_the_currency_of_its_columns(tmp_path):
    settle(tmp_path, PARTS.format("Parts", "Labour"))
    content = claims("Parts,Labour", "9,90", "8,80").replace("\n", "\n,,(EUR),(SEK)\n", 1)
    with pytest.raises(InputError, match=r"'Parts' names EUR.*'Labour' names SEK"):
        costs(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        claims("cost,Currency", "90,SEK", "80,SEK"),
        claims("cost,Currency", "90,SEK", "80,"),
        claims("cost,Currency", "90,Swedish krona", "80,Swedish krona"),
        claims("cost,Z7", "90,SEK", "80,SEK"),
        claims("cost", "90 kr", "80"),
        claims("Amount (SEK)", 90, 80),
        "Claims of May\nAll amounts in SEK\n" + claims("cost", 90, 80),
    ],
)
def test_one_currency_must_be_that_of_the_settings(tmp_path, content):
    for setting in ("EUR", "€", "kEUR", "k$"):
        settle(tmp_path, f"currency = '{setting}'")
        with pytest.raises(InputError, match="but the costs are in another"):
            costs(tmp_path, content)
    for setting in ("SEK", "sek", "kr", "our own money"):
        settle(tmp_path, f"currency = '{setting}'")
        assert costs(tmp_path, content) == [90, 80]


def test_without_the_setting_an_import_asks_for_it_and_says_what_it_assumed(tmp_path):
    notes = " ".join(uploads(tmp_path, {"claims": claims("cost", "£90", "80")})[0].notes)
    assert "taken to be in GBP" in notes
    assert 'set currency = "GBP"' in notes
    assert uploads(tmp_path, {"claims": claims("cost", 90, 80)})[0].notes == ()


def test_only_rows_that_count_and_have_a_cost_matter(tmp_path):
    settle(tmp_path, f"currency = 'EUR'\n{MAPPED}keep.Status = 'Paid'")
    lines = "€9,EUR,Paid", "90 kr,SEK,Rejected", "0.00,SEK,Paid"
    assert costs(tmp_path, claims("cost,Currency,Status", *lines)) == [9, 90, 0]


def test_keep_may_choose_a_currency_but_not_two(tmp_path):
    content = claims("cost,Currency", "9,EUR", "90,SEK")
    settle(tmp_path, MAPPED + "keep.Currency = 'EUR'")
    assert costs(tmp_path, content) == [9, 90]
    settle(tmp_path, MAPPED + "keep.Currency = ['EUR', 'SEK']")
    with pytest.raises(InputError, match="several currencies"):
        costs(tmp_path, content)


def test_a_converted_amount_is_imported_once_the_documents_currency_is_ignored(tmp_path):
    content = claims("Amount,Currency,Local", "9,EUR,9", "90,SEK,8")
    settle(tmp_path, f"currency = 'EUR'\n{MAPPED}columns.cost = 'Local'\nignore = ['Currency']")
    assert costs(tmp_path, content) == [9, 8]


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("cost,Currency", ("9,EUR", "8,eur")),
        ("cost,Currency", ("€9,Euro", "8 EUR,€")),
        ("cost,Technician", ("9,BOB", "8,RON")),
        ("cost,Test", ("9,OK", "8,NOK")),
        ("cost,Country", ("9,CHE", "8,KR")),
        ("cost,Valuta", ("9,2024-06-01", "8,2024-06-02")),
        ("cost,Currency rate", ("9,1", "8,11")),
        ("cost,Curr. stage", ("9,first", "8,second")),
        ("cost,mode", ("9,CAD", "8,USD")),
        ("cost,Amount SEK", ("9,90", "8,80")),
        ("Cost (all)", (9, 8)),
    ],
)
def test_what_only_looks_like_another_currency_stops_nothing(tmp_path, header, values):
    settle(tmp_path, "currency = 'EUR'")
    assert costs(tmp_path, claims(header, *values)) == [9, 8]


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1 234.50 SEK", 1234.5),
        ("-kr. 80", -80),
        ("Rs.100", 100),
        ("$.50", 0.5),
        ("(R$ 80)", -80),
        ("80 zł-", -80),
        ("1e3 NOK", 1000),
        ("80 pcs", None),
        ("5 ft", None),
        ("SEK", None),
    ],
)
def test_an_amount_may_carry_any_currency(cell, number):
    assert parse_number(cell, ".") == number


def test_a_header_that_names_the_currency_is_believed_if_the_sums_bear_it_out(tmp_path):
    settle(tmp_path, "[files.claims]\ncolumns.cost = 'Sum (EUR)'")
    [upload] = uploads(tmp_path, {"claims": claims("Sum (EUR),Currency", "9,EUR", "8,SEK")})
    assert any("in EUR by their header, whatever 'Currency'" in note for note in upload.notes)
    with pytest.raises(InputError, match="several currencies"):
        costs(tmp_path, claims("Sum (EUR),Currency", "9,EUR", "90,SEK"))


def test_an_empty_currency_column_names_no_currency(tmp_path):
    assert costs(tmp_path, claims("cost,Currency", "9,", "80,")) == [9, 80]
