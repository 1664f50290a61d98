"""No quotation mark loses a line, and a properly quoted cell stays whole."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecore.errors import InputError
from tasks.intake.files import splitting
from tasks.intake.files.splitting import by_columns, by_rows

SEEDED = settings(max_examples=100, deadline=None, derandomize=True)
DELIMITERS, PLACES = st.sampled_from(",;\t|"), st.integers(0, 4)
MARKED = ["leak", "no power", '"stopped after a week', 'hose of 3/4"', 'a 2" pipe', '"2 seals', ""]


def table(remarks, place=4):
    lines = [["serial", "date", "mode", "cost"]]
    lines += [[f"S{n}", f"2024-03-{n + 1:02}", "seal", f"{n}.5"] for n in range(len(remarks))]
    pairs = zip(lines, ["remark", *remarks], strict=True)
    return [[*line[:place], remark, *line[place:]] for line, remark in pairs]


def joined(lines, delimiter=",", end="\n"):
    return "".join(delimiter.join(line) + end for line in lines)


def cells(rows):
    return [row for _, found in rows if any(row := list(found))]


def both_ways(text, delimiter=","):
    small = cells(by_rows(text, delimiter, "f"))
    if large := by_columns(text, delimiter):
        assert cells(large) == small
    return small


@SEEDED
@given(
    st.lists(st.sampled_from(MARKED), min_size=1, max_size=12),
    DELIMITERS,
    PLACES,
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_each_line_is_a_row_whatever_its_stray_marks(remarks, delimiter, place, end):
    lines = table(["leak", *remarks], place)
    assert both_ways(joined(lines, delimiter, end), delimiter) == lines


@SEEDED
@given(
    st.lists(st.lists(st.sampled_from([*'\n\n",;\t|', "leak", "2 seals", "17"])), max_size=8),
    DELIMITERS,
    PLACES,
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_properly_quoted_cells_stay_whole(remarks, delimiter, place, quoting):
    lines = table(["leak", *map(" and ".join, remarks)], place)
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(lines)
    tidied = [[" ".join(cell.split()) for cell in line] for line in lines]
    assert both_ways(text.getvalue(), delimiter) == tidied


@SEEDED
@given(st.lists(st.text('"" a', max_size=4), min_size=1, max_size=8), DELIMITERS, PLACES)
def test_any_marks_give_a_row_for_each_line_or_a_refusal(remarks, delimiter, place):
    lines = table(["leak", *remarks], place)
    try:
        found = both_ways(joined(lines, delimiter), delimiter)
    except InputError:
        return
    assert [row[:place] + row[place + 1 :] for row in found] == [r[:4] for r in table(found[1:])]


def test_a_large_file_with_stray_marks_keeps_its_rows(monkeypatch):
    monkeypatch.setattr(splitting, "LARGE", 10)
    lines = table(["leak", '"stopped', "leak", 'hose of 3/4"'])
    assert cells(splitting.split(joined(lines), ",", "f")) == lines


def test_a_large_file_with_quoted_prose_is_still_split_the_quick_way():
    assert by_columns(joined(table(["leak", '"2 seals, a hose\nand 1 clamp, bent"'])), ",")


def test_marks_do_not_swallow_the_cells_of_one_line():
    lines = table(["leak", "leak", '"big'], place=0)
    lines[3][3] = 'hose of 3/4"'
    assert both_ways(joined(lines)) == lines


def test_a_cell_that_only_starts_with_a_mark_costs_no_row():
    found = both_ways(joined(table(['"Big" pump', '"stopped', "leak", '"Big" pump'])))
    assert [row[4] for row in found[1:]] == ["Big pump", '"stopped', "leak", "Big pump"]


def test_a_quoted_list_of_parts_is_no_rows():
    assert len(both_ways(joined(table(["leak", '"parts:\n1234,2,seal\n5678,1,hose"'])))) == 3


def test_a_short_row_keeps_its_quoted_amount():
    text = joined(table(["leak", "leak"])) + 'S9,2024-03-09,seal,"1,234.50"\n'
    assert both_ways(text)[-1] == ["S9", "2024-03-09", "seal", "1,234.50"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (joined(table(['"leak"', '"see', "leak", 'hose of 3/4"'])), "row 3: .* may hide"),
        (joined(table(['"leak, bad"', '"see', "leak", 'hose of 3/4"'])), "row 3: .* may hide"),
        (joined(table(["leak", '"see\nbelow', 'hose of 3/4"'])), "row 3: .* may hide"),
        ('serial,cost,mode,remark\nS1,1.5,a,b\nS2,2.5,"a,b"', "row 3: .* may hide"),
        (joined(table(['3/4"', "leak"])).replace("remark", '"remark'), "row 1: .* may hide"),
        (joined(table(['"leak"', '"cut of']))[:-1], "row 3: .* never closed"),
    ],
)
def test_where_both_readings_hold_the_row_is_named(text, message):
    with pytest.raises(InputError, match=message):
        both_ways(text)
