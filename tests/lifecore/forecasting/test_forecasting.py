import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore.simulated.cohorts import simulate_product
from tests.fleets import aged, example, simulated


def test_a_default_run_gives_the_headline_first_and_rivals_with_fewer_replicates():
    result = lifecore.forecast(simulated())
    best = result.fits[None][0]
    near = {one.family for one in result.fits[None] if one.ok and one.aic <= best.aic + 4}
    direct = {one.family: one.replicates for one in result.predictions if one.method == "direct"}
    assert result.headline.method == "adaptive"
    assert {one.method for one in result.predictions} == {"adaptive", "direct", "gpq", "plug-in"}
    assert (set(direct), direct[best.family], min(direct.values())) == (near, 10_000, 1_000)
    frame = result.to_frame()
    assert len(frame) == len(result.predictions) * 2 * 12 * 3
    assert frame["period_end"].max() == pd.Timestamp("2024-12-31")


def test_without_a_calendar_the_headline_is_direct_and_says_why():
    result = lifecore.forecast(example("heat_exchanger"), replicates=500)
    assert result.headline.method == "direct"
    assert "needs a calendar history" in result.reason


def test_gpq_says_that_it_does_not_apply_to_the_gamma():
    fleet = simulated()
    result = lifecore.forecast(fleet, methods="gpq", families=("gamma", "weibull"), replicates=200)
    assert result.headline.family == "weibull"
    with pytest.raises(lifecore.WithheldError, match="GPQ does not apply to the gamma"):
        result.get("gpq", "gamma")
    with pytest.raises(lifecore.InputError, match="GPQ does not apply to gamma"):
        lifecore.forecast(fleet, methods="gpq", families="gamma")


def test_a_family_that_fails_does_not_stop_the_others():
    families = ("two-weibull", "lognormal")
    result = lifecore.forecast(example("heat_exchanger"), families=families, replicates=500)
    assert {one.family for one in result.predictions} == {"lognormal"}
    assert any("needs 12 failures" in one.reason for one in result.refusals)


@pytest.mark.parametrize(
    "failures", [[], [("a", 3, 1)], [("a", 3, 1), ("a", 7, 1)], [("a", 10, 3)]]
)
def test_too_little_evidence_withholds_the_forecast_with_a_reason(failures):
    result = lifecore.forecast(aged([("a", 500, 10)], failures))
    assert result.headline is None
    with pytest.raises(lifecore.WithheldError, match="failure"):
        result.to_frame()


def test_records_that_stop_long_before_the_as_of_date_are_withheld():
    stale = simulated(as_of="2026-06-30")
    assert "No failure is recorded after 2024-12-31" in lifecore.forecast(stale).reason
    assert lifecore.forecast(stale, withhold_stale=False, methods="plug-in").headline is not None


def test_records_that_state_their_end_are_not_read_past_it():
    product = simulate_product(np.random.default_rng(0), months=36)
    cohorts = product.cohorts.assign(observed_to="2023-12-31")
    result = lifecore.forecast(lifecore.make_fleet(cohorts, product.failures, as_of="2024-01-31"))
    assert result.headline is None
    assert "--as-of 2023-12-31" in result.reason


def test_a_fleet_with_no_unit_left_forecasts_none():
    fleet = aged([("a", 9, 10)], [("a", age, 1) for age in (1, 2, 4, 5, 7, 8)], [("a", 9, 3)])
    assert lifecore.forecast(fleet).to_frame()[["expected", "upper"]].to_numpy().max() == 0


@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 0},
        {"horizon": 601},
        {"horizon": 2.5},
        {"step": float("nan")},
        {"levels": (90,)},
        {"replicates": 5},
        {"methods": "best"},
        {"families": "normal"},
        {"cost_per_claim": -1},
        {"horizon": 600, "replicates": 1_000_000},
    ],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(lifecore.InputError):
        lifecore.forecast(example("heat_exchanger"), **options)


def redated(change, as_of="2023-12-31"):
    product = simulate_product(np.random.default_rng(0), daily=True)
    failures = product.failures.assign(failure_date=change(product.failures["failure_date"]))
    return lifecore.make_fleet(product.cohorts, failures.dropna(), as_of=as_of)


@pytest.mark.parametrize(
    ("change", "as_of", "words"),
    [
        (lambda days: days + pd.offsets.QuarterEnd(0), "2023-12-31", "only every 3 months"),
        (lambda days: days + pd.offsets.YearEnd(0), "2023-12-31", "only every 12 months"),
        (lambda days: days + pd.offsets.MonthEnd(0), "2023-12-05", "monthly totals"),
        (lambda days: days.where(days < "2023-07-01"), "2023-12-31", "after 2023-06-30"),
    ],
    ids=["by quarter", "by year", "by month, in mid-month", "claims stop while sales go on"],
)
def test_records_that_would_mislead_are_withheld(change, as_of, words):
    result = lifecore.forecast(redated(change, as_of))
    assert result.headline is None
    assert words in result.reason


def test_a_product_that_fails_only_in_summer_is_forecast_for_summer():
    def summer(_, month):
        return 1.0 * np.isin(month % 12, range(4, 9))

    model = {"first_month": "2016-01", "cohorts": 96, "months": 111, "factor": summer}
    product = simulate_product(np.random.default_rng(0), **model)
    fleet = lifecore.make_fleet(product.cohorts, product.failures, as_of="2024-03-31")
    later = product.failures[product.failures["failure_date"] > "2024-03-31"]
    counts = lifecore.forecast(fleet, methods="adaptive", replicates=2_000).headline.counts
    assert counts.lower[-1, 1] <= later["count"].sum() <= counts.upper[-1, 1]
    assert counts.median[:12].argmax() in range(1, 6)


@pytest.mark.slow
def test_on_the_age_clock_the_headline_holds_though_the_family_is_unknown():
    rng, ages, held = np.random.default_rng(0), np.arange(1.0, 13), 0
    for _ in range(30):
        life = 560 * rng.weibull(1.3, (12, 800))
        cohort, unit = np.nonzero(life <= ages[:, None])
        failures = list(zip(cohort, life[cohort, unit], np.ones(unit.size, int), strict=True))
        fleet = aged([(k, 800, age) for k, age in enumerate(ages)], failures)
        options = {"horizon": 1, "step": 36, "levels": 0.9, "replicates": 300, "methods": "direct"}
        counts = lifecore.forecast(fleet, **options).headline.counts
        truth = np.sum((life > ages[:, None]) & (life <= ages[:, None] + 36))
        held += counts.lower[0, 0] <= truth <= counts.upper[0, 0]
    assert held >= stats.binom.ppf(0.01, 30, 0.85)
