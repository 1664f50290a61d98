"""A forecast, a recall and a launch follow each part's own cover. See `tests/two_covers.py`."""

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.forecasting.distributions import Exact
from tests import two_covers
from tests.two_covers import COVER, PARTS

QUICK = {"replicates": 400, "levels": 0.9}
STEADY = QUICK | {"methods": "plug-in", "families": "exponential"}
BY_NUMBER = [{"part_numbers": ["C-1"], "months": 36}]


@pytest.fixture(scope="module")
def fleet():
    return two_covers.fleet()


@pytest.fixture(scope="module")
def to_the_end(fleet):
    return lifecore.forecast(fleet, horizon="warranty", methods="adaptive", **QUICK)


def near(value, rel=0.02):
    return pytest.approx(value, rel=rel)


def test_each_part_is_counted_and_priced_to_the_end_of_its_own_cover(fleet):
    result = lifecore.forecast(fleet, horizon="warranty", **STEADY)
    sums = result.headline
    assert result.horizon == 35
    assert sums.counts.expected[[0, 11, -1]] == near([22 + 35, 24, 132 + 630])
    assert sums.costs.expected[-1] == near(132 * 100 + 630 * 400)
    assert sums.by_mode["fan"].expected[[0, 11, -1]] == near([22, 0, 132])
    assert sums.expected_by_cohort.sum(axis=1)[[12, 13, -1]] == near([0, 1, 22 + 35])
    assert sums.reserve[0].expected[-1] == near(762)
    assert (fleet.at_risk.sum(), set(result.fits)) == (35_000, {"fan", "compressor"})
    # A sum of two Poisson counts is one too.
    whole = Exact.poisson_binomial(np.ones(1), sums.counts.expected[-1:], repaired=True)
    assert sums.counts.upper[-1] == whole.upper(np.array([0.05]))


def test_the_bounds_come_from_the_sum_of_the_covers_draws(to_the_end):
    sums, (fan, compressor) = to_the_end.headline, to_the_end.headline.covers
    for kind in ("count", "cost"):
        total, *each = (
            getattr(one, f"{kind}_draws").sum(axis=0) for one in (sums, fan, compressor)
        )
        assert total == pytest.approx(sum(each))
        assert getattr(sums, f"{kind}s").upper[-1, 0] == pytest.approx(np.sort(total)[379])
    variance = sum(of_source[-1] for of_source in sums.variance.values())
    assert variance == near(sums.count_draws.sum(axis=0).var(), 0.15)
    assert {one.mode for one in sums.effects if one.kind == "rush"} == {"fan", "compressor"}


def test_the_cost_by_age_follows_the_mix_of_the_parts_under_cover(to_the_end):
    table = to_the_end.headline.cost_by_age()
    together = table[table["mode"].isna()]
    assert together["cost_seen"].tolist() == near([(2 * 100 + 400) / 3] * 4 + [400] * 8)
    assert table.groupby("mode")["age_to"].max().to_dict() == {"fan": 12, "compressor": 36}


def test_planned_sales_have_both_covers():
    plan = pd.DataFrame({"month": ["2024-01-01"], "units": 1_000})
    sums = lifecore.forecast(two_covers.fleet(plan=plan), horizon="warranty", **STEADY).headline
    assert sums.expected_unsold[-1] == near(2 * 12 + 36)


def test_a_life_ends_with_a_failure_of_any_part(fleet):
    result = lifecore.forecast(fleet, **STEADY)
    share = lifecore.field_intervals(result, ages=10)[-1]
    assert share.estimate == near(-np.expm1(-10 * 0.003))


def test_calibration_keeps_its_headline_though_it_has_no_draws(fleet):
    options = STEADY | {"methods": "calibration", "horizon": 1}
    counts = lifecore.forecast(fleet, **options).headline.counts
    assert counts.lower[-1, 0] < counts.median[-1] < counts.upper[-1, 0]
    assert counts.median[-1] == near(57 * 31 / 30.44)


def test_a_method_that_a_rare_part_cannot_give_is_refused_and_the_headline_stays():
    cohorts, claims = two_covers.tables()
    claims = pd.concat([claims[claims["mode"] == "fan"], claims[claims["mode"] != "fan"][:1]])
    rare = lifecore.make_fleet(cohorts, claims, as_of="2023-12-31", warranty_months=12, cover=COVER)
    result = lifecore.forecast(rare, **QUICK)
    assert [one.method for one in result.predictions] == ["adaptive"]
    with pytest.raises(lifecore.WithheldError, match=r"^Under the cover of compressor: "):
        result.get("direct")
    assert lifecore.forecast(rare, methods="direct", **QUICK).headline is None
    assert lifecore.recall_risk(rare, 5, batch=lifecore.Batch({"lot": "A"}), **QUICK).risks


def test_a_change_in_one_part_is_noted_once_and_under_its_cover(fleet):
    changes = [{"built_from": "2023-01-01", "modes": ["compressor"]}]
    notes = lifecore.forecast(fleet, methods="adaptive", changes=changes, step=2, **QUICK).notes
    assert [note[:42] for note in notes] == [
        "step = 2 has no effect: with dates, period",
        "Under the cover of compressor: Units built",
    ]


@pytest.mark.parametrize(
    ("cause", "at_risk", "wait"),
    [
        ({"mode": "fan"}, 11_000, 132 * 100),
        ({"mode": "compressor"}, 35_000, 630 * 400),
        ({"part_number": "C-1"}, 35_000, 630 * 400),
        ({}, 35_000, 132 * 100 + 630 * 400),
    ],
)
def test_a_recall_follows_the_cover_of_what_is_asked_for(fleet, cause, at_risk, wait):
    answer = lifecore.recall_risk(fleet, 10, recall_cost=1, **cause, **STEADY)
    assert answer.at_risk == answer.decision.recall_cost == at_risk
    assert answer.decision.wait_cost == near(wait)


def test_a_batch_is_compared_on_all_covers_and_the_scan_names_the_part(fleet):
    bad, lot = two_covers.fleet(bad_lot=3), lifecore.Batch({"lot": "B"})
    # Its 12 cohorts have had 132 months of cover on the fan, and 288 on the compressor.
    comparison = lifecore.recall_risk(bad, 10, batch=lot, **STEADY).comparison
    assert comparison.failures == 2 * 132 + 3 * 288
    assert comparison.expected_if_typical == near(2 * 132 + 288)
    [alert] = lifecore.scan_batches(bad)
    assert (str(alert.batch), alert.mode) == ("lot = B", "compressor")
    assert lifecore.scan_batches(fleet) == ()


def test_the_covers_share_the_chance_of_a_false_alarm():
    bad = two_covers.fleet(bad_lot=2)
    [of_two], [alone] = map(lifecore.scan_batches, (bad, bad.other_covers[0]))
    assert of_two.p_value / alone.p_value == pytest.approx(2)


def rates_lent(launch, **borrowing):
    """Each cover's starting rate of claims on 1,000 units, at an age of six months."""
    covers = lifecore.forecast(launch, methods="adaptive", **borrowing, **QUICK).covers
    lent = (one.mode_fits.options.prior.reference_curves for one in covers)
    return [curves and 1_000 * float(np.exp(curves.whole.log_rate(6.0))) for curves in lent]


@pytest.mark.parametrize(
    ("of_lender", "of_launch", "rates"),
    [(COVER, COVER, [2, 1]), (BY_NUMBER, BY_NUMBER, [2, 1]), ((), COVER, [2, 1]), (COVER, (), [3])],
)
def test_a_launch_starts_each_cover_from_the_same_parts_of_others(of_lender, of_launch, rates):
    lender, launch = two_covers.fleet(of_lender), two_covers.fleet(of_launch, months=3)
    assert rates_lent(launch, like=lender) == near(rates, 0.05)
    assert rates_lent(launch, prior=lifecore.learn_prior([lender] * 3)) == near(rates, 0.05)


def test_a_part_that_the_predecessor_lacks_borrows_nothing_and_says_so():
    lender, launch = two_covers.fleet(parts={"fan": PARTS["fan"]}), two_covers.fleet(months=4)
    assert rates_lent(launch, like=lender) == [near(2, 0.05), None]
    notes = lifecore.forecast(launch, like=lender, methods="adaptive", **QUICK).notes
    assert any(note.startswith("Under the cover of compressor: The products") for note in notes)


def test_a_part_without_claims_lends_its_curve_to_no_other_cover():
    launch = two_covers.fleet(months=4, parts={"fan": PARTS["fan"]})
    assert rates_lent(launch, like=two_covers.fleet()) == near([2], 0.05)
