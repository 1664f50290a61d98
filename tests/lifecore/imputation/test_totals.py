"""Returns that are known only by month."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.simulated.cohorts import simulate_product
from lifecore.simulated.field import Mode
from tests.fleets import AS_OF, in_field, known, log_spread, over_truth, reserve

TOTALS = ["cohort"]


@pytest.mark.parametrize("shape", [0.6, 1.0, 2.0])
@pytest.mark.parametrize("growth", [-0.04, 0.04])
def test_the_reserve_follows_from_how_returns_follow_shipments(shape, growth):
    made = in_field(units=20_000, growth=growth, modes={"a": Mode(shape)})
    lower, expected, upper = over_truth(made, known(made, TOTALS))
    assert lower < 1 < upper
    assert expected == pytest.approx(1, abs=0.08)


def test_each_mode_is_shared_out_by_its_own_age_curve():
    made = in_field(units=20_000, modes={"early": Mode(0.6), "late": Mode(2.5, 0.005)})
    fleet = known(made, TOTALS)
    fits = reserve(fleet, families="weibull", replicates=200).fits
    shapes = {mode: own[0].parameters["shape"] for mode, own in fits.items()}
    assert shapes == pytest.approx({"early": 0.6, "late": 2.5}, rel=0.1)
    assert fleet.failure_count == known(made).failure_count


def test_the_intervals_are_wider_than_with_cohorts():
    made = in_field(units=10_000, months=18, season=0.1)
    fleets, options = (
        (known(made, TOTALS), known(made)),
        {"methods": "direct", "families": "weibull"},
    )
    coarse, fine = (log_spread(fleet, **options) for fleet in fleets)
    assert coarse > 1.5 * fine
    lives = (lifecore.field_intervals(reserve(fleet, **options), 0.1)[0] for fleet in fleets)
    coarse, fine = (np.log(one.upper / one.lower) for one in lives)
    assert coarse > 1.5 * fine


@pytest.mark.parametrize(
    "day", [pd.offsets.MonthEnd(0), pd.offsets.MonthBegin(0)], ids=["last", "1st"]
)
def test_one_total_a_month_is_read_by_month(day):
    made = in_field(units=20_000)
    month = made.failures["failure_date"].dt.to_period("M").dt.start_time
    totals = made.failures.groupby(month + day)["cost"].agg(count="size", cost="mean").reset_index()
    fleet = lifecore.make_fleet(made.cohorts, totals, as_of=AS_OF)
    assert "under the mid-period convention" in fleet.notes[0]
    assert fleet.failure_count == known(made).failure_count
    assert over_truth(made, fleet)[1] == pytest.approx(1, abs=0.08)


def test_a_stated_convention_holds():
    made = simulate_product(np.random.default_rng(0), units=50_000)
    fleet = known(made, TOTALS)
    assert fleet.calendar.convention == "interval"
    assert lifecore.fit(fleet).parameters == pytest.approx({"shape": 1.5, "scale": 400}, rel=0.1)


def test_a_sale_date_on_a_return_names_its_cohort():
    made = in_field()
    sold = made.cohorts["in_service"][made.failures["cohort"]].to_numpy()
    fleet = known(replace(made, failures=made.failures.assign(in_service=sold)), TOTALS)
    assert np.array_equal(fleet.survivors, known(made).survivors)


def test_no_batch_is_told_from_another():
    made = in_field(plants={"a": 1, "b": 3})
    fleet = known(made, TOTALS)
    with pytest.raises(lifecore.WithheldError, match="no batch can be told"):
        lifecore.scan_batches(fleet)
    answer = lifecore.recall_risk(fleet, 300, batch=lifecore.Batch({"plant": "b"}), replicates=200)
    assert answer.comparison is None
    assert "no batch or build month can be told" in answer.forecast.notes[0]
    result = reserve(fleet, factors="plant", changes={"built_from": "2023-01-01"}, replicates=200)
    assert [one for one in result.headline.effects if one.kind == "change"] == []
    assert (result.factors, sum("has no effect where" in note for note in result.notes)) == ((), 2)


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({"cohort": ["a", None]}, "row 1: cohort is empty"),
        ({"failure_date": ["2023-02-01", "2023-06-01"]}, "row 0: .* before cohort a was shipped"),
        ({"count": [6, 5]}, "row 1: product has 10 units, but 11 failures"),
    ],
)
def test_totals_that_cannot_be_are_refused(claims, message):
    cohorts = {"cohort": ["b", "a"], "units": 5, "shipped": ["2023-04-01", "2023-03-01"]}
    claims = {"failure_date": ["2023-05-01", "2023-06-01"]} | claims
    with pytest.raises(lifecore.InputError, match=message):
        lifecore.make_fleet(pd.DataFrame(cohorts), pd.DataFrame(claims), as_of=AS_OF)


def test_sale_dates_without_a_cohort_cannot_show_the_lag():
    with pytest.raises(lifecore.InputError, match=r"state sale dates but no cohort.*sales_lag_m"):
        known(in_field(lag=3), TOTALS)
