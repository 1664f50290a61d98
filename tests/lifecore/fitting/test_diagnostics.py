import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from lifecore.fitting.fits import fit
from lifecore.fitting.life_table import LifeTable
from lifecore.fitting.nevada import Nevada
from lifecore.fitting.nonparametric import nonparametric
from lifecore.fleet.exposure import Exposure
from lifecore.imputation.make_fleet import make_fleet
from lifecore.simulated.cohorts import simulate_product

RUNNING = np.nan


def test_exact_failures_give_the_kaplan_meier_estimate():
    # At risk: 6 at age 1; 5 at age 2, where one more is censored; 2 at age 4.
    table = LifeTable.from_rows([1, 2, 2, 3, 4, 5], [1, 2, RUNNING, RUNNING, 4, RUNNING])
    steps = nonparametric(table)
    assert steps.ages == pytest.approx([1, 2, 4])
    assert steps.share_failed == pytest.approx([1 / 6, 1 - 5 / 6 * 4 / 5, 1 - 2 / 3 * 1 / 2])
    assert steps.plotting_positions() == pytest.approx([1 / 12, 1 / 4, 1 / 2])


def test_a_late_entry_is_at_risk_only_after_its_age_of_entry():
    # At age 2, the two seen from new. At age 3, one of them and the three that entered at 2.
    table = LifeTable.from_rows([2, 5, 3, 5], [2, RUNNING, 3, RUNNING], [1, 1, 1, 2], [0, 0, 2, 2])
    steps = nonparametric(table)
    assert steps.share_failed == pytest.approx([1 / 2, 1 - 1 / 2 * 3 / 4])
    assert steps.start == 0


def test_with_no_unit_seen_from_new_the_fit_supplies_the_unseen_share():
    table = LifeTable.from_rows([10, 12], [12, RUNNING], [1, 3], 10)
    steps, exponential = nonparametric(table), fit(table, "exponential")
    assert (steps.start, *steps.share_failed) == pytest.approx((10, 1 / 4))
    # The fit has survival 3/4 over two units of age, so (3/4)^6 by age 12.
    assert steps.plotting_positions(exponential.curve) == pytest.approx([1 - 0.75**6], rel=1e-5)


def test_a_failure_in_a_tiny_early_risk_set_does_not_decide_all_later_steps():
    # The one unit seen from new fails at 1, which would put the whole distribution there.
    table = LifeTable.from_rows([1, 6, 9], [1, 6, RUNNING], [1, 5, 45], [0, 4, 4])
    steps = nonparametric(table)
    assert (steps.start, *steps.ages, *steps.share_failed) == pytest.approx((4, 6, 5 / 50))


def test_overlapping_intervals_give_turnbulls_estimate():
    # The likelihood p·q²·(p + q)³·r⁴ has r = 4/10, and p : q = 1 : 2.
    table = LifeTable.from_rows([0, 1, 0, 2], [1, 2, 2, RUNNING], [1, 2, 3, 4])
    steps = nonparametric(table)
    assert steps.ages == pytest.approx([1, 2])
    assert steps.plotting_positions() == pytest.approx([0.2, 0.6])


@pytest.mark.parametrize("seed", range(3))
def test_the_estimate_maximises_the_truncated_interval_likelihood(seed):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 3, 80)
    lower = entry + rng.integers(0, 4, 80)
    upper = np.where(rng.random(80) < 0.5, lower + rng.integers(1, 4, 80), RUNNING)

    def deviance(alive):
        at_upper = np.where(np.isnan(upper), 0, alive[np.nan_to_num(upper).astype(int)])
        return -np.log((alive[lower] - at_upper + 1e-300) / alive[entry]).sum()

    best = optimize.minimize(
        lambda hazard: deviance(np.append(1, np.cumprod(1 - hazard))),
        np.full(8, 0.2),
        bounds=[(1e-9, 1 - 1e-9)] * 8,
    )
    steps = nonparametric(LifeTable.from_rows(lower, upper, 1, entry))
    failed = np.append(0, steps.share_failed)[np.searchsorted(steps.ages, np.arange(9) + 1e-6)]
    assert deviance(1 - failed) == pytest.approx(best.fun, abs=1e-3)


def test_without_failures_there_are_no_steps():
    assert nonparametric(LifeTable.from_rows([5], [RUNNING], 10)).plotting_positions().size == 0


def test_a_cell_expects_the_hazard_times_its_unit_months():
    cohorts = {"cohort": ["jan", "feb"], "units": [100, 50]}
    cohorts["in_service"] = ["2024-01-01", "2024-02-01"]
    failures = {"cohort": ["jan", "jan", "feb"], "count": [10, 4, 6]}
    failures["failure_date"] = ["2024-02-29", "2024-03-31", "2024-03-31"]
    fleet = make_fleet(
        pd.DataFrame(cohorts), pd.DataFrame(failures), as_of="2024-03-31", convention="interval"
    )
    exponential = fit(fleet, "exponential")
    chart = Nevada.of_covers([(Exposure.of(fleet), [exponential.curve])])
    assert chart.actual.tolist() == [[10, 4], [0, 6]]
    # A failed unit counts for half of its month.
    unit_months = np.array([[95, 88], [0, 47]])
    assert chart.expected == pytest.approx(unit_months / exponential.parameters["scale"])
    assert np.isnan(chart.residuals).tolist() == [[False, False], [True, False]]


def test_on_the_age_clock_a_weibull_fit_expects_as_many_failures_as_there_were():
    cohorts = pd.DataFrame({"cohort": ["a", "b"], "units": [40, 60], "age": [900.0, 400.0]})
    failures = pd.DataFrame({"cohort": list("aaaab"), "age": [100.0, 450.0, 700.0, 880.0, 390.0]})
    fleet = make_fleet(cohorts, failures)
    chart = Nevada.of_covers([(Exposure.of(fleet), [fit(fleet).curve])])
    assert chart.actual.sum(axis=1).tolist() == [1, 4]
    # That is the likelihood equation of the Weibull's scale.
    assert chart.expected.sum() == pytest.approx(5, rel=1e-5)


def test_a_bad_cohort_stands_out_of_residuals_that_are_otherwise_standard():
    made = simulate_product(
        np.random.default_rng(0), units=50_000, factor=lambda cohort, _: 1 + 0.5 * (cohort == 20)
    )
    fleet = make_fleet(made.cohorts, made.failures, as_of="2023-12-31")
    residuals = Nevada.of_covers([(Exposure.of(fleet), [fit(fleet).curve])]).residuals
    assert np.nanargmax(np.nanmean(residuals, axis=1)) == 20
    assert np.nanstd(np.delete(residuals, 20, axis=0)) == pytest.approx(1, abs=0.1)


def test_26_years_are_shown_by_calendar_year_and_lose_no_failure():
    made = simulate_product(
        np.random.default_rng(0), first_month="1998-05", cohorts=312, months=312
    )
    fleet = make_fleet(made.cohorts, made.failures, as_of="2024-04-30")
    chart = Nevada.of_covers([(Exposure.of(fleet), [fit(fleet).curve])])
    years = made.failures.groupby(made.failures["failure_date"].dt.year)["count"].sum()
    assert chart.actual.sum(axis=0).tolist() == years.tolist()
