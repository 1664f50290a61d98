"""The demand for parts of the maker whose claims come at even rates."""

from functools import cache
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.reserving.demand import Demand
from lifecore.reserving.part_shares import PartRecord
from lifecore.reserving.spares import spares_demand
from tests import maker
from tests.maker import FAN, LONG_MOTOR, MOTOR, UNITS, unit_months

AGES = np.arange(72, 0, -1)
CAMPAIGN = {"code": "C", "announced": "2025-12-01", "take_up": 0.5, "cost_per_unit": 1}


def within(months, first, last):
    """The unit-months at ages between `first` and `last`, in the next so many months."""
    return UNITS * ((AGES + months).clip(first, last) - AGES.clip(first, last)).sum()


def fans(**columns):
    """Three claims in four are on the blade."""
    claims = maker.fans(**columns)
    return claims.assign(part_number=np.resize(["blade"] * 3 + ["hub"], len(claims)))


def forecaster(*claims, **rules):
    return Forecaster(maker.fleet(*claims, **rules), ForecastOptions(replicates=1_000), 0)


@cache
def usual():
    goodwill = maker.claims("fan", FAN / 4, 24, 30, 80.0, claim_kind="goodwill", part_number="hub")
    return forecaster(fans(), maker.motors().assign(part_number="M"), goodwill, cover=[LONG_MOTOR])


def table(demand, level=0.9):
    return pd.DataFrame(demand.columns(level)).set_index("part_number")


def test_each_part_is_followed_under_its_own_cover_and_goodwill_is_added():
    rows = table(spares_demand(usual(), 12, 1_000))
    ordinary = {"blade": 0.75 * FAN * within(12, 0, 24), "hub": 0.25 * FAN * within(12, 0, 24)}
    ordinary["M"] = MOTOR * within(12, 0, 60)
    assert (rows["expected"] - rows["goodwill"]).to_dict() == pytest.approx(ordinary, rel=0.04)
    assert rows["goodwill"]["hub"] == pytest.approx(FAN / 4 * within(12, 24, 30), rel=0.1)
    assert rows["goodwill"]["blade"] < 0.1 * rows["goodwill"]["hub"]
    assert (rows["stock"] >= stats.poisson.ppf(0.9, rows["expected"])).all()
    assert not rows["extrapolated_share"].any()


@pytest.mark.parametrize(("age", "of_motor"), [(36, 60), (66, 66)])
def test_a_last_time_buy_follows_every_part_to_an_age_without_goodwill(age, of_motor):
    rows = table(spares_demand(usual(), "warranty", 1_000, up_to_age=age))
    assert rows["expected"]["M"] == pytest.approx(MOTOR * unit_months(0, of_motor), rel=0.05)
    assert not rows["goodwill"].any()
    never_seen = unit_months(24, age) / unit_months(0, age)
    assert rows["extrapolated_share"]["blade"] == pytest.approx(never_seen, abs=0.03)
    assert rows["expected"]["blade"] == pytest.approx(0.75 * FAN * unit_months(0, age), rel=0.1)


def test_a_part_with_a_short_cover_is_followed_past_it():
    motors = maker.motors(24).assign(part_number="M")
    model = forecaster(fans(), motors, cover=[{"modes": "motor", "months": 12}])
    rows = table(spares_demand(model, 6, 1_000, up_to_age=18))
    assert rows["expected"]["M"] == pytest.approx(MOTOR * within(6, 0, 18), rel=0.08)


def test_failures_that_are_not_yet_reported_have_had_their_part():
    claims = fans()
    late = claims.assign(reported_date=claims["failure_date"] + pd.Timedelta(days=61))
    demand = spares_demand(forecaster(late), 3, 1_000)
    assert demand.expected == pytest.approx(FAN * within(3, 0, 24), rel=0.05)


def test_claims_without_a_part_number_are_in_no_row():
    demand = spares_demand(forecaster(fans(), maker.motors(24)), 12, 1_000)
    assert list(table(demand).index) == ["blade", "hub"]
    assert demand.unassigned == pytest.approx(MOTOR * within(12, 0, 24), rel=0.04)


def test_a_part_that_wears_out_gains_on_the_others_of_its_mode_at_ages_never_seen():
    claims = maker.fans()
    age = (claims["failure_date"] - pd.to_datetime(claims["cohort"])).dt.days / 30.44
    worn = np.arange(len(claims)) * 0.618034 % 1 < age / (age + 24)
    model = forecaster(claims.assign(part_number=np.where(worn, "worn", "other")))
    expected = table(spares_demand(model, "warranty", 1_000, up_to_age=48))["expected"]
    # The units still to pass an age a are as many as a, so the share is ∫a²/(a + 24) over ∫a.
    assert expected["worn"] / expected.sum() == pytest.approx(np.log(3) / 2, abs=0.03)


def test_a_share_is_as_uncertain_as_its_claims_are_few():
    claims = maker.fans()
    rare = np.arange(len(claims)) % 500 == 250
    model = forecaster(claims.assign(part_number=np.where(rare, "rare", "usual")))
    projection = model.over(12).projection
    [mode] = PartRecord.of(model).by_mode(projection, attrgetter("part_number"), 10_000)
    [share] = mode.draws[mode.names == "rare"]
    # The factors for age and build month add a little to the 1/n of a Dirichlet.
    assert 1 < share.var() / share.mean() ** 2 * rare.sum() < 1.5


@pytest.mark.parametrize("claimed", [True, False])
def test_a_campaign_uses_the_parts_of_its_claims(claimed):
    work = {"cohort": ["2020-01"], "failure_date": pd.Timestamp("2025-12-15"), "count": 400}
    done = pd.DataFrame(work | {"campaign": "C", "part_number": "kit", "cost": 1.0})
    fleet = maker.fleet(fans(), *[done] * claimed, campaigns=[CAMPAIGN])
    model = Forecaster(fleet, ForecastOptions(replicates=200), 0)
    reserved = lifecore.reserve(fleet, replicates=200).to_frame().query("part == 'campaigns'")
    whole, soon = (spares_demand(model, horizon, 200) for horizon in ("warranty", 2))
    of_whole, of_soon = (
        table(one)["campaigns"]["kit"] if claimed else one.unassigned for one in (whole, soon)
    )
    assert of_whole == pytest.approx(reserved["expected"].iloc[0])
    assert 0 < of_soon < of_whole / 2
    assert not table(whole)["campaigns"][["blade", "hub"]].any()


def test_a_total_adds_draws_and_not_stocks():
    def demand(draws):
        return Demand.of(np.array(["P"], object), np.array([draws]), expected=np.array([20.0]))

    one, other = demand([0] * 8 + [200] * 2), demand([200] + [0] * 8 + [200])
    assert [table(each)["stock"].item() for each in (one, other, one + other)] == [200] * 3
    assert table(one + other, level=0.95)["stock"].item() == 400  # More than a byte holds.
    assert table(one + other)["expected"].item() == 40
