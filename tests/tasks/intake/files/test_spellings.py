"""Numbers and dates as ledgers, databases and statistics packages write them."""

from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecore.errors import InputError
from tasks.intake.files.date_cells import means_no_date, parse_day
from tasks.intake.files.number_cells import parse_number
from tests.cli import lifecore
from tests.intake import rows, stored, uploads, write

SEEDED = settings(max_examples=100, deadline=None, derandomize=True)
DEBITS = ["{}", "${}", "$ {}", "{} kr", "kr. {}", "SEK {}", "{} zł", "R$ {}", "{} DR", "{} IDR"]
CREDITS = ["-{}", "{}-", "({})", "$({})", "$ ({})", "(${})", "({}) €", "-R$ {}", "{} CR", "€ {}-"]
TIMESTAMPS = [
    "%Y-%m-%dT%H:%M:%S.%f+02:00",
    "%d/%m/%Y %I:%M %p",
    "%a %d.%m.%y",
    "%d-%b-%y %I.%M.%S.%f %p",
    "%d-%b-%Y %I.%M.%S.%f000 %p -05:00",
    "%Y-%m-%d-%H.%M.%S.%f",
    "%d%b%Y",
    "%d%b%Y:%H:%M:%S",
    "%d%b%y:%H:%M:%S.%f",
    "%Y%m%d%H%M%S",
    "%Y%m%dT%H%M%SZ",
]


@SEEDED
@given(st.integers(0, 10**11), st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]))
def test_an_amount_comes_back_from_each_spelling(cents, marks):
    text = f"{cents // 100:,}.{cents % 100:02}".translate(str.maketrans(",.", marks))
    for sign, forms in ((1, DEBITS), (-1, CREDITS)):
        for form in forms:
            assert parse_number(form.format(text), marks[1]) == sign * cents / 100, form


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("120,-", ",", 120),
        ("1.200,-- €", ",", 1200),
        ("Fr. 120.–", ".", 120),
        ("120.-", ".", 120),
        ("-120,-", ",", -120),
        ("120,00-", ",", -120),
        ("120-", ".", -120),
        ("$-", ".", 0),
        ("$ -", ".", 0),
        ("- €", ",", 0),
        ("-", ".", None),
        ("n-a", ".", None),
        ("-80 DR", ".", None),
        ("(-80)", ".", None),
        ("80 (2)", ".", None),
    ],
)
def test_dashes_in_an_amount(text, mark, number):
    assert parse_number(text, mark) == number


@SEEDED
@given(st.datetimes(datetime(1970, 1, 1), datetime(2069, 12, 31)))
def test_a_day_comes_back_from_each_spelling(moment):
    for form in TIMESTAMPS:
        assert parse_day(f"{moment:{form}}".upper(), "dmy") == (moment.date(), False), form


@pytest.mark.parametrize("text", ["99991231235959", "9999-12-31-00.00.00.000000"])
def test_a_placeholder_with_a_time_is_no_date(text):
    assert means_no_date(text, ["9999-12-31"])


PIECES = [*"0123456789.,-+()/:$€ eT²٣", "2024", "12", "jan", "CR", "DR", "9" * 400, "9" * 5000]


@settings(SEEDED, max_examples=300)
@given(
    st.text(st.characters(codec="latin-1"))
    | st.lists(st.sampled_from(PIECES), max_size=9).map("".join)
)
def test_any_text_is_read_or_left(text):
    for mark in ".,":
        assert isinstance(parse_number(text, mark), float | None)
    for order in ("dmy", "mdy", "ymd"):
        assert (day := parse_day(text, order)) is None or 1600 <= day.date.year < 2200
    assert means_no_date(text, ["9999-12-31"]) in (True, False)


def units(*days):
    return "product,serial,in_service\n" + "".join(f"P,S{n},{d}\n" for n, d in enumerate(days))


@pytest.mark.parametrize(("system", "day"), [("sas", "2001-04-30"), ("excel", "1941-04-29")])
def test_day_numbers_that_may_be_sas_wait_for_the_flag(tmp_path, system, day):
    command = "import", "--units", write(tmp_path, "u.csv", units(15095, 23000, 51134))
    assert "--day-numbers" in lifecore(tmp_path, *command, status=2).stderr
    lifecore(tmp_path, *command, "--day-numbers", system)
    assert stored(tmp_path, "select in_service from units")[0] == (day,)


def test_old_day_numbers_among_recent_ones_are_excels(tmp_path):
    (found,) = uploads(tmp_path, {"units": units(15095, 40000, 45322)})
    assert rows(found.rows, "in_service") == [("1941-04-29",), ("2009-07-06",), ("2024-01-31",)]
    with pytest.raises(InputError, match="1941-04-29 in Excel, and 2001-04-30 in SAS"):
        uploads(tmp_path, {"units": units(15095)})
