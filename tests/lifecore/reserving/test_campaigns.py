import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.errors import InputError
from lifecore.reserving.campaigns import campaign_outlooks
from lifecore.streams import CommonShocks, RandomStreams

CAMPAIGN = {
    "code": "FC-1",
    "where": {"lot": "A"},
    "announced": "2024-01-01",
    "take_up": 0.6,
    "cost_per_unit": 100,
}
COHORTS = pd.DataFrame(
    {"cohort": ["a", "b"], "units": [10_000, 5_000], "in_service": "2023-01-10", "lot": ["A", "B"]}
)


def work(counts, first="2024-01", **columns):
    days = pd.date_range(first, periods=len(counts), freq="MS") + pd.Timedelta(days=9)
    rows = {"cohort": "a", "failure_date": days, "count": counts, "cost": 100.0}
    return pd.DataFrame(rows | {"campaign": "fc-1"} | columns)


def halving(total, months):
    """The claims of a campaign in which half of the work that is left comes each month."""
    return work([round(total / 2 ** (month + 1)) for month in range(months)])


def outlooks(claims, as_of, removals=None, cohorts=COHORTS, streams=None, **changes):
    fleet = lifecore.make_fleet(
        cohorts, claims, removals, product="P", as_of=as_of, campaigns=[CAMPAIGN | changes]
    )
    return campaign_outlooks(fleet, 4_000, streams or RandomStreams(1))


def to_come(*args, **changes):
    [outlook] = outlooks(*args, **changes)
    return outlook.outlay.claims.sum()


@pytest.mark.parametrize("as_of", ["2024-01-01", "2024-01-31", "2024-09-30"])
def test_before_any_claim_the_starting_values_stand(as_of):
    [outlook] = outlooks(None, as_of)
    outlay = outlook.outlay
    assert (outlook.units, outlook.done, outlook.cost_to_date) == (10_000, 0, 0)
    assert outlay.cost.sum() == pytest.approx(10_000 * 0.6 * 100)
    assert outlay.cost_draws.mean() == pytest.approx(600_000, rel=0.03)
    assert 0 <= outlay.claim_draws.min() < 3_000 < 9_000 < outlay.claim_draws.max() <= 10_000
    assert any("check that its claims" in note for note in outlay.notes) == (as_of > "2024-04")


def test_a_campaign_counts_only_once_announced_and_where_it_reaches():
    assert outlooks(None, "2023-12-31") == []
    assert outlooks(None, "2024-01-31", products=["other"]) == []


@pytest.mark.parametrize(("start", "total"), [(0.3, 8_000), (0.8, 3_000)])
def test_its_claims_correct_a_wrong_take_up(start, total):
    [outlook] = outlooks(halving(total, 5), "2024-05-31", take_up=start)
    lower, upper = np.quantile(outlook.outlay.claim_draws, [0.05, 0.95])
    assert lower < total / 32 < upper
    assert outlook.done + outlook.outlay.claims.sum() == pytest.approx(total, rel=0.03)
    assert outlook.outlay.claim_draws.mean() == pytest.approx(outlook.outlay.claims.sum(), rel=0.05)


def test_its_claims_correct_the_cost():
    [outlook] = outlooks(work([8], cost=200.0), "2024-01-31")
    assert outlook.cost_to_date == 1_600
    assert outlook.outlay.cost == pytest.approx(outlook.outlay.claims * (2 * 100 + 8 * 200) / 10)
    assert "at 180 a unit. The starting values were 60% at 100." in outlook.outlay.notes[0]


def test_a_campaign_that_has_died_down_reserves_next_to_nothing():
    assert to_come(halving(2_000, 10), "2025-06-30") < 2


def test_a_trickle_before_the_parts_arrive_releases_little():
    assert to_come(work([3, 0, 5, 4]), "2024-04-30") > 3_000


def test_with_more_claims_than_units_the_run_of_claims_goes_on():
    [outlook] = outlooks(halving(16_000, 5), "2024-05-31")
    assert outlook.outlay.claims.sum() == pytest.approx(500, rel=0.5)
    assert "more claims than units" in outlook.outlay.notes[1]


def test_with_every_unit_done_nothing_is_to_come():
    [outlook] = outlooks(work([10_000]), "2024-01-31")
    assert not outlook.outlay.cost.any()
    assert not outlook.outlay.cost_draws.any()


def test_removed_units_and_those_done_beforehand_cannot_come():
    removals = pd.DataFrame(
        {"cohort": ["a", "a", "b"], "removal_date": ["2023-06-01", "2024-01-15", "2023-06-01"]}
    ).assign(count=1_000)
    assert to_come(None, "2024-01-31", removals) == pytest.approx(8_000 * 0.6)
    assert to_come(work([1_000], "2023-11"), "2024-01-31") == pytest.approx(9_000 * 0.6)


def test_units_that_leave_later_respond_later():
    late = COHORTS.assign(in_service="2024-05-01")
    claims = work([600, 900], "2024-05")
    expected = to_come(claims, "2024-06-30", announced="2024-05-01")
    assert to_come(claims, "2024-06-30", cohorts=late) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("says_when", [True, False])
def test_a_halt_in_approvals_moves_nothing(says_when):
    claims = halving(6_000, 4).assign(claim_status="approved")
    claims["reported_date"] = claims["failure_date"] + pd.Timedelta(days=5)
    if says_when:
        claims["submitted_date"] = claims["failure_date"]
    halted = claims.copy()
    halted.loc[2:, ["claim_status", "reported_date"]] = ["pending", pd.NaT]
    [usual], [held] = outlooks(claims, "2024-04-30"), outlooks(halted, "2024-04-30")
    assert (held.done, held.cost_to_date, held.cost_pending) == (4_500, 450_000, 112_500)
    assert held.outlay.cost == pytest.approx(usual.outlay.cost)


def test_only_its_own_claims_count_and_those_on_other_units_get_a_note():
    others = [work([50], campaign="FC-2"), work([50], campaign=None), work([7], cohort="b")]
    others += [work([50], claim_status="rejected"), work([50], claim_kind="recovery")]
    [outlook] = outlooks(pd.concat([work([100]), *others], ignore_index=True), "2024-01-31")
    assert (outlook.done, outlook.cost_pending) == (107, 0)
    assert "7 claims are on units that it does not reach" in outlook.outlay.notes[1]


def test_monthly_counts_are_followed_like_dated_claims():
    claims = halving(6_000, 5)
    monthly = to_come(claims, "2024-05-31", cohorts=COHORTS.assign(convention="interval"))
    assert monthly == pytest.approx(to_come(claims, "2024-05-31"), rel=0.2)


def test_the_products_of_one_campaign_move_together():
    first, second = (
        outlooks(None, "2024-01-31", streams=RandomStreams(seed, CommonShocks(7, 1)))[0].outlay
        for seed in (1, 2)
    )
    assert np.corrcoef(first.cost_draws, second.cost_draws)[0, 1] > 0.95


def test_a_campaign_without_dates_or_declared_twice_is_refused():
    ages = COHORTS.drop(columns="in_service").assign(age=5.0)
    with pytest.raises(InputError, match="has ages and no dates"):
        outlooks(None, None, cohorts=ages)
    twice = [CAMPAIGN, CAMPAIGN | {"code": "fc-1"}]
    with pytest.raises(InputError, match="Two campaigns have the code FC-1"):
        lifecore.make_fleet(COHORTS, as_of="2024-01-31", campaigns=twice)


def test_claims_of_a_month_that_is_not_over_are_taken_off_what_is_to_come():
    monthly = COHORTS.assign(convention="interval")
    assert to_come(work([100]), "2024-01-20", cohorts=monthly) == pytest.approx(5_900, rel=0.01)
