from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lifecore
from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.prior import Prior
from lifecore.fitting import solver
from lifecore.fleet.exposure import Exposure
from lifecore.portfolio.prior import learn_prior
from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tests.fleets import AS_OF, book, known, reserve, simulated, to_come


def forecast_and_truth(**model):
    product = simulate_product(np.random.default_rng(0), **{"units": 20_000} | model)
    fleet = lifecore.make_fleet(product.cohorts, product.failures, as_of=AS_OF)
    later = product.failures[product.failures["failure_date"] > AS_OF]
    result = lifecore.forecast(
        fleet,
        methods=("adaptive", "direct"),
        families="weibull",
        replicates=2_000,
        withhold_absurd=False,
    )
    return result, later.groupby("failure_date")["count"].sum().to_numpy()


@pytest.mark.parametrize(
    "model",
    [
        {"factor": lambda _, month: np.where(month >= 28, 2.0, 1.0)},
        {"factor": lambda _, month: np.exp(0.5 * np.cos(month * np.pi / 6 + 1))},
        {"factor": lambda cohort, _: np.where((cohort > 26) & (cohort < 30), 8.0, 1.0)},
        {"cumulative_hazard": lambda age: age / 1_500 + (age / 75) ** 5},
    ],
    ids=["step", "season", "bad batch", "wear-out"],
)
def test_it_follows_what_one_fixed_curve_misses(model):
    result, truth = forecast_and_truth(**model)
    adaptive, direct = (
        np.abs(result.get(method).counts.median[:12] / truth - 1).mean()
        for method in ("adaptive", "direct")
    )
    assert adaptive < 0.07
    assert adaptive < direct / 2


def test_a_steep_weibull_is_not_blamed_on_the_older_builds():
    model = {"first_month": "2023-01", "cohorts": 12, "months": 24, "units": 200_000}
    result, truth = forecast_and_truth(cumulative_hazard=weibull_hazard(6.0, 36), **model)
    assert result.headline.counts.expected[-1] == pytest.approx(truth.sum(), rel=0.3)


def test_steep_wear_in_a_young_fleet_is_not_shrunk_toward_the_usual_shape():
    made = book(shape=4, months=8, units=200_000, yearly_rate=0.002)
    costs = reserve(known(made), withhold_absurd=False).headline.costs
    assert 0.6 < costs.expected[-1] / to_come(made) < 1 / 0.6


def test_on_a_large_steady_fleet_it_agrees_with_the_direct_bootstrap():
    result, _ = forecast_and_truth()
    adaptive, direct = (result.get(method).counts for method in ("adaptive", "direct"))
    assert adaptive.median[-1] == pytest.approx(direct.median[-1], rel=0.02)


def test_the_sources_of_variance_add_up_and_drift_leads_on_a_drifting_fleet():
    rate = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.12, 48)))
    headline = forecast_and_truth(factor=lambda _, month: rate[month])[0].headline
    sources = {name: values[-1] for name, values in headline.variance.items()}
    assert list(sources) == ["chance", "parameters", "family", "drift"]
    assert sum(sources.values()) == pytest.approx(headline.count_draws.sum(axis=0).var(), rel=0.2)
    assert max(sources, key=sources.get) == "drift"


def test_a_product_without_failures_learns_from_the_portfolio():
    peers = [simulated(seed, cumulative_hazard=weibull_hazard(1.0, 1_000)) for seed in range(6)]
    cohorts = pd.DataFrame({"cohort": ["a"], "units": [1_000], "in_service": ["2023-12-30"]})
    new = lifecore.make_fleet(cohorts, as_of=AS_OF)
    assert lifecore.forecast(new).headline is None
    assert learn_prior(peers[:2]) is None
    learnt = lifecore.forecast(new, prior=learn_prior(peers)).headline
    assert learnt.method == "adaptive"
    assert learnt.counts.median[-1] == pytest.approx(12, rel=0.35)


@pytest.mark.slow
def test_twenty_six_years_of_history_give_a_forecast_that_holds():
    span = {"first_month": "1998-01", "cohorts": 312, "months": 324, "units": 500}
    held = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        rate = np.exp(np.cumsum(rng.normal(0, 0.04, 324)))
        product = simulate_product(rng, factor=lambda _, month, rate=rate: rate[month], **span)
        fleet = lifecore.make_fleet(product.cohorts, product.failures, as_of=AS_OF)
        options = {"families": "exponential", "levels": 0.9, "replicates": 1_000}
        counts = lifecore.forecast(fleet, methods="adaptive", **options).headline.counts
        truth = product.failures.query("failure_date > @AS_OF")["count"].sum()
        held.append(counts.lower[-1, 0] <= truth <= counts.upper[-1, 0])
        assert counts.upper[-1, 0] < 2 * counts.lower[-1, 0]
    assert sum(held) >= stats.binom.ppf(0.01, 10, 0.9)


def unfinished(monkeypatch, which):
    """The solver gives up on the age curves whose starting values `which` picks."""

    def maximize(evaluate, start, *limits):
        found = solver.maximize(evaluate, start, *limits)
        return replace(found, theta=found.theta + 9, converged=[False]) if which(start) else found

    monkeypatch.setattr("lifecore.adaptive.regression.maximize", maximize)


@pytest.mark.parametrize(
    "which",
    [lambda start: len(start) == 3, lambda start: len(start) > 3 and np.any(start == 1)],
    ids=["wear-out itself", "its family"],
)
def test_a_curve_whose_fit_is_unfinished_is_left_out(monkeypatch, which):
    options = {"methods": "adaptive", "replicates": 5_000}
    without = lifecore.forecast(simulated(), prior=Prior(wear_out=0), **options).headline.counts
    unfinished(monkeypatch, which)
    counts = lifecore.forecast(simulated(), **options).headline.counts
    assert counts.median[-1] == pytest.approx(without.median[-1], rel=0.01)
    assert counts.upper[-1, 0] == pytest.approx(without.upper[-1, 0], rel=0.02)


@pytest.mark.parametrize("cohort_effects", [True, False])
def test_with_no_finished_fit_nothing_rests_on_an_age_curve(monkeypatch, cohort_effects):
    unfinished(monkeypatch, lambda _: True)
    fleet, prior = simulated(), Prior(cohort_effects=cohort_effects)
    result = lifecore.forecast(fleet, families="weibull", replicates=200, prior=prior)
    assert (result.headline.method, "converge" in result.reason) == ("direct", True)
    assert learn_prior([fleet] * 3) is None
    with pytest.raises(lifecore.WithheldError, match="did not converge"):
        lifecore.scan_batches(fleet)


def test_the_posterior_is_the_mixture_of_every_variants_normal():
    fleet = known(book(0, months=20))
    model = AdaptiveModel.fit(Exposure.of(fleet), fleet.failures, Prior())
    effect, means, squares = model.calendar_effect, [], []
    for variant, family in enumerate(effect.family):
        learnt, rest = np.hsplit(model.errors[family], [6])
        means.append(model.coefficients[family] + learnt @ effect.mean[-6:, variant])
        covariance = learnt @ effect.covariance[-6:, -6:, variant] @ learnt.T + rest @ rest.T
        squares.append(covariance.diagonal() + means[-1] ** 2)
    weights = special.softmax(effect.log_weight)
    mean, spread = model.posterior()
    assert mean == pytest.approx(weights @ means)
    assert spread == pytest.approx(np.sqrt(weights @ squares - mean**2))


def test_a_hazard_that_falls_steeply_in_the_first_days_gives_new_units_their_due():
    rng, units = np.random.default_rng(0), 600_000
    sold = np.datetime64("2023-01-01") + rng.integers(0, 365, units)
    days = 730.5 * (rng.exponential(size=units) / 0.05) ** (1 / 0.3)
    names, sizes = np.unique(sold, return_counts=True)
    cohorts = pd.DataFrame({"cohort": names.astype(str), "in_service": names, "units": sizes})
    failed = days < 365
    claims = {
        "cohort": sold[failed].astype(str),
        "failure_date": sold[failed] + days[failed].astype(int),
    }
    fleet = lifecore.make_fleet(
        cohorts, pd.DataFrame(claims), as_of="2023-12-31", warranty_months=12
    )
    accruals = lifecore.reserve(fleet, methods="adaptive", replicates=500).accruals()
    assert accruals["claims_per_unit"][0] == pytest.approx(-np.expm1(-0.05 * 0.5**0.3), rel=0.04)
