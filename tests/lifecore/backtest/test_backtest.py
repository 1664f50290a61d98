from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore.backtest.baselines import baselines, chain_ladder, past_errors, run_rate
from lifecore.backtest.criteria import BacktestCriteria
from lifecore.backtest.replay import replay
from lifecore.backtest.scores import score
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.options import ForecastOptions
from lifecore.simulated.cohorts import simulate_product
from tests.fleets import AS_OF

OPTIONS = ForecastOptions(methods=("direct",), families=("weibull",), levels=(0.9,), replicates=200)


def replayed(product, end="2024-12-31", removals=None):
    then, now = (
        lifecore.make_fleet(product.cohorts, product.failures, removals, as_of=d)
        for d in (AS_OF, end)
    )
    return then, replay(then, now, BacktestCriteria(), OPTIONS, np.random.default_rng(0))


@pytest.mark.parametrize("daily", [False, True])
def test_a_case_is_the_very_forecast_beside_the_failures_of_the_units_then_in_service(daily):
    product = simulate_product(np.random.default_rng(0), cohorts=48, daily=daily)
    then, cases = replayed(product)
    own = cases[cases["method"] == "direct"].set_index("horizon")
    failures = product.failures[product.failures["cohort"] <= "2023-12"]
    for horizon, last in ((3, "2024-03-31"), (6, "2024-06-30"), (12, "2024-12-31")):
        window = (failures["failure_date"] > AS_OF) & (failures["failure_date"] <= last)
        assert own.loc[horizon, "actual"] == failures.loc[window, "count"].sum()
    direct = lifecore.forecast(then, rng=np.random.default_rng(0), options=OPTIONS).headline
    assert own["upper"].tolist() == direct.counts.upper[[14, 17, 23], 0].tolist()
    assert set(cases["method"]) == {"direct", "run-rate", "chain-ladder", "past-errors"}


def test_windows_that_are_not_over_or_lost_their_units_are_left_out():
    product = simulate_product(np.random.default_rng(0))
    assert set(replayed(product, end="2024-11-30")[1]["horizon"]) == {3, 6}
    removals = product.cohorts[["cohort"]].assign(removal_date="2024-04-01", count=220)
    assert set(replayed(product, removals=removals)[1]["horizon"]) == {3}


def test_scores_are_worked_out_on_paper():
    case = {"product": "p", "horizon": 3, "method": "m", "family": "average", "level": 0.9}
    bounds = {"lower": 1, "median": 3, "upper": 7, "origin": range(4), "actual": [0, 1, 7, 31]}
    overall = score(pd.DataFrame(case | bounds)).iloc[0]
    assert tuple(overall[["cases", "coverage", "below", "above"]]) == (4, 0.5, 0.25, 0.25)
    assert overall["width"] == pytest.approx(np.log(4))
    assert overall["score"] == pytest.approx(np.log(4) + 20 * (np.log(2) + np.log(4)) / 4)
    assert overall["bias"] == pytest.approx(np.log(4) - np.log(2 * 8 * 32) / 4)


def test_the_baselines_are_worked_out_on_paper():
    # Running totals 10, 30, 60 and 20, 60 and 40: development factors 3 and 2.
    months = ["2023-09-01", "2023-10-01", "2023-11-01"]
    cohorts = pd.DataFrame({"cohort": list("abc"), "units": 10**8, "in_service": months})
    dates = ["2023-10-15", "2023-11-15", "2023-12-15", "2023-11-15", "2023-12-15", "2023-12-15"]
    failures = pd.DataFrame(
        {"cohort": list("aaabbc"), "failure_date": dates, "count": [10, 20, 30, 20, 40, 40]}
    )
    fleet = lifecore.make_fleet(cohorts, failures, as_of=AS_OF, convention="interval")
    exposure = Exposure.of(fleet, 1)
    assert run_rate(exposure)[0] == pytest.approx([3 * 160 / 6], rel=1e-5)
    tail = 160 / (10 + 20 + 40 + 10 + 20 + 10) * 10
    assert chain_ladder(exposure)[0] == pytest.approx([tail + 60 + 80], rel=1e-4)


def monthly(counts):
    ends = pd.date_range(end=AS_OF, periods=len(counts), freq="ME")
    cohorts = pd.DataFrame(
        {"cohort": ["a"], "units": 10**9, "in_service": ends[0] - pd.Timedelta(40, "D")}
    )
    failures = pd.DataFrame({"cohort": "a", "failure_date": ends, "count": counts})
    rules = {"as_of": AS_OF, "convention": "interval", "repaired": True}
    return Exposure.of(lifecore.make_fleet(cohorts, failures, **rules), 12)


def test_the_rivals_spread_is_that_of_the_run_rates_past_errors():
    # The rule says 10⁶ for each month after the first, and only the last has other than that.
    errors = past_errors(monthly([10**6] * 24 + [4 * 10**6]), np.array([1, 3]))
    on_paper = [(np.log(4) ** 2 + 0.4**2) / 25, (np.log(2) ** 2 + 3 * 0.4**2) / 25]
    assert errors**2 == pytest.approx(on_paper, rel=1e-3)


def test_the_rivals_interval_is_the_run_rate_widened_by_that_spread():
    exposure, horizons = monthly([10**6] * 24), np.array([12])
    found = dict(baselines([exposure], horizons, (0.9,), np.random.default_rng(0)))["past-errors"]
    half_width = stats.t.ppf(0.95, 5) * 0.4 * np.sqrt(12 / 24)
    assert found.expected == pytest.approx([12e6])
    assert np.log([found.lower[0, 0] / 12e6, found.upper[0, 0] / 12e6]) == pytest.approx(
        [-half_width, half_width], rel=0.06
    )


def test_a_window_past_the_stated_end_of_the_records_is_left_out():
    product = simulate_product(np.random.default_rng(0), months=39)
    ending = replace(product, cohorts=product.cohorts.assign(observed_to="2024-03-31"))
    assert set(replayed(ending)[1]["horizon"]) == {3}
