"""Pending claims, goodwill and recoveries in the close."""

import numpy as np
import pandas as pd
import pytest

from tests import maker
from tests.maker import AS_OF, FAN, LONG_MOTOR, MOTOR, parts_of, unit_months


def staged(halt_from=None, wait=45):
    """Claims come in after 10 days, and are decided after `wait` more. One in five is rejected."""
    rejected = maker.claims("fan", FAN / 4, 0, 24, 60.0, 40.0, claim_status="rejected")
    claims = pd.concat([maker.fans(claim_status="approved"), rejected], ignore_index=True)
    submitted = claims["failure_date"] + pd.Timedelta(days=10)
    decided = submitted + pd.Timedelta(days=wait)
    waits = decided > pd.Timestamp(halt_from or AS_OF)
    claims["claim_status"] = claims["claim_status"].mask(waits, "pending")
    claims = claims.assign(submitted_date=submitted, reported_date=decided.mask(waits))
    return claims[submitted <= AS_OF]


def pending_cost(claims):
    return claims["cost"][claims["claim_status"] == "pending"].sum()


def test_pending_claims_are_reserved_at_the_rate_of_approval():
    claims = staged()
    closed = maker.close(claims)
    parts = parts_of(closed)
    assert parts.index.tolist() == ["unreported", "future", "pending", "total"]
    assert parts["pending"] == pytest.approx(0.8 * pending_cost(claims), rel=0.01)
    # Ten days of failures on the 24 months of units under cover have not come in.
    assert parts["unreported"] == pytest.approx(100 * FAN * 24 * maker.UNITS / 3, rel=0.1)
    assert parts.drop("total").sum().round(2) == closed.total
    note = "product: 90 claims are pending, and reserved at 80%, the share approved so far."
    assert closed.notes == (note,)
    cash = closed.cash()["cost"]
    assert cash.sum().round(2) == closed.total
    assert cash[0] == pytest.approx(100 * FAN * 24 * maker.UNITS, rel=0.35)


def test_a_halt_in_approvals_only_moves_money_from_paid_to_pending():
    """With rejections, the halt also hides which claims they fall on, and that moves any model."""
    valid = slice(len(maker.fans()) - 1)
    usual, halted = (maker.close(staged(day).loc[valid]) for day in (None, "2025-08-31"))
    unpaid = (usual.basis()["posted"] - halted.basis()["posted"]).item()
    moved = (parts_of(halted) - parts_of(usual)).to_dict()
    assert unpaid > 15_000
    expected = {"unreported": 0, "future": 0, "pending": unpaid, "total": unpaid}
    assert moved == pytest.approx(expected, abs=1)


def test_a_past_day_sees_the_claims_that_were_pending_then():
    claims = staged()
    undated = claims["reported_date"].mask(claims["claim_status"] == "rejected")
    then = claims[
        (claims["submitted_date"] <= "2025-06-30") & (claims["reported_date"] > "2025-06-30")
    ]
    for known in (claims, claims.assign(reported_date=undated)):
        pending = parts_of(maker.close(known, as_of="2025-06-30"))["pending"]
        assert pending == pytest.approx(0.8 * then["cost"].sum(), rel=0.03)


@pytest.mark.parametrize("lacking", ["submitted_date", "cost"])
def test_pending_claims_without_a_day_or_a_cost_are_not_reserved_twice(lacking):
    claims = staged()
    whole = parts_of(maker.close(claims))
    if lacking == "cost":
        claims["cost"] = claims["cost"].mask(claims["claim_status"] == "pending")
    else:
        claims = claims.drop(columns=lacking)
    parts = parts_of(maker.close(claims))
    assert parts["pending"] == pytest.approx(whole["pending"], rel=0.02)
    assert parts["unreported"] == pytest.approx(whole["unreported"], abs=0.1 * whole["pending"])


def test_a_submitted_date_without_a_status_changes_nothing():
    claims = staged().query("claim_status == 'approved'").drop(columns="claim_status")
    assert maker.close(claims).total == maker.close(claims.drop(columns="submitted_date")).total


def goodwill(mode, rate, cover, *costs):
    return maker.claims(mode, rate / 4, cover, cover + 6, *costs, claim_kind="goodwill")


def test_goodwill_is_learnt_from_what_was_paid_after_cover():
    plain, closed = (
        maker.close(maker.fans()),
        maker.close(maker.fans(), goodwill("fan", FAN, 24, 80.0)),
    )
    parts = parts_of(closed)
    assert parts["goodwill"] == pytest.approx(80 * FAN / 4 * unit_months(24, 30), rel=0.1)
    assert parts["future"] == parts_of(plain)["future"]
    more = (closed.accruals()["cost_per_unit"] - plain.accruals()["cost_per_unit"]).item()
    assert more == pytest.approx(80 * FAN / 4 * 6, rel=0.1)
    paid = closed.basis()["posted"] - plain.basis()["posted"]
    assert paid.item() == goodwill("fan", FAN, 24, 80.0)["cost"].sum()


def test_a_cover_that_has_not_yet_run_out_gets_the_goodwill_of_the_others():
    claims = maker.fans(), maker.motors(80), goodwill("fan", FAN, 24, 100.0)
    parts = parts_of(maker.close(*claims, cover=[LONG_MOTOR | {"months": 80}]))
    expected = 100 * FAN * unit_months(24, 30) + 400 * MOTOR * unit_months(80, 86)
    assert parts["goodwill"] == pytest.approx(expected / 4, rel=0.1)


def test_recoveries_stand_beside_the_reserve_by_part():
    motors = maker.motors().assign(reported_date=lambda rows: rows["failure_date"])
    day = motors["failure_date"] + pd.Timedelta(days=183)
    amounts = {"cost": 150.0, "cost: Parts": 150.0, "cost: Labour": 0.0}
    repaid = motors.assign(claim_kind="recovery", reported_date=day, **amounts)
    plain = maker.close(maker.fans(), motors, cover=[LONG_MOTOR])
    closed = maker.close(maker.fans(), motors, repaid, cover=[LONG_MOTOR])
    assert closed.total == plain.total
    assert plain.recoveries().empty
    [row] = closed.part_recoveries().to_dict("records")
    assert (row["mode"], row["cost_to_date"]) == ("motor", 150 * np.sum(day <= AS_OF))
    assert row["rate"] == pytest.approx(0.5, abs=0.01)
    assert row["cost_on_past_claims"] == pytest.approx(150 * np.sum(day > AS_OF), rel=0.03)
    assert row["cost_on_future_claims"] == pytest.approx(150 * MOTOR * unit_months(0, 60), rel=0.04)
    assert closed.recoveries()["cost_expected"].tolist() == [row["cost_expected"]] * 2


def test_a_column_called_campaign_has_no_effect_until_one_is_declared():
    fleet = maker.fleet(maker.fans(campaign="spring sale"))
    assert fleet.failure_count == len(maker.fans())
    assert "no campaign is declared" in fleet.notes[0]


def test_claims_without_cost_columns_are_shown_as_not_split():
    whole = maker.motors(24).drop(columns=["cost: Parts", "cost: Labour"])
    closed = maker.close(maker.fans(), whole)
    costs = closed.cost_columns().set_index("cost_column")["cost"]
    assert costs["(not split)"] == whole["cost"].sum()
    assert costs.sum() == closed.basis()["posted"].item()


@pytest.mark.parametrize("stated_since", ["2023-01-01", "2025-07-01"])
def test_claims_from_before_the_day_of_submission_was_kept_take_the_others_waits(stated_since):
    claims = staged()
    known = claims["submitted_date"].where(claims["submitted_date"] >= stated_since)
    total = maker.close(claims.assign(submitted_date=known)).total
    assert total == pytest.approx(maker.close(claims).total, rel=0.01)


def test_a_day_of_submission_on_pending_claims_alone_is_as_none():
    claims = staged()
    known = claims["submitted_date"].where(claims["claim_status"] == "pending")
    closed = maker.close(claims.assign(submitted_date=known))
    assert closed.total == maker.close(claims.drop(columns="submitted_date")).total
    assert closed.cash()["claims"].sum() == pytest.approx(closed.basis()["reserve_claims"].item())


def test_each_mode_has_its_own_rate_of_approval():
    fans = staged()
    motors = fans[fans["claim_status"] != "rejected"].assign(mode="motor", cost=1_000.0)
    pending = parts_of(maker.close(fans, motors))["pending"]
    assert pending == pytest.approx(0.8 * pending_cost(fans) + pending_cost(motors), rel=0.01)


@pytest.mark.parametrize("cost", [np.nan, 0.0])
def test_pending_work_of_a_campaign_has_its_starting_cost_until_some_is_priced(cost):
    day, terms = "2025-12-10", {"announced": "2025-12-01", "take_up": 0.5, "cost_per_unit": 190}
    work = {"cohort": "2025-01", "count": 30, "campaign": "FC", "cost": cost}
    work |= {"failure_date": pd.Timestamp(day), "claim_status": "pending"}
    closed = maker.close(maker.fans(), pd.DataFrame([work]), campaigns=[{"code": "FC", **terms}])
    assert parts_of(closed)["pending"] == closed.campaigns()["cost_pending"].item() == 30 * 190


def test_goodwill_counts_the_past_of_removed_units_and_not_their_future():
    claims = pd.concat([maker.fans(), goodwill("fan", FAN, 24, 80.0)])
    gone = maker.cohorts().head(30).assign(count=maker.UNITS)
    gone["removal_date"] = gone["in_service"] + pd.DateOffset(months=36)
    removals = gone[["cohort", "count", "removal_date"]]
    assert parts_of(maker.close(claims, removals=removals))["goodwill"] == pytest.approx(
        80 * FAN / 4 * unit_months(24, 30), rel=0.1
    )


def test_goodwill_allows_for_the_report_delay():
    claims = pd.concat(
        [maker.fans(), goodwill("fan", FAN, 24, 80.0).query("failure_date > '2025-03'")]
    )
    late = claims.assign(reported_date=claims["failure_date"] + pd.Timedelta(days=91))
    unreported = 3 * 6 * maker.UNITS
    expected = 80 * FAN / 4 * (unit_months(24, 30) + unreported)
    assert parts_of(maker.close(late))["goodwill"] == pytest.approx(expected, rel=0.15)


def test_one_goodwill_claim_of_yesterday_counts_as_one_in_a_year():
    one = goodwill("fan", FAN, 24, 100.0).sort_values("failure_date").tail(1)
    assert parts_of(maker.close(maker.fans(), one))["goodwill"] < 3 * 100


def test_goodwill_on_a_part_that_has_never_failed_under_its_cover_is_kept():
    claims, rule = [maker.fans(), goodwill("belt", FAN, 24, 80.0)], {"modes": "belt", "months": 24}
    ruled = parts_of(maker.close(*claims, cover=[rule], product="P"))
    assert ruled["goodwill"] == parts_of(maker.close(*claims))["goodwill"]


@pytest.mark.parametrize(
    ("change", "share"),
    [
        ({"part_number": "M1"}, 150),
        ({"mode": None}, 150),
        ({"cost": 300.0, "cost: Parts": 300.0}, 300),
    ],
)
def test_recoveries_do_not_depend_on_how_they_are_labelled(change, share):
    motors = maker.motors(24)
    repaid = motors.assign(claim_kind="recovery", cost=150.0, **{"cost: Parts": 150.0})
    repaid = repaid.assign(**{"cost: Labour": 0.0} | change)
    of_campaign = repaid.head(1).assign(campaign="FC", count=5_000)
    terms = {"code": "FC", "announced": "2026-06-01", "take_up": 0.5, "cost_per_unit": 9}
    closed = maker.close(motors, repaid, of_campaign, campaigns=[terms])
    to_recover = closed.recoveries()["cost_expected"].iloc[-1]
    assert to_recover == pytest.approx(closed.total * share / 400, rel=0.01)


def test_the_amounts_that_are_only_claimed_set_no_price():
    claims = staged("2025-10-31")
    raised = claims.assign(cost=claims["cost"].mask(claims["claim_status"] == "pending", 125.0))
    usual, claimed = parts_of(maker.close(claims)), parts_of(maker.close(raised))
    assert (claimed / usual).drop("total").tolist() == pytest.approx([1, 1, 1.25])


def test_pending_claims_without_a_mode_are_spread_like_approved_ones_of_their_age():
    claims = pd.concat([maker.fans(), maker.motors()], ignore_index=True)
    waits = claims["failure_date"] > "2025-10-31"
    claims["claim_status"] = np.where(waits, "pending", "approved")
    blank = claims.assign(mode=claims["mode"].mask(waits))
    known, closed = (maker.close(rows, cover=[LONG_MOTOR]) for rows in (claims, blank))
    assert closed.total == pytest.approx(known.total, rel=0.03)
    assert any(f"{waits.sum()} pending claims name no mode" in note for note in closed.notes)


def test_a_new_campaign_moves_the_roll_forward_by_its_own_cost():
    terms = {"code": "FC", "announced": "2025-12-15", "take_up": 0.1, "cost_per_unit": 10}

    def movement(**rules):
        before = maker.close(maker.fans(), as_of="2025-11-30", **rules)
        causes = ["change_in_claim_rate", "change_in_cost_per_claim"]
        return maker.close(maker.fans(), **rules).roll_forward(before)[causes].iloc[-1]

    more = movement(campaigns=[terms]) - movement()
    assert more.tolist() == pytest.approx([72 * maker.UNITS * 0.1 * 10, 0], abs=0.02)
