"""Units whose sale dates are unknown."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.imputation.allocation import apportion
from lifecore.simulated.field import Mode
from tests.fleets import AS_OF, estimated, in_field, known, over_truth, reserve


@pytest.mark.parametrize("given", ["both dates", "on claims", "none"])
def test_a_lag_of_zero_equals_known_dates(given):
    made = in_field()
    cohorts, claims = made.cohorts.assign(shipped=made.cohorts["in_service"]), made.failures
    if given == "on claims":
        claims = claims.assign(in_service=cohorts["shipped"][claims["cohort"]].to_numpy())
    if given != "both dates":
        cohorts = cohorts.drop(columns="in_service")
    fleet = lifecore.make_fleet(cohorts, claims, as_of=AS_OF)
    draws = (reserve(one, replicates=200).headline.cost_draws for one in (fleet, known(made)))
    assert np.array_equal(*draws)
    assert ("like sales_lag_months = 2" in " ".join(fleet.notes)) == (given != "both dates")


@pytest.mark.parametrize("shape", [1, 2, 30])
def test_the_lag_is_found_from_claims_though_long_ones_show_too_seldom(shape):
    made = in_field(lag=4, lag_shape=shape, months=24, units=20_000, growth=0.1)
    seen = made.failures[made.failures["failure_date"] <= AS_OF]
    lags = seen["in_service"] - made.cohorts["shipped"][seen["cohort"]].to_numpy()
    assert lags.dt.days.mean() / 30.44 < (3.3 if shape < 30 else 3.99)
    assert estimated(known(made))["sales lag"].estimate == pytest.approx(4, rel=0.1)


def test_units_without_a_date_are_told_into_unsold_and_unregistered():
    made = in_field(lag=3, lag_shape=1, registered=0.6, months=24)
    fleet = known(made)
    found = estimated(fleet)
    waited = (pd.Timestamp(AS_OF) - made.cohorts["shipped"]).dt.days / 30.4375
    unsold = made.cohorts["units"] @ np.exp(-waited / 3)
    assert found["registered share"].estimate == pytest.approx(0.6, abs=0.01)
    assert found["unsold units"].estimate == pytest.approx(unsold, rel=0.04)
    assert fleet.cohorts.units[fleet.cohorts.age <= 0].sum() == pytest.approx(unsold, rel=0.04)
    assert fleet.cohorts.units.sum() == 24 * 1_500


def test_a_sale_after_the_as_of_date_is_not_yet_known():
    made = in_field(lag=3, registered=1.0, months=12)
    sold = made.cohorts["in_service"]
    blind = replace(made, cohorts=made.cohorts.assign(in_service=sold.where(sold <= AS_OF)))
    assert (sold > AS_OF).any()
    assert np.array_equal(known(made).cohorts.age, known(blind).cohorts.age)


@pytest.mark.parametrize("repaired", [False, True])
@pytest.mark.parametrize("stated", [1.0, 0.5, 0.0])
def test_dates_known_only_through_failure_do_not_raise_the_rate(stated, repaired):
    """A third of the units fail within cover, so those that are left were sold late."""
    truth = {"lag": 4, "registered": 0.3, "stated": stated, "repaired": repaired}
    made = in_field(modes={"a": Mode(1.5, 0.15)}, months=24, units=4_000, **truth)
    found = lifecore.fit(known(made, repaired=repaired)).parameters
    assert found["shape"] == pytest.approx(1.5, rel=0.03)
    assert (12 / found["scale"]) ** found["shape"] == pytest.approx(0.15, rel=0.03)


@pytest.mark.parametrize(
    ("without", "rules"),
    [((), {}), (["in_service"], {"sales_lag_months": 4})],
    ids=["dates", "mean"],
)
@pytest.mark.parametrize("convention", ["dated", "mid-period"])
def test_the_reserve_holds_the_units_in_the_channel(without, rules, convention):
    made = in_field(lag=4, units=20_000)
    fleet = known(made, without, convention=convention, **rules)
    lower, expected, upper = over_truth(made, fleet)
    assert lower < 1 < upper
    assert expected == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("registered", [0.0, 0.3])
def test_dates_that_were_filled_in_at_the_claim_do_not_pass_for_registrations(registered):
    made = in_field(lag=4, registered=registered, months=24, units=5_000)
    seen = made.failures["failure_date"] <= AS_OF
    claims, cohorts = made.failures[seen], made.cohorts
    own = cohorts.iloc[claims["cohort"]].assign(in_service=claims["in_service"].to_numpy(), units=1)
    own["cohort"] = len(cohorts) + np.arange(len(own))
    left = cohorts["units"] - np.bincount(claims["cohort"], minlength=len(cohorts))
    claims = claims.drop(columns="in_service").assign(cohort=own["cohort"].to_numpy())
    fleet = lifecore.make_fleet(pd.concat([cohorts.assign(units=left), own]), claims, as_of=AS_OF)
    assert over_truth(made, fleet)[1] == pytest.approx(over_truth(made, known(made))[1], rel=0.05)
    assert "filled in when a claim arrives" in fleet.notes[0]
    assert "filled in" not in " ".join(known(made).notes)


def test_claims_that_repeat_the_ship_date_leave_the_stated_lag_standing():
    made = in_field(lag=4)
    shipped = made.cohorts["shipped"][made.failures["cohort"]].to_numpy()
    fleet = known(
        replace(made, failures=made.failures.assign(in_service=shipped)), sales_lag_months=4
    )
    assert fleet.estimates == known(made, ["in_service"], sales_lag_months=4).estimates
    assert "only repeats the ship date" in fleet.notes[-1]


@pytest.mark.parametrize(
    ("truth", "stated", "words"),
    [({}, 4, None), ({}, 1, "dates overrule"), ({"registered": 0.5}, 4, "does not act on the")],
)
def test_a_stated_lag_that_goes_unused_is_noted(truth, stated, words):
    notes = known(in_field(lag=4, **truth), sales_lag_months=stated).notes
    assert [words in note for note in notes[1:]] == [True] * bool(words)


@pytest.mark.parametrize("form", ["%Y-%m", "%Y-%m-01"])
def test_a_claim_may_state_only_the_month_of_its_sale(form):
    made = in_field(lag=2, lag_shape=1, units=10_000)
    claims = made.failures.assign(in_service=made.failures["in_service"].dt.strftime(form))
    fleets = known(replace(made, failures=claims)), known(made)
    vague, exact = (estimated(one)["sales lag"].estimate for one in fleets)
    assert vague == pytest.approx(exact, abs=0.1)
    assert not fleets[0].failures.guessed.any()


@pytest.mark.parametrize("ends", [(date(2023, 3, 20), None), (None, date(2023, 3, 30))])
def test_a_window_cannot_cut_a_month_of_estimated_sales(ends):
    fleet = known(in_field(lag=4))
    with pytest.raises(lifecore.InputError, match="Give whole months"):
        lifecore.Batch({}, *ends).members(fleet)
    march = lifecore.Batch({}, date(2023, 3, 1), date(2023, 3, 31)).members(fleet)
    assert fleet.cohorts.units[march].sum() == pytest.approx(1_500, rel=0.03)
    assert lifecore.Batch({}, *ends).members(known(in_field())).any()


def test_what_users_see_stays_by_their_own_cohorts():
    made = in_field(lag=4, months=12)
    fleet = known(replace(made, cohorts=made.cohorts.assign(lot=list("aabbccddeeff"))))
    headline = reserve(fleet, replicates=200).headline
    assert fleet.cohorts.units.size > 100
    assert fleet.survivors.size == fleet.attributes["lot"].size == 12
    assert fleet.survivors.sum() == 18_000 - fleet.failure_count
    assert headline.expected_by_cohort.sum(axis=1).shape == (12,)
    answer = lifecore.recall_risk(fleet, 50, batch=lifecore.Batch({"lot": "f"}), replicates=200)
    assert answer.at_risk == fleet.survivors[fleet.attributes["lot"] == "f"].sum()
    assert answer.forecast.fleet.attributes["lot"].tolist() == ["f", "f"]


def test_planned_units_wait_for_their_sale_too():
    made, plan = in_field(lag=4), pd.DataFrame({"month": ["2024-01"], "units": 10_000})
    cohorts = lifecore.make_fleet(made.cohorts, made.failures, sales_plan=plan, as_of=AS_OF).cohorts
    planned = cohorts.take(cohorts.planned)
    assert np.average(-planned.age, weights=planned.units) == pytest.approx(4.3, rel=0.1)


def test_a_unit_that_is_scrapped_before_its_sale_leaves_the_reserve():
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 100, "shipped": "2023-11-01"})
    removals = pd.DataFrame({"cohort": ["a"], "removal_date": "2023-11-02", "count": 60})
    fleet = lifecore.make_fleet(cohorts, None, removals, as_of=AS_OF, sales_lag_months=3)
    assert (fleet.survivors.tolist(), fleet.cohorts.units.sum()) == ([40], 100)


def test_single_units_are_shared_out_as_evenly_as_a_large_cohort():
    weights = np.array([0.5, 0.3, 0.19, 0.0, 0.01])
    row, option, count = apportion(
        np.ones(1_000, dtype=int), lambda rows: np.tile(weights, (rows.size, 1)), 5
    )
    assert row.tolist() == list(range(1_000))
    assert np.bincount(option, count) == pytest.approx(1_000 * weights, abs=2)


@pytest.mark.parametrize(
    ("cohort", "claim", "message"),
    [
        (
            {"in_service": "2023-03-01"},
            {},
            "sold on 2023-03-01, before it was shipped on 2023-03-15",
        ),
        ({"in_service": "2023-04-01", "built": "2023-04-02"}, {}, "before it was built on"),
        ({}, {"in_service": "2023-03-14"}, "sale on 2023-03-14 is before cohort a was shipped"),
        ({"built": "2023-05"}, {"in_service": "2023-04-14"}, "before cohort a was built"),
        ({}, {"in_service": "2023-09-02"}, "failure on 2023-09-01 is before the sale"),
        ({}, {"in_service": "spring"}, "in_service 'spring' is not a date"),
        ({}, {"failure_date": "2023-03-01"}, "before cohort a was shipped on 2023-03-15"),
        ({"shipped": "by sea"}, {}, "shipped 'by sea' is not a date"),
    ],
)
def test_dates_that_cannot_be_are_refused(cohort, claim, message):
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 9, "shipped": "2023-03-15"} | cohort)
    claims = pd.DataFrame({"cohort": ["a"], "failure_date": "2023-09-01"} | claim)
    with pytest.raises(lifecore.InputError, match=message):
        lifecore.make_fleet(cohorts, claims, as_of=AS_OF)


def test_entries_known_by_month_may_come_before_a_day_of_that_month():
    months = ["2023-01", "2023-02", "2023-03"]
    cohorts = {"cohort": months, "units": 9, "in_service": months}
    cohorts["shipped"] = [f"{month}-20" for month in months]
    assert lifecore.make_fleet(pd.DataFrame(cohorts), as_of=AS_OF).at_risk.sum() == 27


def test_columns_that_meant_something_else_stay_attributes_with_a_note():
    made = in_field()
    cohorts = made.cohorts.assign(shipped="by sea", warranty_usage="heavy")
    claims = made.failures.assign(in_service="yes", usage="private")
    fleet = lifecore.make_fleet(cohorts, claims, as_of=AS_OF)
    assert np.array_equal(fleet.cohorts.age, known(made).cohorts.age)
    assert lifecore.Batch({"shipped": "by sea", "warranty_usage": "heavy"}).members(fleet).all()
    assert ["only as an attribute" in note for note in fleet.notes] == [True, True]


@pytest.mark.parametrize("lag", [0, 4])
def test_claims_that_repeat_their_cohorts_first_of_the_month_change_nothing(lag):
    made = in_field()
    firsts = made.cohorts["in_service"] - pd.Timedelta(days=9)
    made = replace(made, cohorts=made.cohorts.assign(in_service=firsts))
    claims = made.failures.assign(in_service=firsts[made.failures["cohort"]].to_numpy())
    fleet, plain = (
        known(one, sales_lag_months=lag) for one in (replace(made, failures=claims), made)
    )
    assert fleet.estimates == plain.estimates
    assert ["only repeats" in note for note in fleet.notes[len(plain.notes) :]] == [True] * bool(
        lag
    )
