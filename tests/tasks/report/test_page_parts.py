"""The heat maps, the alerts' commands and the waterfall, on figures that are written out."""

import json
import re
import shlex
from dataclasses import replace
from datetime import date

import pytest

from tasks.report.charts.reserve_charts import history_chart, waterfall_chart
from tasks.report.html.commands import command_for_alert
from tasks.report.html.notices import MINOR, first_few, notices_of
from tasks.report.html.page import Notice
from tasks.report.results import TableResults
from tasks.report.tables.claim_rate_maps import claim_rate_maps
from tests.run_tables import run_tables


def rate(year, month, units, per_1000, age=6, projected=False):
    return {
        "built": date(year, month, 1),
        "months_in_service": age,
        "units": units,
        "claims_per_1000": per_1000,
        "cost_per_unit": per_1000 / 10,
        "is_projected": projected,
    }


def results_of(**tables):
    run = run_tables(**tables)
    settings = {"defaults": {"cover": [{"modes": ["motor"], "months": 60}]}, "products": {}}
    return TableResults(replace(run.identity, settings=json.dumps(settings)), run.tables)


def test_a_bad_month_is_red_and_the_same_rate_on_few_units_stays_pale():
    rates = [rate(2025, month, 5_000, 20) for month in range(1, 10)]
    rates += [rate(2025, 10, 5_000, 60, projected=True), rate(2025, 11, 17, 60)]
    claims, costs = claim_rate_maps(rates, [], "EUR", in_brief=False)
    few, bad, *usual = (row["6 mo"] for row in claims.rows)
    assert (few.figure, few.shade, bad.figure, bad.shade) == ("60.0", 3, "60.0", 6)
    assert [cell.is_projected for cell in (few, bad, usual[0])] == [False, True, False]
    assert max(cell.shade for cell in usual) <= 3
    assert costs.rows[1]["6 mo"].figure == "6.0"


def test_old_months_are_joined_by_their_units_and_their_costs_are_added():
    rates = [rate(2025, month, 100, 10) for month in range(1, 10)]
    rates += [rate(2022, 1, 300, 10), rate(2022, 2, 100, 50)]
    costs = [{"label": f"2022-0{month}", "paid": 40.0 * month, "to_come": 5.0} for month in (1, 2)]
    [table] = claim_rate_maps(rates, costs, None, in_brief=True)
    last = table.rows[-1]
    assert [row["built"] for row in table.rows[-2:]] == ["2025-01", "2022 Q1"]
    assert (last["units"], last["6 mo"].figure, last["paid"]) == (400, "20.0", "120")


@pytest.mark.parametrize(
    ("batch", "cause", "flags"),
    [
        (
            "built from 2025-01-01 to 2025-03-31, part X 1, mode seal",
            {"part_number": "X 1", "mode": "seal"},
            "--product p --built-from 2025-01-01 --built-to 2025-03-31 --part-number 'X 1'",
        ),
        (
            "group Fans, in service from 2025-01-01 to 2025-01-31, mode seal",
            {"mode": "seal"},
            "--product-group Fans --in-service-from 2025-01-01 --in-service-to 2025-01-31 "
            "--mode seal",
        ),
        ("plant = Lyon, north", {}, "--product p --where 'plant=Lyon, north'"),
        ("plant = Lyon, other parts", {}, "--product p --where plant=Lyon --cover 'other parts'"),
        ("lot = $(ls); x, motor", {}, "--product p --where 'lot=$(ls); x' --cover motor"),
        ("all units, against the group Fans", {}, "--product p"),
    ],
)
def test_an_alerts_command_names_its_units_and_its_cause(batch, cause, flags):
    results = results_of(product_groups=[{"product": "p", "product_group": "Fans"}])
    command = command_for_alert(results, {"product": "p", "batch": batch} | cause)
    assert shlex.split(command)[4:] == shlex.split(flags)
    assert command.endswith(flags)


@pytest.mark.parametrize(
    ("claims", "cost", "kind"),
    [
        (0.4, None, MINOR),
        (3, 90, MINOR),
        (3, None, "alert"),
        (3, 5_000, "alert"),
        (400, 90, "alert"),
    ],
)
def test_an_alert_with_next_to_nothing_at_stake_needs_no_attention(claims, cost, kind):
    key = {"product": "p", "batch": "lot = 7"}
    results = results_of(
        warranty_reserve=[{"part": "total", "level": 0.9, "cost_expected": 1e6}],
        batch_alerts=[key | {"ratio": 3.0}],
        alert_details=[key | {"excess_claims": claims, "excess_cost": cost, "summary": "Bad."}],
        notes=[{"product": "p", "kind": "alert", "message": "Bad."}],
    )
    [notice] = notices_of(results)
    assert (notice.kind, len(first_few([notice]))) == (kind, kind == "alert")


def test_many_warnings_leave_room_on_the_first_screen_for_each_other_kind():
    notices = [Notice("warning", None, f"Fault {number}. Mend it.") for number in range(9)]
    notices += [Notice("alert", "p", "Bad."), Notice("withheld", "q", "Too few.")]
    assert [one.gist for one in first_few(notices)] == ["Fault 0.", "Fault 1.", "Bad.", "Too few."]


@pytest.mark.parametrize(
    ("lines", "is_cut"),
    [((1_000, 90, 120, -50), True), ((100, 300, 0, 250), False), ((0, 0, 70, 0), False)],
)
def test_a_waterfall_gives_each_line_and_says_if_its_axis_is_cut(lines, is_cut):
    opening, paid, new, change = lines
    moved = {"opening": opening, "paid": paid, "new_units": new, "change_in_estimate": change}
    [chart] = waterfall_chart(moved | {"opening_as_of": date(2025, 11, 30)}, "EUR")
    shown = [float(text.replace(",", "")) for text in re.findall(r": ([-+\d,]+)", chart.svg)]
    assert shown == [opening, -paid, new, change, opening - paid + new + change]
    assert ("does not start at 0" in chart.svg) == is_cut


def test_the_history_has_no_interval_that_is_of_fewer_products_or_of_another_level():
    close = {"balance": 100.0, "cost_lower": 80.0, "cost_upper": 130.0, "is_booked": True}
    closes = [
        close | {"as_of": date(2025, 9, 30), "level": 0.8, "left_out": None},
        close | {"as_of": date(2025, 10, 31), "level": 0.9, "left_out": None},
        close | {"as_of": date(2025, 11, 30), "level": 0.9, "left_out": "Fan"},
    ]
    [chart] = history_chart(closes, "EUR")
    assert re.findall(r"(2025-..)-..: 100 \(.*?90% interval: 80 to 130", chart.svg) == ["2025-10"]
    assert "80%" not in chart.svg
