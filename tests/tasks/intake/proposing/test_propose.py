"""`init` proposes what the data show, in a file whose lines may stand anywhere."""

import re

import pytest

from lifecore.errors import InputError
from tasks.intake.proposing.propose import propose
from tasks.settings import Settings
from tasks.settings_loading import load_settings
from tasks.settings_template import write_template
from tests.intake import settle, uploads, write

LINES = "Claim No,Serial No,Status,Failure Date,Amount\nC1,1,Paid,2024-03-01,50\n"
FAULTS = ("seal", "motor", "open circuit")


def init(folder, **contents):
    """Return the settings that `init` writes for these files."""
    files = {table: write(folder, f"{table}.csv", text) for table, text in contents.items()}
    write_template(folder, "\n".join(map(str, propose(files, load_settings(folder)))))
    return load_settings(folder)


def book(columns, key="Serial No"):
    """Make 30 claims of two lines. A column has values to cycle through, or a pattern."""
    lines = [",".join(["Claim No", key, "Failure Date", *columns])]
    for n in range(30):
        cells = [c.format(n) if isinstance(c, str) else c[n % len(c)] for c in columns.values()]
        lines += [",".join([f"C{n}", f"S{n}", "2024-03-01", *cells])] * 2
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("C2,1,Paid,2024-06-01,20", "all"),
        ("C2,1,Paid,2024-06-01,20\nC2,1,Paid,2024-06-01,-5", "all"),
        ("C2,1,Paid,2024-06-01,", "all"),
        ("C2,2,Paid,2024-06-01,20", "first"),
        ("C1,1,Paid,2024-03-02,20", "first"),
        ("C2,1,Rejected,2024-06-01,20", "first"),
        ("C2,1,Rejected,2024-06-01,20\nC2,1,,2024-06-01,5", "first"),
        ("C2,1,Reversed,2024-06-01,20", "first"),
        ("C2,1,Paid,2024-06-01,20\nC2,1,Reversed,2024-06-01,-20", "first"),
        ("C2,1,Paid,2024-06-01,20\nC2,,Paid,2024-06-01,-20", "first"),
        ("C2,1,Paid,2024-06-01,20\nC2,1,Credit memo,2024-06-01,-20", "first"),
        ("C2,,Paid,2024-06-01,20\nC3,,Paid,2024-06-01,20", "first"),
    ],
)
def test_all_claims_count_if_a_unit_has_two_that_stand(tmp_path, more, expected):
    assert init(tmp_path, claims=LINES + more).repeat_claims == expected


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ("Serial,Date\n1,01/02/2024\n1,03/04/2024", "all"),
        ("Serial,Date\n1,01/02/2024\n1,01/02/2024", "first"),
        ("Serial,Date,Model\n1,2024-01-02,A\n1,2024-03-04,B", "first"),
        ("Serial,Date,Status\n1,2024-01-02,A\n2,2024-01-02,A\n1,2024-03-04,R", "first"),
        ("Serial,Date,Status\n1,2024-01-02,A\n2,2024-01-02,R\n1,2024-03-04,A", "all"),
        (
            "Claim No,Serial,Date,Amount,Type\nC1,1,2024-01-02,5,Invoice\n"
            "C2,1,2024-03-04,7,Invoice\nC2,1,2024-03-04,7,Credit memo",
            "first",
        ),
        ("Serial,Date\n", "first"),
    ],
)
def test_repeats_are_told_in_files_of_other_shapes(tmp_path, claims, expected):
    assert init(tmp_path, claims=claims).repeat_claims == expected


def test_claims_on_no_known_unit_are_no_repeats(tmp_path):
    units = "Model,Serial,Sold on\n" + "".join(f"P,{n},2023-01-01\n" for n in range(3))
    claims = "Serial,Date\n" + "".join(f"{s},2024-01-0{n}\n" for n, s in enumerate("012??", 1))
    assert init(tmp_path, units=units, claims=claims).repeat_claims == "first"


@pytest.mark.parametrize(
    "header",
    [
        *("Component", "Failed Component", "Subsystem", "Problem Code", "Failure Type", "Reason"),
        *(
            "Fehlerart",
            "Baugruppe",
            "Schadensbild",
            "Type de panne",
            "Composant",
            "Avería",
            "Guasto",
        ),
    ],
)
def test_a_mode_is_found_by_its_header(tmp_path, header):
    claims = book({"Dealer": ("North", "South"), header: FAULTS, "Part No": ("P-1", "P-2")})
    columns = init(tmp_path, claims=claims).files["claims"].columns
    assert (columns["mode"], columns["part_number"]) == ((header,), ("Part No",))


@pytest.mark.parametrize(
    ("columns", "mode"),
    [
        ({"Component": FAULTS}, "Component"),
        ({"Component": FAULTS, "Defect": ("10", "20")}, "Defect"),
        ({"Fault text": ("Solder void", "Leak"), "Fault group": ("E", "M")}, "Fault group"),
        ({"Cause": "pump stopped on day {}", "Component": FAULTS}, "Component"),
        ({"Cause": "pump stopped on day {}"}, None),
        ({"Fault Description": ("it does not start at all", "makes a noise when cold")}, None),
        ({"Failure remark": FAULTS}, None),
        ({"Fault No": "F{:04}"}, None),
        ({"Fault": "{}"}, None),
        ({"Failure status": ("open", "solved")}, None),
        ({"Defect handling": ("Approved", "Closed")}, None),
        ({"Fault found": ("yes", "no")}, None),
        ({"Failure count": ("1", "2", "3")}, None),
        ({"Failure country": ("DE", "SE")}, None),
        ({"Component": ("P-1", "P-2")}, None),
        ({"Component": ("P-1", "P-2"), "Part No": ("P-1", "P-2")}, None),
        ({"Reason": ("", "", "", "too late", "misuse")}, None),
        ({"Payment mode": ("cash", "card")}, None),
    ],
)
def test_a_mode_must_have_the_values_of_one_and_the_import_agrees(tmp_path, columns, mode):
    claims = book(columns)
    mapping = init(tmp_path, claims=claims).files["claims"]
    assert mapping.columns.get("mode") == (mode and (mode,))
    if not mapping.keep.keys() & {"Failure status"}:
        assert mapping.keep == {}
        modes = uploads(tmp_path, {"claims": claims})[0].rows["mode"].dropna()
        assert set(modes) == set(columns.get(mode, ()))


def test_failures_by_cohort_get_a_mode_and_a_currency_too(tmp_path):
    failures = book({"Baugruppe": FAULTS, "Cost": ("9 CHF",)}, key="Cohort")
    settings = init(tmp_path, failures=failures)
    assert (settings.files["failures"].columns["mode"], settings.currency) == (
        ("Baugruppe",),
        "CHF",
    )


def test_the_currency_is_that_of_the_rows_that_count(tmp_path):
    claims = book({"Amount": ("9",), "Ccy": ("EUR", "SEK"), "Status": ("Paid", "Rejected")})
    assert init(tmp_path, claims=claims).currency == "EUR"


@pytest.mark.parametrize(
    "columns",
    [
        {"Amount": ("9 EUR", "90 SEK")},
        {"Parts (EUR)": ("9",), "Labour (SEK)": ("90",)},
        {"Amount EUR": ("9", ""), "Amount SEK": ("", "90")},
    ],
)
def test_several_currencies_are_named_and_left_for_the_import_to_refuse(tmp_path, columns):
    assert init(tmp_path, claims=book(columns)).currency is None
    assert "An import will refuse claims.csv" in (tmp_path / "lifecore.toml").read_text()
    with pytest.raises(InputError, match="several currencies"):
        uploads(tmp_path, {"claims": book(columns)})


@pytest.mark.parametrize(
    "columns",
    [
        {"Amount": ("9", "90"), "Currency": ("EUR", "SEK")},
        {"Amount": ("9", "8"), "Currency": ("EUR", "SEK"), "Local amount": ("9", "90")},
    ],
)
def test_a_column_of_several_currencies_is_mapped_and_rates_are_asked_for(tmp_path, columns):
    settings = init(tmp_path, claims=book(columns))
    assert (settings.currency, settings.files["claims"].columns["currency"]) == (
        "EUR",
        ("Currency",),
    )
    assert "has costs in SEK" in (tmp_path / "lifecore.toml").read_text()
    assert set(uploads(tmp_path, {"claims": book(columns)})[0].rows["currency"]) == {"EUR", "SEK"}


@pytest.mark.parametrize(
    ("stated", "converted"),
    [
        ("Amount", "Amount (LCY)"),
        ("Amount", "Amount EUR"),
        ("Local amount", "Amount EUR"),
        ("Amount in doc. curr.", "Amount in local currency"),
        ("Betrag", "Betrag in Hauswährung"),
    ],
)
def test_of_one_sum_in_two_currencies_the_converted_one_is_the_cost(tmp_path, stated, converted):
    claims = book({stated: ("9", "90"), "Currency": ("EUR", "SEK"), converted: ("9", "8")})
    init(tmp_path, claims=claims)
    assert set(uploads(tmp_path, {"claims": claims})[0].rows["cost"]) == {9, 8}


def test_the_file_starts_with_what_a_reserve_needs_and_any_line_may_be_uncommented(tmp_path):
    mapping = init(tmp_path, claims=f"Amounts in EUR\n{LINES}C2,1,Paid,2024-06-01,20").files
    text = (tmp_path / "lifecore.toml").read_text()
    names = list(dict.fromkeys(re.findall(r"(?m)^(?:# )?(\w+)\S* = ", text)))
    assert names[:4] == ["files", "repeat_claims", "currency", "warranty_months"]
    settle(tmp_path, re.sub(r"(?m)^# ", "", text))
    settings = load_settings(tmp_path)
    assert settings.model_fields_set == set(Settings.model_fields)
    assert (settings.files, settings.repeat_claims) == (mapping, "all")


@pytest.mark.parametrize(
    ("line", "cure"),
    [("[files.claims]\nignore = 'Qty'", "names in full"), ("seed = 1\nseed = 2", "given twice")],
)
def test_a_line_that_clashes_with_the_proposal_gets_its_cure(tmp_path, line, cure):
    init(tmp_path, claims=LINES + "C2,1,Paid,2024-06-01,20")
    settle(tmp_path, (tmp_path / "lifecore.toml").read_text() + line)
    with pytest.raises(InputError, match=cure):
        load_settings(tmp_path)


def test_a_setting_that_a_script_adds_overrules_the_proposed_one(tmp_path):
    init(tmp_path, claims=f"Amounts in EUR\n{LINES}C2,1,Paid,2024-06-01,20")
    settle(tmp_path, 'repeat_claims = "first"\n' + (tmp_path / "lifecore.toml").read_text())
    settings = load_settings(tmp_path)
    assert (settings.repeat_claims, settings.currency) == ("first", "EUR")
