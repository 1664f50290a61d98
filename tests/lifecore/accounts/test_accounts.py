"""The journal, the note, the sensitivities and the run-off. Every figure is worked out on paper."""

from datetime import date
from math import isnan

import pytest

from lifecore.accounts.journal import journal
from lifecore.accounts.note import ASC, BY_SOURCE, BY_TERM, IAS, RECOVERIES, note
from lifecore.accounts.run_off import Development, develop
from lifecore.accounts.sensitivity import sensitivity
from lifecore.reserving.roll_forward import CAUSES, LINES

NOVEMBER, DECEMBER = date(2025, 11, 30), date(2025, 12, 31)
ACCOUNTS = {"provision": "2410", "expense": "5120", "paid": "2600", "interest": "8400"}


def company(opening_as_of=NOVEMBER, **figures):
    others = "reserve", "adjustment", "discount", "carried", "recovered", "to_recover"
    row = dict.fromkeys((*LINES, *others, "current", "non_current"), 0.0)
    row |= {name.replace("by_", "change_in_"): float(value) for name, value in figures.items()}
    row["change_in_estimate"] = sum(row[cause] for cause in CAUSES)
    row["closing"] = row["opening"] - row["paid"] + row["new_units"] + row["change_in_estimate"]
    return row | {"opening_as_of": opening_as_of}


def postings(*arguments):
    entries = journal(*arguments)
    return [
        (debit["text"], debit["account"], credit["account"], debit["debit"], credit["credit"])
        for debit, credit in zip(entries[::2], entries[1::2], strict=True)
    ]


def test_each_line_is_a_debit_and_a_credit_and_a_fall_goes_the_other_way_round():
    moved = company(
        opening=1000, paid=90, new_units=120, by_claim_rate=-50, by_cost_per_claim=20,
        by_unreserved=5, by_adjustments=70, by_unwinding=3,
    )  # fmt: skip
    assert postings(moved, ACCOUNTS, "2410") == [
        ("Claims paid", "2410", "2600", 90, 90),
        ("Accrued for new units", "5120", "2410", 120, 120),
        ("Change in estimate", "2410", "5120", 30, 30),
        ("Payments never reserved for", "5120", "2410", 5, 5),
        ("Adjustments by management", "5120", "2410", 70, 70),
        ("Unwinding of the discount", "8400", "2410", 3, 3),
    ]


def test_the_provision_account_gets_the_balance_that_it_does_not_hold_yet():
    accounts, later = ACCOUNTS | {"opening": "3000"}, company(opening=1000)
    first = [("Balance first booked", "3000", "2410", 1000, 1000)]
    assert postings(company(None, by_scope=1000), accounts, None) == first
    assert postings(later, accounts, None) == first
    moved = [("Balance moved to this account", "2400", "2410", 1000, 1000)]
    assert postings(later, accounts, "2400") == moved


def test_the_note_adds_up_its_closes_in_the_lines_of_both_standards():
    first = company(opening=1000, paid=90, new_units=120, by_claim_rate=40, by_unwinding=3)
    last = company(
        opening=1073, paid=60, new_units=100, by_cost_per_claim=-25, by_unreserved=5, recovered=8,
        to_recover=44, discount=30, current=700, non_current=393, reserve=1093,
    )  # fmt: skip
    lines = {(line.section, line.line): line.amount for line in note([first, last])}
    by_section = {
        section: [amount for (own, _), amount in lines.items() if own == section]
        for section in (ASC, IAS, BY_TERM, BY_SOURCE, RECOVERIES)
    }
    assert by_section == {
        ASC: [1000, -150, 220, 23, 40, -25, 5, 3, 1093],
        IAS: [1000, 260, 220, 40, -145, -25, 3, 0, 1093],
        BY_TERM: [700, 393],
        BY_SOURCE: [1093, -30, 0],
        RECOVERIES: [8, 44],
    }


@pytest.mark.parametrize("section", [ASC, IAS])
def test_a_note_that_starts_with_the_first_close_has_a_line_for_its_balance(section):
    closes = [company(None, by_scope=1000), company(opening=1000, paid=90)]
    lines = [one for one in note(closes) if one.section == section and "of which" not in one.line]
    assert [(one.line, one.amount) for one in lines[:2]] == [
        ("Opening balance", 0),
        ("Balance of the first close", 1000),
    ]
    assert sum(one.amount for one in lines[:-1]) == lines[-1].amount == 910


def test_each_assumption_moves_only_the_parts_that_rest_on_it():
    parts = {"unreported": 100.0, "future": 700.0, "pending": 50.0, "campaigns": 200.0}
    cash, years = [(date(2026, 12, 31), 1100.0)], 349.5 / 365.25
    effects = [one.amount for one in sensitivity(parts, 2000.0, cash, 0.04, DECEMBER)]
    of_rate = [round(1100 * (rate**-years - 1.04**-years), 2) for rate in (1.05, 1.03)]
    assert effects == [80, -80, 100, -100, 20.1, -19.9, *of_rate]
    assert len(sensitivity(parts, 2000.0, cash, 0.0, DECEMBER)) == 7


def origin(product, label, units, paid, to_come, due=(0,) * 6):
    kind = "build_month" if label[0].isdigit() else "part_number"
    row = {"product": product, "origin": kind, "label": label, "units": units}
    months = {f"due_in_{n}": cost for n, cost in zip((1, 2, 3, 6, 12, 24), due, strict=True)}
    return row | {"paid": paid, "to_come": to_come} | months


THEN = [
    origin("a", "2025-10", 100, 10, 400, (20, 51, 79, 150, 300, 400)),
    origin("a", "2025-11", 50, 0, 200, (4, 15, 30, 70, 150, 200)),
    origin("a", "seal", 150, 10, 600, (24, 66, 109, 220, 450, 600)),
    origin("withheld since", "2025-10", 9, 9, 9),
]
NOW = [
    origin("b", "2025-10", 100, 60, 390),
    origin("b", "2025-11", 100, 8, 412),
    origin("b", "2025-12", 100, 2, 398),
    origin("b", "seal", 300, 70, 1200),
]


def test_an_earlier_reserve_is_followed_on_its_own_units_under_their_new_name():
    found = develop(THEN, NOW, NOVEMBER, DECEMBER, {"b": ["a"]})
    assert found == {
        ("b", "build_month", "2025-10"): Development(400, 20, 50, 390),
        ("b", "build_month", "2025-11"): Development(200, 4, 4, 206),
        ("b", "build_month", "2025-12"): Development(0, 0, 0, 0),
        ("b", "part_number", "seal"): Development(600, 24, 60, 565),
    }
    assert [one.change for _, one in sorted(found.items())] == [40, 10, 0, 25]


def test_what_was_due_runs_straight_between_the_stored_months_and_ends_with_them():
    def due(as_of):
        return develop(THEN, THEN, NOVEMBER, as_of, {})["a", "build_month", "2025-10"].expected

    assert (due(date(2026, 1, 10)), due(date(2026, 2, 28))) == (20 + 10, 79)
    assert isnan(due(date(2027, 12, 31)))


def test_a_parts_first_claim_takes_over_what_was_reserved_without_a_name():
    def rows(**parts):
        month = origin("a", "2025-10", 100, 0, 0)
        named = (
            origin("a", k, 100, *v) | {"label": k.strip("_") or None} for k, v in parts.items()
        )
        return [month, *named]

    then, now = rows(_=(0, 500, (50,) * 6)), rows(_=(0, 200), motor=(40, 330))
    found = develop(then, now, NOVEMBER, DECEMBER, {})
    assert found["a", "part_number", "motor"] == Development(300, 30, 40, 330)
    assert found["a", "part_number", None] == Development(200, 20, 0, 200)


def test_a_product_that_was_split_is_not_compared():
    now = [*NOW, origin("c", "2025-10", 5, 0, 0)]
    assert develop(THEN, now, NOVEMBER, DECEMBER, {"b": ["a"], "c": ["a"]}) == {}
