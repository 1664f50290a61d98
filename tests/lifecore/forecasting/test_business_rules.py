import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore.forecasting.prediction import PARTS
from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tests.fleets import AS_OF, aged, chart, every_usual, simulated
from tests.shared_data import shared

EVERY_METHOD = ("adaptive", "direct", "gpq", "calibration", "plug-in")


def plug_in(fleet, **options):
    return lifecore.forecast(fleet, methods="plug-in", families="weibull", **options).headline


def reserve(prediction):
    return dict(zip(PARTS, prediction.reserve[0].expected, strict=True))


@pytest.mark.parametrize(
    ("convention", "parameters", "next_month"),
    [("interval", (1.39370, 15.35112), 15.4004), ("exact", (2.49278, 6.69505), 28.5923)],
)
def test_the_three_month_chart_reads_as_minitab_and_weibull_do(convention, parameters, next_month):
    fleet = lifecore.make_fleet(*chart("three_months"), as_of="2010-09-30", convention=convention)
    assert tuple(lifecore.fit(fleet).parameters.values()) == pytest.approx(parameters, rel=1e-5)
    assert plug_in(fleet).counts.expected[0] == pytest.approx(next_month, abs=5e-5)


def compressor(**rules):
    return lifecore.make_fleet(
        *chart("compressor"), as_of="2024-12-31", convention="interval", **rules
    )


def test_planned_sales_give_minitabs_forecast_with_their_part_apart():
    plan = pd.read_csv(shared("nevada/compressor_sales_plan.csv")).drop(columns="product")
    fleet = compressor(sales_plan=plan)
    assert tuple(lifecore.fit(fleet).parameters.values()) == pytest.approx(
        (1.26494, 398.062), rel=1e-5
    )
    planned, sold = plug_in(fleet, horizon=5), plug_in(compressor(), horizon=5)
    published = [13.1073, 27.4930, 43.1798, 60.1892, 78.5416]
    assert planned.counts.expected[5:] == pytest.approx(published, abs=1e-4)
    assert planned.expected_unsold == pytest.approx(planned.counts.expected - sold.counts.expected)
    assert reserve(planned)["sold"] == pytest.approx(sold.counts.expected[-1])


def test_the_warranty_horizon_gives_all_remaining_claims():
    remaining = plug_in(compressor(warranty_months=12), horizon="warranty")
    assert remaining.counts.expected.size == 2 * 12
    assert remaining.counts.expected[0] == pytest.approx(11.838, abs=5e-4)
    assert remaining.counts.expected[-1] == pytest.approx(85.05, abs=5e-3)


def test_the_warranty_horizon_needs_a_warranty():
    with pytest.raises(lifecore.InputError, match="Set warranty_months"):
        lifecore.forecast(simulated(), horizon="warranty")


def test_no_method_forecasts_a_claim_after_the_last_cover_ends():
    fleet = simulated(rules={"warranty_months": 6}, units=20_000)
    result = lifecore.forecast(fleet, methods=EVERY_METHOD, families="weibull", replicates=500)
    assert len(result.predictions) == len(EVERY_METHOD)
    for prediction in result.predictions:
        assert prediction.counts.upper[5].min() > 0
        assert prediction.counts.upper[6:12].max() == 0


def test_a_fixed_cost_scales_the_counts():
    headline = lifecore.forecast(simulated(), cost_per_claim=12.5, replicates=500).headline
    for part in ("lower", "median", "expected", "upper"):
        assert getattr(headline.costs, part) == pytest.approx(12.5 * getattr(headline.counts, part))


@pytest.mark.usefixtures("level_costs")
def test_the_spread_of_costs_adds_the_variance_of_a_compound_sum():
    rng = np.random.default_rng(0)
    product = simulate_product(rng)
    claims = product.failures.loc[product.failures.index.repeat(product.failures["count"])]
    claims = claims.assign(count=1, cost=rng.lognormal(4, 1, len(claims))).reset_index(drop=True)
    fleet = lifecore.make_fleet(product.cohorts, claims, as_of=AS_OF)
    prediction, seen = plug_in(fleet, replicates=40_000, cost_trend=0), fleet.failures.cost
    counts, costs = prediction.count_draws.sum(axis=0), prediction.cost_draws.sum(axis=0)
    n = counts.mean()
    of_one = seen.var() + (seen.max() - seen.mean()) ** 2 / seen.size  # The dearest counts twice.
    variance = counts.var() * seen.mean() ** 2 + of_one * (n + n**2 / seen.size)
    assert costs.mean() == pytest.approx(n * seen.mean(), rel=0.003)
    assert costs.var() == pytest.approx(variance, rel=0.04)


def test_late_reports_are_corrected_and_the_unreported_are_counted():
    rng = np.random.default_rng(0)
    product = simulate_product(rng, units=40_000)
    claims = product.failures.loc[product.failures.index.repeat(product.failures["count"])]
    months = claims["failure_date"].to_numpy().astype("datetime64[M]") + rng.poisson(2, len(claims))
    claims = claims.assign(count=1, reported_date=(months + 1).astype("datetime64[D]") - 1)
    fleet = lifecore.make_fleet(product.cohorts, claims.reset_index(drop=True), as_of=AS_OF)
    ages = np.maximum(np.arange(49) - np.arange(1, 37)[:, None], 0)
    by_month = -40_000 * np.diff(np.exp(-weibull_hazard(1.5, 400)(ages))).sum(axis=0)
    hidden = by_month[35::-1] @ stats.poisson.sf(np.arange(36), 2)
    result = lifecore.forecast(fleet, families="weibull", replicates=1_000)
    for prediction in every_usual(result):
        assert reserve(prediction)["unreported"] == pytest.approx(hidden, rel=0.05)
        assert reserve(prediction)["sold"] == pytest.approx(by_month[36:].sum(), rel=0.05)


def test_competing_modes_are_fitted_apart_and_add_up():
    rng = np.random.default_rng(0)
    truths = {"solder": (0.6, 1e5), "wear": (3.0, 110.0)}
    parts = {
        m: simulate_product(rng, units=5_000, cumulative_hazard=weibull_hazard(*t))
        for m, t in truths.items()
    }
    failures = pd.concat(
        [part.failures.assign(mode=mode) for mode, part in parts.items()], ignore_index=True
    )
    fleet = lifecore.make_fleet(parts["wear"].cohorts, failures, as_of=AS_OF)
    result = lifecore.forecast(fleet, families="weibull", replicates=1_000)
    for mode, (shape, _) in truths.items():
        fit = result.fits[mode][0]
        assert abs(fit.parameters["shape"] - shape) < 4 * fit.standard_errors["shape"]
    for prediction in every_usual(result):
        modes = prediction.by_mode
        assert sum(one.expected for one in modes.values()) == pytest.approx(
            prediction.counts.expected
        )
        assert modes["wear"].lower[-1, 0] > modes["solder"].upper[-1, 0]
    assert list(lifecore.forecast(fleet, by_mode=False, methods="plug-in").fits) == [None]


def test_unsold_units_are_priced_by_the_modes_that_young_units_have():
    rng = np.random.default_rng(0)
    early = simulate_product(rng, cumulative_hazard=weibull_hazard(0.6, 1e5))
    late = simulate_product(rng, cumulative_hazard=weibull_hazard(4, 80))
    modes = early.failures.assign(mode="a", cost=10.0), late.failures.assign(mode="b", cost=900.0)
    plan = pd.DataFrame({"month": ["2024-01-01"], "units": [100_000]})
    fleet = lifecore.make_fleet(
        early.cohorts, pd.concat(modes, ignore_index=True), None, plan, as_of=AS_OF
    )
    counts, costs = plug_in(fleet, replicates=2_000).reserve
    assert costs.median == pytest.approx(costs.expected, rel=0.03)
    sold, unsold = costs.median[1:3] / counts.median[1:3]
    assert unsold < 100 < 700 < sold


def test_modes_too_rare_to_fit_are_taken_together():
    modes = ["a"] * 9 + ["b"] * 5 + ["c", None]
    failures = pd.DataFrame({"cohort": "x", "age": np.linspace(1, 9, 16), "mode": modes})
    fleet = lifecore.make_fleet(
        pd.DataFrame({"cohort": ["x"], "units": [900], "age": [10]}), failures
    )
    assert list(lifecore.forecast(fleet, methods="plug-in").fits) == ["a", "b + c + unknown"]


def test_repaired_units_can_claim_more_often_than_there_are_units():
    fleet = aged([("a", 10, 10)], [("a", age, 5) for age in range(1, 11)], repaired=True)
    options = {"horizon": 1, "step": 20, "families": "exponential", "levels": 0.9}
    result = lifecore.forecast(fleet, methods=EVERY_METHOD, **options)
    assert result.get("plug-in").counts.expected[0] == pytest.approx(100)
    assert result.get("plug-in").counts.upper[0, 0] == stats.poisson.ppf(0.95, 100)
    for method in ("direct", "gpq", "calibration"):
        assert result.get(method).counts.upper[0, 0] == pytest.approx(
            stats.nbinom.ppf(0.95, 50, 1 / 3), rel=0.06
        )
