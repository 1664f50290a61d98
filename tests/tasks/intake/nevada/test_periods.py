"""Charts by week, quarter or year, in other layouts, and with cells that are not counts."""

import io
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest
import xlwt
from scipy.optimize import minimize

import lifecore
from lifecore.errors import InputError
from tasks.jobs.product_job import fleet_of
from tasks.settings import Settings
from tests.intake import load, read, rows, uploads

P = {"product": "P"}
UNITS, RETURNS = [900, 1100, 1000, 800], [[4, 9, 17, 16], [5, 12, 15], [2, 11], [3]]
QUARTERS = ["2023-Q4", "2024-Q1", "2024-Q2", "2024-Q3", "2024-Q4"]
WEEKS = ["2024-11-26", "2024-12-03", "2024-12-10", "2024-12-17", "2024-12-24"]
HALVES = ["2022-H2", "2023-H1", "2023-H2", "2024-H1", "2024-H2"]
HALF_STARTS = ["2022-07-01", "2023-01-01", "2023-07-01", "2024-01-01", "2024-07-01"]
YEARS = range(2020, 2025)
MONTHS = ["2024-08", "2024-09", "2024-10", "2024-11", "2024-12"]


def table(labels, heads=None, stepped=None, gap=""):
    """By calendar period, or with `heads` by age."""
    stepped = not heads if stepped is None else stepped
    lines = [["Shipped in", "Units", *(heads or labels[1:])]]
    for at, (units, own) in enumerate(zip(UNITS, RETURNS, strict=True)):
        lines.append([labels[at], units, *([gap] * at + own if stepped else own + [""] * at)])
    return lines


def text(lines):
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def transposed(lines):
    return list(zip(*lines, strict=True))


def read_as(folder, chart, **options):
    cohorts, failures = uploads(folder, {"nevada": chart}, P | options)
    starts = rows(
        cohorts.rows, "in_service", "units", "observed_from", "observed_to", "chart_period"
    )
    return starts, rows(failures.rows[failures.rows["count"] > 0], "failure_date", "count")


AGES = [1, 2, 3, 4]
STARTS = ["2023-10-01", "2024-01-01", "2024-04-01", "2024-07-01", "2024-10-01"]
SAME = {
    "first days": (QUARTERS, table(STARTS), {}),
    "last days": (
        QUARTERS,
        table(["31.12.2023", "31.03.2024", "30.06.2024", "30.09.2024", "31.12.2024"]),
        {},
    ),
    "last months": (QUARTERS, table(["Dec-23", "Mar-24", "Jun-24", "Sep-24", "Dec-24"]), {}),
    "quarter first": (QUARTERS, table([f"{q[5:]} {q[:4]}" for q in QUARTERS]), {}),
    "ages under names": (QUARTERS, table(QUARTERS, AGES), {}),
    "ages that end together": (QUARTERS, table(STARTS, AGES), {}),
    "ages with a word": (QUARTERS, table(STARTS, ["Q1", "Q2", "Q3", "Q4"]), {}),
    "by flag": (QUARTERS, table(STARTS, AGES), {"period": "quarter"}),
    "quarters transposed": (QUARTERS, transposed(table(QUARTERS, AGES)), {}),
    "half-years by age": (HALVES, table(HALF_STARTS, AGES), {}),
    "half first": (HALVES, table([f"{h[5:]} {h[:4]}" for h in HALVES]), {}),
    "semesters": (HALVES, table([h.replace("-H", "S") for h in HALVES], AGES), {}),
    "years in months": (YEARS, table(YEARS, [12, 24, 36, 48]), {}),
    "years in spans": (YEARS, table(YEARS, ["0-12", "12-24", "24-36", "36-48"]), {}),
    "quarters in months": (QUARTERS, table(STARTS, [f"{3 * n} months" for n in AGES]), {}),
    "weeks by age": (WEEKS, table(WEEKS, AGES), {}),
    "weeks ending": (
        WEEKS,
        [["Week ending"], *table([str(np.datetime64(day) + 6) for day in WEEKS])],
        {},
    ),
    "week numbers": (
        ["2024-06-03", "2024-06-10", "2024-06-17", "2024-06-24", "2024-07-01"],
        table([f"2024-W{n}" for n in range(23, 28)]),
        {},
    ),
    "years": ([f"{y}-01-01" for y in range(2020, 2025)], table(range(2020, 2025)), {}),
    "transposed": (MONTHS, [["Returns of P"], *transposed(table(MONTHS))], {}),
    "numbered months": (MONTHS, table(MONTHS, [f"Month{n}" for n in AGES], True), {}),
    "numbered, with zeros": (MONTHS, table(MONTHS, AGES, True, 0), {"as_of": date(2024, 12, 31)}),
    "a year in the title": (MONTHS, [["Product", "P", "Year", 2024], *table(MONTHS)], {}),
    "year end in the title": (QUARTERS, [["At year end"], *table(STARTS)], {}),
    "no value yet": (MONTHS, table(MONTHS, gap="#N/A"), {}),
}


@pytest.mark.parametrize(("labels", "lines", "options"), SAME.values(), ids=SAME)
def test_every_layout_gives_the_rows_of_the_plain_one(tmp_path, labels, lines, options):
    found = read_as(tmp_path, text(lines), **options)
    assert found == read_as(tmp_path, text(table(labels)))
    assert [count for _, count in found[1]] == [count for own in RETURNS for count in own]


def test_a_quarter_is_stored_from_its_first_day_and_its_returns_on_its_last(tmp_path):
    cohorts, failures = read_as(tmp_path, text(table(QUARTERS)))
    assert cohorts[0] == ("2023-10-01", 900, None, "2024-12-31", "quarter")
    assert failures[:2] == [("2024-03-31", 4), ("2024-06-30", 9)]


@pytest.mark.parametrize(
    ("lines", "as_of", "last_return"),
    [
        ("2024-01,900,12,3,9,14\n2024-02,900,0,11,12\n2024-03,900,0,0\n2024-04,900,0", None, 12),
        ("2024-01,900,,1,1,2\n2024-02,900,,1,2,1\n2024-03,900,,,1,1\n2024-04,900,,,,3", 31, 3),
    ],
)
def test_few_returns_do_not_hide_what_numbered_columns_mean(tmp_path, lines, as_of, last_return):
    chart = f"Ship month,Units,1,2,3,4\n{lines}"
    found = read_as(tmp_path, chart, as_of=as_of and date(2024, 5, as_of))
    assert found[1][-1] == ("2024-05-31", last_return)


def test_quarterly_shipments_may_have_monthly_returns(tmp_path):
    chart = "Ship date,Units,1,2,3,4,5\n2024-01-01,90,1,0,2,1,1\n2024-04-01,80,3,1,,,\n"
    assert read_as(tmp_path, chart)[0][1] == ("2024-04-01", 80, None, "2024-06-30", None)


def test_half_yearly_shipments_may_have_quarterly_returns(tmp_path):
    chart = "Date,Units,1,2,3,4,5\n2023-01-01,90,1,0,2,1,1\n2023-07-01,80,3,1,2\n2024-01-01,70,1"
    assert read_as(tmp_path, chart)[0][2] == ("2024-01-01", 70, None, "2024-06-30", "quarter")


@pytest.mark.parametrize(
    ("labels", "months", "as_of", "last_part"),
    [
        (WEEKS, 7 / (365.25 / 12), date(2024, 12, 30), 1),
        (QUARTERS, 3, date(2024, 12, 31), 1),
        (HALVES, 6, date(2024, 12, 31), 1),
        (YEARS, 12, date(2024, 12, 31), 1),
        (WEEKS, 7 / (365.25 / 12), date(2024, 12, 27), 4 / 7),
        (QUARTERS, 3, date(2024, 11, 30), 2 / 3),
        (HALVES, 6, date(2024, 10, 31), 4 / 6),
        (YEARS, 12, date(2024, 7, 31), 7 / 12),
    ],
)
def test_the_fit_is_that_of_intervals_one_period_long(tmp_path, labels, months, as_of, last_part):
    def minus_log_likelihood(logs):
        total = 0
        for units, own in zip(UNITS, RETURNS, strict=True):
            ages = np.append(np.arange(len(own)), len(own) - 1 + last_part) * months
            alive = np.exp(-((ages / np.exp(logs[1])) ** np.exp(logs[0])))
            total -= own @ np.log(-np.diff(alive)) + (units - sum(own)) * np.log(alive[-1])
        return total

    start, tight = [0.5, np.log(20 * months)], {"xatol": 1e-8, "fatol": 1e-10}
    right = np.exp(minimize(minus_log_likelihood, start, method="Nelder-Mead", options=tight).x)
    load(tmp_path, {"nevada": text(table(labels))}, P | ({"as_of": as_of} if last_part < 1 else {}))
    fleet = fleet_of(read(tmp_path, as_of).records["P"], Settings(), as_of)
    found = lifecore.fit(fleet, "weibull").parameters
    assert [found["shape"], found["scale"]] == pytest.approx(right, rel=1e-4)


LATE = (
    "Ship month,Units,1,2,3,4\n2024-08,900,X,X,17,16\n2024-09,1100,X,12,15\n"
    "2024-10,1000,9,11\n2024-11,800,8"
)


@pytest.mark.parametrize("mark", ["n/a", "NA", "?"])
def test_unknown_cells_are_not_observed(tmp_path, mark):
    calendar = "Ship month,Units,2024-11,2024-12\n2024-08,900,17,16\n2024-09,1100,12,15\n"
    calendar += "2024-10,1000,9,11\n2024-11,800,,8"
    found = read_as(tmp_path, LATE.replace("X", mark))
    assert found == read_as(tmp_path, calendar)
    assert [cohort[2] for cohort in found[0]] == ["2024-11-01", "2024-11-01", None, None]


@pytest.mark.parametrize(
    ("chart", "options", "message"),
    [
        (LATE.replace("X", ""), {}, "cell C2 and 2 more .* Write 0 .* or n/a"),
        (LATE.replace("X,X", "3,n/a").replace("X", "1"), {}, "cell D2: 'n/a' is not a count"),
        (LATE.replace("X", "#N/A"), {}, "cell C2 holds the error #N/A"),
        (text(transposed(table(MONTHS))).replace("12,2", "#REF!,2"), {}, "cell C5 holds"),
        ("Ship date,Units,1,2\n2023-01-01,90,1,2\n2023-04-01,80,3,1", {}, "--period quarter"),
        (text(table(MONTHS, AGES)).replace("Shipped in", "Week"), {}, "written like months"),
        (text(table(HALF_STARTS, AGES)), {"period": "quarter"}, "--period half-year"),
        (text(table(YEARS, [12, 24, 36, 48])), {"as_of": date(2023, 12, 31)}, "actuary's triangle"),
        (text(table(MONTHS, [3, 6, 9, 12])), {}, "not consecutive months"),
        (text(table([f"FY{year}" for year in YEARS])), {}, "'FY202.' is a fiscal year"),
        (LATE.replace("X", "NULL"), {}, "Write 0 .* or n/a"),
        (text(table(QUARTERS)), {"period": "month"}, "by month and by quarter"),
        (text(table(MONTHS, AGES, True)), {"as_of": date(2024, 11, 30)}, "unclear which"),
        (text(table(QUARTERS)).replace("1100,,", "1100,1,"), {}, "in the quarter of shipment"),
    ],
)
def test_a_chart_that_could_be_misread_is_refused(tmp_path, chart, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, {"nevada": chart}, P | options)


@pytest.mark.parametrize(
    ("as_of", "left_out"),
    [
        (date(2024, 11, 15), "4 cells with returns after 2024-Q3"),
        (date(2024, 8, 31), "7 cells with returns after 2024-Q2"),
    ],
)
def test_returns_after_the_as_of_date_are_not_dropped_in_silence(tmp_path, as_of, left_out):
    chart = {"nevada": text(table(QUARTERS))}
    cohorts, _ = uploads(tmp_path, chart, P | {"as_of": as_of})
    assert f"leaves out {left_out}" in " ".join(cohorts.notes)


def test_a_month_that_is_incomplete_is_warned_of(tmp_path):
    cohorts, _ = uploads(
        tmp_path, {"nevada": text(table(MONTHS))}, P | {"as_of": date(2024, 12, 9)}
    )
    assert "2024-12 counts as a whole month" in " ".join(cohorts.notes)


def test_a_whole_period_replaces_its_part_and_not_the_other_way(tmp_path):
    part, in_part = {"nevada": text(table(QUARTERS))}, P | {"as_of": date(2024, 10, 31)}
    load(tmp_path, part, in_part)
    load(tmp_path, {"nevada": part["nevada"].replace("17,16", "17,30")}, P)
    assert read(tmp_path).records["P"].failures["count"].sum() == sum(map(sum, RETURNS)) + 14
    with pytest.raises(InputError, match="go on to 2024-12-31"):
        load(tmp_path, part, in_part)


@pytest.mark.parametrize("units", [900, 2000, 40_000])
@pytest.mark.parametrize(
    "label",
    ["FY{}", "FY 20{}/25", "20{}/25", "GJ 20{}", "FY{} Q1", "001.20{}", "P01 20{}", "Run {}"],
)
def test_a_label_that_cannot_be_read_is_named(tmp_path, label, units):
    labels = [label.format(year) for year in range(20, 25)]
    lines = [[name, units, *rest] for name, _, *rest in table(labels, AGES)]
    lines[0][:2] = "When", "Units"
    cause = "is not a month" if "Run" in label else "is a fiscal year"
    with pytest.raises(InputError, match=f"'{labels[0]}' {cause}"):
        uploads(tmp_path, {"nevada": text(lines)}, P)


def test_fiscal_years_are_read_by_their_first_days(tmp_path):
    cohorts, _ = read_as(tmp_path, text(table([f"{y}-04-01" for y in range(2019, 2024)], AGES)))
    assert cohorts[0] == ("2019-04-01", 900, None, "2024-03-31", "year")


def as_xlsx(value, prefixed=False):
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for line in table(MONTHS):
        book.active.append(line)
    book.active["E3"] = value
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if prefixed and name.endswith("sheet1.xml"):
                content = content.replace(b"<", b"<x:").replace(b"<x:/", b"</x:")
                content = content.replace(b"xmlns=", b"xmlns:x=")
            new.writestr(name, content)
    return changed.getvalue()


def as_xls():
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Chart", cell_overwrite_ok=True)
    for row, line in enumerate(table(MONTHS)):
        for at, cell in enumerate(line):
            sheet.write(row, at, cell)
    sheet.row(2).set_cell_error(4, "#DIV/0!")
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("book", "message"),
    [
        (as_xls, "holds the error #DIV/0!"),
        (lambda: as_xlsx("#N/A"), "holds the error #N/A"),
        (lambda: as_xlsx("#DIV/0!", prefixed=True), "holds the error #DIV/0!"),
        (lambda: as_xlsx("=5+7"), "has a formula that was saved without its value"),
    ],
)
def test_a_cell_that_a_spreadsheet_could_not_work_out_is_never_zero(tmp_path, book, message):
    with pytest.raises(InputError, match=f"cell E3 {message}"):
        uploads(tmp_path, {"nevada": book()}, P)
