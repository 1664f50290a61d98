from datetime import date

import pytest

from lifecore.errors import InputError
from lifecore.records.tables import FAULT
from tests.intake import load, read, rows, uploads
from tests.shared_data import shared

MONTHS = "Shipped,Units,2024-02,2024-03,2024-04\n".replace("Shipped", "Ship month")
CHART = MONTHS + "2024-01,1200,3,0,5\n2024-02,140,,2,1\n2024-03,150,,,4\n"
AGES = "Month,Shipped,1,2,3\nJan-24,1200,3,0,5\nFeb-24,140,2,1\nMar-24,150,4\n"
RUNNING = MONTHS + "2024-01,1200,3,3,8\n2024-02,140,,2,3\n2024-03,150,,,4\n"
COHORTS = [
    ("2024-01", 1200, "2024-01-01", "2024-04-30", None),
    ("2024-02", 140, "2024-02-01", "2024-04-30", None),
    ("2024-03", 150, "2024-03-01", "2024-04-30", None),
]
RETURNS = [
    ("2024-01", "2024-02-29", 3),
    ("2024-01", "2024-04-30", 5),
    ("2024-02", "2024-03-31", 2),
    ("2024-02", "2024-04-30", 1),
    ("2024-03", "2024-04-30", 4),
]
P = {"product": "P"}


def with_totals(chart, *totals):
    lines = zip(chart.splitlines(), ("Total", *totals), strict=True)
    return "".join(f"{line},{total}\n" for line, total in lines)


def returns(failures):
    return sorted(rows(failures[failures["count"] > 0], "cohort", "failure_date", "count"))


FORMS = {
    "by calendar month": (CHART, {}),
    "by months in service": (AGES, {}),
    "ages with words": (AGES.replace("1,2,3\n", "Month 1,Month 2,Month 3\n"), {}),
    "ages with a point": (AGES.replace("1,2,3\n", "1.0,2.0,3.0\n"), {}),
    "ages from zero": (
        "Month,Qty,0,1,2,3\nJan-24,1200,0,3,0,5\nFeb-24,140,0,2,1\nMar-24,150,0,4",
        {},
    ),
    "ages padded with zeros": (
        AGES.replace("2,1\n", "2,1,0\n").replace(",4", ",4,0,0"),
        {"as_of": date(2024, 4, 30)},
    ),
    "running totals by flag": (RUNNING, {"cumulative": True}),
    "running totals by title": ("Cumulative returns\n" + RUNNING, {}),
    "running totals by their total": (with_totals(RUNNING, 8, 3, 4), {}),
    "totals": (with_totals(CHART, 8, 3, 4) + "Total,1490,3,2,10,15\n", {}),
    "total row first": (CHART.replace("04\n", "04\nTotal,1490,3,2,10\n"), {}),
    "footnote": (CHART + "Total,1490,3,2,10\nSource: returns desk\n", {}),
    "title": ("Returns of P\nAs of,2024-04-30\n,,Returned in\n" + CHART, {}),
    "row of units": (CHART.replace("04\n", "04\n,pcs,pcs,pcs,pcs\n"), {}),
    "blank for zero": (CHART.replace("3,0,5", "3,,5"), {}),
    "zeros and dashes before shipment": (CHART.replace(",,,", ",0,-,").replace(",,", ",0,"), {}),
    "months to come": (CHART.replace("2024-04\n", "2024-04,2024-05\n"), {}),
    "units first": (
        "Qty,Date,Feb-24,Mar-24,Apr-24\n1200,Jan-24,3,0,5\n140,Feb-24,,2,1\n150,Mar-24,,,4",
        {},
    ),
    "no labels": (CHART.replace("Ship month,Units", ","), {}),
    "first days": (
        CHART.replace("2024-0", "01/0X")
        .replace("X1", "1/2024")
        .replace("X2", "2/2024")
        .replace("X3", "3/2024")
        .replace("X4", "4/2024"),
        {},
    ),
    "thousands": (CHART.replace(",", ";").replace("1200", "1.200"), {}),
}


@pytest.mark.parametrize(("chart", "options"), FORMS.values(), ids=FORMS)
def test_every_form_of_a_chart_gives_the_same_rows(tmp_path, chart, options):
    cohorts, failures = uploads(tmp_path, {"nevada": chart}, P | options)
    assert rows(cohorts.rows, "cohort", "units", "in_service", "observed_to", FAULT) == COHORTS
    assert returns(failures.rows) == RETURNS


ALWAYS_RISING = "Month,Units,1,2,3,4,5\n" + "".join(
    f"2024-0{month},100,{','.join(map(str, range(1, 7 - month)))}\n" for month in range(1, 6)
)


@pytest.mark.parametrize(
    ("chart", "options", "message"),
    [
        (with_totals(CHART, 8, 9, 4), {}, "row 3: the total is 9, but its cells give 3"),
        (CHART + "Total,1490,3,7,10\n", {}, "row 5, column 2024-03: the total is 7"),
        (CHART, {"cumulative": True}, "row 2: the running total falls from 3 to 0"),
        (ALWAYS_RISING, {}, "--cumulative or --no-cumulative"),
        (CHART.replace("2024-04", "2024-05"), {}, "not consecutive"),
        (
            CHART.replace("2024-03,2024-04", "March,2024-04"),
            {},
            "'March', is not headed by a month",
        ),
        (AGES.replace("2,1\n", "2,1,0\n").replace(",4", ",4,0,0"), {}, "--as-of"),
        (CHART.replace("140,,", "140,1,"), {}, "row 3, returns of 2024-02: .*mid-period"),
        (CHART.replace("150,,", "150,1,"), {}, "row 4, returns of 2024-02: .*before cohort"),
        (CHART.replace("3,0,5", "3,x,5"), {}, "row 2, returns of 2024-03: count 'x'"),
        (CHART.replace("150", "2"), {}, "has 2 units, but 4 failures"),
        (CHART + "2024-03,10,,,0\n", {}, "appears more than once"),
        (CHART, {"convention": "dated"}, "known only by month"),
        ("product,cohort,units\nP,A,5\n", {}, "not a Nevada chart"),
    ],
)
def test_a_doubtful_chart_is_refused_with_its_cause(tmp_path, chart, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, {"nevada": chart}, P | options)
    assert not (tmp_path / "warranty.db").exists()


@pytest.mark.parametrize(
    ("flag", "setting", "used"),
    [(None, None, "interval"), (None, "exact", "exact"), ("mid-period", None, "mid-period")],
)
def test_the_convention_is_stored_and_named(tmp_path, flag, setting, used):
    cohorts, _ = uploads(tmp_path, {"nevada": CHART}, P | {"convention": flag}, convention=setting)
    assert set(cohorts.rows["convention"]) == {used}
    assert any(note.startswith(f"Convention {used}:") for note in cohorts.notes)


def test_mid_period_allows_returns_in_the_month_of_shipment(tmp_path):
    load(tmp_path, {"nevada": CHART.replace("140,,", "140,1,")}, P | {"convention": "mid-period"})
    assert ("2024-02", "2024-02-29", 1) in returns(read(tmp_path).records["P"].failures)


def test_a_later_chart_adds_its_month_and_its_zero_replaces_a_return(tmp_path):
    load(tmp_path, {"nevada": CHART}, P)
    in_march = read(tmp_path, date(2024, 3, 31)).records["P"].to_json()
    later = "Month,Units,2024-04,2024-05\n2024-01,1200,0,7\n2024-02,140,1,0\n2024-03,150,4,0\n"
    load(tmp_path, {"nevada": later}, P)
    records = read(tmp_path).records["P"]
    assert returns(records.failures) == [RETURNS[0], ("2024-01", "2024-05-31", 7), *RETURNS[2:]]
    assert set(rows(records.cohorts, "observed_from", "observed_to")) == {(None, "2024-05-31")}
    assert read(tmp_path, date(2024, 3, 31)).records["P"].to_json() == in_march
    with pytest.raises(InputError, match="Import the months between"):
        load(tmp_path, {"nevada": later.replace("04,2024-05", "07,2024-08")}, P)


def test_shipments_before_the_first_column_are_observed_only_from_it(tmp_path):
    cohorts, _ = uploads(tmp_path, {"nevada": CHART + "2023-11,99,1,0,0\n"}, P)
    assert rows(cohorts.rows, "observed_from") == [(None,)] * 3 + [("2024-02-01",)]


def test_a_small_chart_that_happens_to_rise_holds_plain_returns(tmp_path):
    _, failures = uploads(tmp_path, {"nevada": shared("nevada/three_months.csv")}, P)
    assert failures.rows["count"].tolist() == [3, 3, 5, 2, 4, 4]
