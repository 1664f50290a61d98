"""What the terminal prints for hundreds of products, from tables written out by hand."""

import re

import pytest

from lifecore.reserving.roll_forward import roll_forward
from tasks.report.results import TableResults
from tasks.report.tables import group_tables
from tasks.report.terminal import print_reserve, print_results
from tasks.store.books.closes import Statement
from tasks.store.books.run_balances import balances_of
from tests.run_tables import JULY, JUNE, forecast_run, run_tables

COSTS = {f"p{number:03}": 1_000.0 + number for number in range(300)}


def company(as_of, costs, **tables):
    """Each product has a note of its own. p000 is withheld."""
    totals = {**costs, None: sum(costs.values())}
    reserves = [
        {"product": name, "part": "total", "level": 0.9, "cost_expected": cost, "expected": 1.0}
        for name, cost in totals.items()
    ]
    notes = [{"product": name, "kind": "note", "message": f"On {name}."} for name in costs]
    notes += [{"product": name, "kind": "note", "message": "Pooled."} for name in [*costs][200:]]
    notes.append({"product": "p000", "kind": "withheld", "message": "No failures."})
    basis = [{"product": k, "reserve": v, "extrapolated_share": 0.0} for k, v in costs.items()]
    product = {"horizon": 3, "failures": 2, "clock": "dates", "convention": "dated"}
    run = forecast_run(
        dict.fromkeys(costs, 1),
        as_of,
        products=[product | {"product": name} for name in COSTS],
        inputs=[{"product": name} for name in COSTS],
        warranty_reserve=reserves,
        reserve_basis=[*basis, {"product": "p000", "reason": "No failures."}],
        notes=notes,
        **tables,
    )
    return TableResults(run.identity, run.tables)


class June:
    results = company(JUNE, dict([*COSTS.items()][1:]) | {"p001": 5.0})

    def close_of(self, july):
        rows = roll_forward(*(balances_of(one.identity, one.each) for one in (self.results, july)))
        return Statement(JULY, None, [row | {"opening_run_id": 1} for row in rows], [])

    def results_of(self, run_id):
        return self.results

    def has_raised(self, alert):
        return False


@pytest.fixture
def results():
    warned = {"product": "p003", "kind": "stop", "message": "Claims stop.", "withholds": False}
    alert = {"product": "p002", "batch": "May"}
    july = company(JULY, dict([*COSTS.items()][1:]), batch_alerts=[alert], warnings=[warned])
    july.history = June()
    return july


def table(text, title):
    lines = text.split(title)[1].split("\n\n")[0].split("─\n")[1].splitlines()
    return [re.split(r"\s{2,}", line.strip()) for line in lines if "  " in line]


def test_the_products_that_matter_and_a_row_for_the_rest_add_up_to_the_company(results, capsys):
    print_reserve(results, "table", what_if=False)
    out = capsys.readouterr().out
    largest, moved, alerted, warned = [f"p{n}" for n in range(299, 291, -1)], "p001", "p002", "p003"
    for title in ("Reserve as of", "Movement since"):
        *rows, total = table(out, title)
        assert [row[0] for row in rows] == [*largest, warned, alerted, moved, "288 others"]
        amounts = [float(row[1].replace(",", "")) for row in (*rows, total)]
        assert sum(amounts[:-1]) == amounts[-1]
    assert "`lifecore reserve --format csv` and the workbook have them all" in " ".join(out.split())


def test_a_forecast_stays_short_and_shows_what_is_withheld_and_what_many_share(results, capsys):
    print_results(results, "table")
    out, err = capsys.readouterr()
    assert len(out.splitlines()) < 120
    failures = {row[0]: row[1] for row in table(out, "Failures in the next")}
    assert (failures["p000"], failures["288 others"]) == ("withheld", "864")
    first, *_, last = notes = err.splitlines()
    assert (first, len(notes)) == ("Note: p201, p202, p203 and 96 more: Pooled.", 11)
    assert last == "290 more notes: `lifecore show --table notes`."


def test_ratios_are_shown_where_they_are_filled():
    ratios = {"rate_ratio": 1.5, "rate_ratio_lower": 1.1, "rate_ratio_upper": 2, "price_ratio": 0.9}
    rows = [
        {"product": "a", "product_group": "Fans", "shared_model": "Fans"} | ratios,
        {"product": "b", "product_group": "Fans"},
    ]
    run = run_tables(product_groups=rows)
    results = TableResults(run.identity, run.tables)
    assert group_tables.membership(results, "a") == [
        "It is in the group Fans.",
        "Its claim rate is 1.50 times the group's (90% interval 1.10 to 2.00).",
        "Its cost of a claim is 0.90 times the group's.",
    ]
    assert group_tables.membership(results, "b") == ["It is in the group Fans."]
    assert [row["claim rate ratio"] for row in group_tables.members(results).rows] == ["1.50", None]
