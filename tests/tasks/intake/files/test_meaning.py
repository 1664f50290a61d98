"""What headers and the shape of the values say about a column."""

import tomllib

import pytest

from lifecore.errors import InputError
from tasks.intake.files.header_units import scale_in
from tasks.intake.proposing.propose import propose
from tasks.settings_loading import load_settings
from tests.intake import load, rows, settle, steps, stored, uploads, write

UNITS = "product,serial,in_service\n" + "".join(f"P,{n},2023-01-01\n" for n in range(1, 9))


def notes(found):
    return " ".join(note for upload in found for note in upload.notes)


def initialised(folder, units=UNITS, claims=None):
    """Write the proposed mapping, and return that of the claims."""
    files = {"units": write(folder, "u.csv", units), "claims": write(folder, "c.csv", claims)}
    text = "\n".join(map(str, propose(files, load_settings(folder))))
    settle(folder, text)
    return tomllib.loads(text)["files"]["claims"]


def cover(folder, header, value, **chosen):
    text = f'product,serial,in_service,"{header}"\nP,1,2023-01-01,{value}\n'
    return uploads(folder, {"units": text}, **chosen)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Warranty (years)", 2),
        ("Warranty Years", 2),
        ("warranty_period [yr]", 2),
        ("Warranty (Jahre)", 2),
        ("Warranty Length (d)", 730),
        ("Warranty Days", 730),
        ("Warranty (quarters)", 8),
        ("Warranty Months (from the day of sale)", 24),
        ("Warranty (months, with extension)", 24),
    ],
)
def test_cover_is_read_in_the_unit_of_its_header(tmp_path, header, value):
    assert cover(tmp_path, header, value)[0].rows["warranty_months"].tolist() == [24]


@pytest.mark.parametrize("header", ["Warranty (km)", "Warranty (vuotta)", "Warranty (years/days)"])
def test_cover_in_an_unknown_unit_stops_until_the_mapping_scales_it(tmp_path, header):
    with pytest.raises(InputError, match=r"not in years, months.*scale = "):
        cover(tmp_path, header, 2)
    found = cover(tmp_path, header, 2, files={"units": {"scale": {header: 12}}})
    assert found[0].rows["warranty_months"].tolist() == [24]


@pytest.mark.parametrize(("value", "warned"), [(2, True), (365, True), (24, False)])
def test_cover_without_a_unit_is_doubted_if_it_looks_like_years_or_days(tmp_path, value, warned):
    assert ("names no unit" in notes(cover(tmp_path, "Warranty", value))) == warned


@pytest.mark.parametrize(
    ("age", "expected"), [("Age (years)", 2), ("Age (months)", 24), ("age", 2)]
)
def test_on_the_age_clock_cover_is_in_the_unit_of_the_ages(tmp_path, age, expected):
    [found] = uploads(tmp_path, {"units": f"product,serial,{age},Warranty (years)\nP,1,1,2\n"})
    assert rows(found.rows, "age", "warranty_months") == [(1, expected)]


def test_ages_in_two_units_are_refused_until_one_is_scaled(tmp_path):
    files = {"units": "product,serial,Age (years)\nP,1,2\n", "claims": "serial,Age (months)\n1,1\n"}
    with pytest.raises(InputError, match="ages in different units"):
        uploads(tmp_path, files)
    found = uploads(tmp_path, files, files={"units": {"scale": {"Age (years)": 12}}})
    assert [upload.rows["age"][0] for upload in found] == [24, 1]


SCALES = {
    1000: "Cost (EUR 000)|Cost ($000s)|Units ('000)|Cost (kEUR)|Betrag TEUR|Cost ($k)|Cost (k€)|"
    "Betrag in Tsd. EUR|Qty (x1000)|Qty (in 1,000)|Cost (1.000 EUR)|Units (thousands)|Qty (10^3)|"
    "cost_keur|Cost (千円)|Units (K)|Сумма (тыс)",
    1e6: "Cost (EUR million)|Kosten (Mio. €)",
    1e5: "Cost (INR lakh)",
    0.01: "amount_cents",
    1: "Cost (EUR)|Cost (T&M)|Amount (incl. 19% VAT)|Qty (pcs)|Cost (2024 EUR)|Amount CoCd 1000|"
    "Cost (1)|Amount in LC|Parts (net)|Cost Center Amount|Amount (TRY)|Amount (KRW)",
    None: "Cost (M)|Cost (T)|Cost (MEUR)|Qty (pallets)|Qty (x12)|Cost (%)|Claims per thousand",
}


@pytest.mark.parametrize("scale", SCALES)
def test_the_scale_of_a_header(scale):
    assert {header: scale_in(header) for header in SCALES[scale].split("|")} == dict.fromkeys(
        SCALES[scale].split("|"), scale
    )


@pytest.mark.parametrize("top", ["serial,date,Cost (EUR 000)\n", "serial,date,Cost\n,,TEUR\n"])
def test_sums_are_scaled_and_their_total_is_checked_as_written(tmp_path, top):
    lines = "1,2024-01-01,1.23456\n2,2024-01-02,0.2\nTotal,,1.43456\n"
    found = uploads(tmp_path, {"claims": top + lines})
    assert found[0].rows["cost"].tolist() == [1234.56, 200]
    assert "multiplied by 1,000" in notes(found)
    assert "Warning" not in notes(found)


@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("cohorts", "cohort,Units ({}),in_service\na,12.345,2024-01-01\n"),
        ("nevada", "Ship month,Units ({}),1,2\n2024-01,12.345,3,1\n2024-02,2,4,\n"),
        ("life_data", "hours,status,Qty ({})\n100,S,12.345\n"),
    ],
)
def test_units_in_thousands_may_have_decimals(tmp_path, form, text):
    found = uploads(tmp_path, {form: text.format("thousands")}, {"product": "P"})
    assert found[0].rows["units"].iloc[0] == 12345
    with pytest.raises(InputError, match=f"not understood.*files.{form}"):
        uploads(tmp_path, {form: text.format("pallets")}, {"product": "P"})


@pytest.mark.parametrize(
    "title", ["Sums in EUR thousands", "$000s", "EUR '000", "(in millions)", "TEUR", "in k€", "€m"]
)
def test_a_scale_in_the_title_stops_the_import(tmp_path, title):
    with pytest.raises(InputError, match=r"the title says.*scale = "):
        uploads(tmp_path, {"claims": title + "\nserial,date,Cost\n1,2024-01-01,2\n"})


@pytest.mark.parametrize(
    "title",
    [
        "Example Ltd (1000)",
        "Plant in Thousand Oaks",
        '"Claims (over $1,000)"',
        "Data of only the first half",
    ],
)
def test_other_titles_stop_nothing(tmp_path, title):
    text = title + "\nserial,date,Cost\n1,2024-01-01,2\n"
    assert uploads(tmp_path, {"claims": text})[0].rows["cost"].tolist() == [2]


@pytest.mark.parametrize("header", ["Garantie (Jahre)", "Warranty Term (Years)", "Cover in years"])
def test_cover_under_another_header_is_asked_about_and_proposed(tmp_path, header):
    with pytest.raises(InputError, match="looks like the length of cover"):
        cover(tmp_path, header, 2)
    initialised(tmp_path, (tmp_path / "units.csv").read_text(), "serial,date\n1,2024-01-01\n")
    assert cover(tmp_path, header, 2)[0].rows["warranty_months"].tolist() == [24]


def test_an_item_that_is_no_units_product_is_the_part(tmp_path):
    columns = initialised(tmp_path, claims="serial,date,Item\n1,2024-01-01,Seal\n")["columns"]
    assert (columns.get("product"), columns["part_number"]) == (None, "Item")


def test_cover_beside_a_column_of_units_stops_the_import(tmp_path):
    text = (
        "product,serial,in_service,Warranty,UoM\nP,1,2023-01-01,2,Years\nP,2,2023-01-01,6,Months\n"
    )
    with pytest.raises(InputError, match="units that 'UoM' gives"):
        uploads(tmp_path, {"units": text})


FIRST_LINES = [
    "A1,1,2024-01-01,Paid,10",
    "A2,2,2024-01-02,Rejected,200",
    "A3,3,2024-01-03,Paid,3000",
]


@pytest.mark.parametrize(
    ("header", "further"),
    [
        *(("Claim No", one) for one in ("{0},{1},{2},,5", "{0},,,,5", ",,,,5", ",{1},{2},,5")),
        *(("Name", one) for one in ("{0},{1},{2},,5", ",,,,5")),
    ],
)
def test_further_lines_have_the_claim_and_status_of_their_first(tmp_path, header, further):
    lines = (f"{line}\n{further.format(*line.split(','))}\n" for line in FIRST_LINES)
    claims = f"{header},Serial,Failure Date,Status,Amount\n" + "".join(lines)
    assert initialised(tmp_path, claims=claims)["keep"] == {"Status": ["Paid"]}
    ledger = steps(load(tmp_path, {"units": UNITS, "claims": claims}).ledger)
    assert ledger["counted"] == (2, 2, 3020)
    assert ledger["filtered out: Status = Rejected"] == (2, None, 205)


def test_further_lines_ask_for_the_claims_number(tmp_path):
    lines = "".join(f"{line.replace('Rejected', 'Paid')}\n,,,,5\n" for line in FIRST_LINES)
    with pytest.raises(InputError, match='--column "claim=Claim No"'):
        uploads(tmp_path, {"claims": "Claim No,Serial,Failure Date,Status,Amount\n" + lines})


def test_postings_with_a_date_of_their_own_join_no_claim(tmp_path):
    lines = "".join(f"C{n},{n},2024-01-0{n},2024-02-01,5\n,,,2024-03-01,7\n" for n in (1, 2))
    [found] = uploads(tmp_path, {"claims": "claim,serial,date,reported,cost\n" + lines})
    assert rows(found.rows, "claim") == [("C1",), (None,), ("C2",), (None,)]


def test_a_mark_on_one_line_is_not_spread_over_its_claim(tmp_path):
    lines = "".join(f"C{n},{n},2024-01-01,{'X' * (n == 1)},5\nC{n},{n},,,7\n" for n in (1, 2, 3))
    files = {"units": UNITS, "claims": "claim,serial,date,Deleted,cost\n" + lines}
    plan = load(tmp_path, files, files={"claims": {"keep": {"Deleted": ""}}})
    assert steps(plan.ledger)["counted"] == (3, 3, 31)


def test_a_claim_number_that_is_always_empty_gets_a_warning(tmp_path):
    found = uploads(
        tmp_path, {"claims": "Ref,serial,date\n,1,2024-01-01\n"}, {"columns": {"claim": "Ref"}}
    )
    assert "'Ref' is empty in every row" in notes(found)


@pytest.mark.parametrize(("second", "claim"), [("1", "AB"), ("2", None)])
def test_letters_under_claim_are_its_number_if_each_is_of_one_unit(tmp_path, second, claim):
    text = f"claim,serial,date\nAB,1,2024-01-01\nAB,{second},2024-01-01\nAC,3,2024-01-01\n"
    assert rows(uploads(tmp_path, {"claims": text})[0].rows, "claim")[0] == (claim,)


def test_a_year_of_approval_is_no_status(tmp_path):
    claims = "serial,date,ApprovalFY\n1,2024-01-01,2023\n2,2024-01-01,2024\n"
    assert "every row" not in notes(uploads(tmp_path, {"claims": claims}))
    assert "keep" not in initialised(tmp_path, claims=claims)


@pytest.mark.parametrize(
    ("headers", "shares", "cost"),
    [
        ("Claim Cost,Approved Amount", (1, 0.9), "Approved Amount"),
        ("Paid Amount,Approved Amount", (1, 1), "Paid Amount"),
        ("Dealer Amount,Maker Amount", (1, 0.85), "Dealer Amount"),
        ("Parts,Labour", (1, 0.9), ["Parts", "Labour"]),
        ("Parts,Labour,Repair Cost", (0.4, 0.6, 1), "Repair Cost"),
        ("Parts,Labour,Approved Amount", (0.4, 0.6, 0.8), "Approved Amount"),
        ("Parts Cost,Parts Paid,Labour Paid", (1, 0.9, 1), ["Parts Paid", "Labour Paid"]),
        ("Amount,Freight", (1, 0.05), ["Amount", "Freight"]),
    ],
)
def test_two_valuations_of_a_repair_are_never_added_up(tmp_path, headers, shares, cost):
    lines = (
        f"{n},2024-01-01,{','.join(f'{share * 37 * n**2:.2f}' for share in shares)}\n"
        for n in range(1, 9)
    )
    claims = f"serial,failure_date,{headers}\n" + "".join(lines)
    assert initialised(tmp_path, claims=claims)["columns"]["cost"] == cost


def test_a_mapping_that_adds_two_valuations_gets_a_warning(tmp_path):
    claims = "serial,date,Cost,Approved\n1,2024-01-01,10,9\n"
    chosen = {"claims": {"columns": {"cost": ["Cost", "Approved"]}}}
    assert "count twice" in notes(uploads(tmp_path, {"claims": claims}, files=chosen))


FLAT = """Model,Serial,Sale Date,Plant,Claim Date,Status,Claim Cost
Fan,1,2023-01-01,North,2023-05-01,Paid,10
Fan,1,2023-01-01,North,2023-08-01,Paid,200
Fan,2,2023-01-02,South,False,,
Pump,3,2023-01-03,North,0000-00-00,,0.00
Pump,4,2023-01-04,South,2023-06-01,Cancelled,3000
"""


def test_a_flat_file_gives_each_unit_once_and_only_its_claims(tmp_path):
    assert initialised(tmp_path, FLAT, FLAT)["keep"] == {"Status": ["Paid"]}
    plan = load(tmp_path, {"units": FLAT, "claims": FLAT})
    assert steps(plan.ledger, "units") == {"read": (4, 4, None), "counted": (4, 4, None)}
    assert steps(plan.ledger)["read"] == (3, None, 3210)
    assert steps(plan.ledger)["counted"] == (2, 2, 210)
    columns = {name for (name,) in stored(tmp_path, "SELECT name FROM pragma_table_info('units')")}
    assert columns & {"plant", "status", "claim_date", "claim_cost"} == {"plant"}


def test_in_a_flat_file_a_cost_without_a_date_is_a_bad_row(tmp_path):
    flat = FLAT.replace("False,,", ",,5").replace("Cancelled", "Paid")
    with pytest.raises(InputError, match="row 4: "):
        load(tmp_path, {"units": flat, "claims": flat})


def test_a_flat_file_given_as_units_alone_names_its_claims(tmp_path):
    found = uploads(tmp_path, {"units": FLAT.replace("Cancelled", "Paid")})
    assert "did not use 'Claim Date', 'Claim Cost' as claims" in notes(found)


def test_a_scale_in_the_title_of_a_chart_stops_the_import(tmp_path):
    chart = "Units in thousands\nShip month,Units,1,2\n2024-01,12,3,1\n2024-02,2,4,\n"
    with pytest.raises(InputError, match="the title says 'thousands'"):
        uploads(tmp_path, {"nevada": chart}, {"product": "P"})
