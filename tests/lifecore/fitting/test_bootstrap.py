import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore import LifeTable
from lifecore.fitting.bootstrap import bootstrap
from lifecore.fitting.risk_sets import RiskSets
from lifecore.fitting.solver import maximize
from lifecore.simulated.cohorts import weibull_hazard
from tests.fleets import aged, example, simulated
from tests.shared_data import shared


def replicated(table, family="weibull", replicates=4_000, **options):
    fit = lifecore.fit(table, family)
    found = bootstrap(table, fit.curve, replicates, np.random.default_rng(0), **options)
    values = fit.curve.family.parameters(found.replicates.theta, fit.curve.centre)
    return fit, found, dict(zip(fit.parameters, values, strict=True))


def drawn_table(family, share_failed):
    truth = {"gamma": stats.gamma(2), "inverse-gaussian": stats.invgauss(0.3)}
    life = truth.get(family, stats.weibull_min(1.5)).rvs(
        int(3_000 / share_failed), random_state=np.random.default_rng(0)
    )
    end = np.quantile(life, share_failed)
    return LifeTable.from_rows(np.minimum(life, end), np.where(life <= end, life, np.nan))


@pytest.mark.parametrize("share_failed", [0.05, 0.9])
@pytest.mark.parametrize("family", ["weibull", "exponential", "gamma"])
def test_with_many_failures_replicates_spread_as_the_information_says(family, share_failed):
    fit, found, values = replicated(drawn_table(family, share_failed), family)
    assert found.dropped == 0
    for name, drawn in values.items():
        assert np.std(drawn) == pytest.approx(fit.standard_errors[name], rel=0.05)
        assert np.median(drawn) == pytest.approx(fit.parameters[name], abs=0.1 * np.std(drawn))


@pytest.mark.parametrize(
    ("name", "resampling"), [("power_transformer", "exact"), ("turbine_wheel", "weights")]
)
def test_truncated_and_once_inspected_units_give_no_more_than_they_know(name, resampling):
    rows = pd.read_csv(shared(f"life_tables/{name}.csv"))
    table = LifeTable.from_rows(rows.lower, rows.upper, rows["count"], rows.get("truncated_at", 0))
    fit, found, values = replicated(table)
    assert found.resampling == resampling
    assert np.std(values["shape"]) == pytest.approx(fit.standard_errors["shape"], rel=0.1)


def test_replicates_match_those_of_simulating_every_unit():
    rng, units, end = np.random.default_rng(1), 30, 1.2

    def table(shape, scale):
        life = scale * rng.weibull(shape, units)
        return LifeTable.from_rows(np.minimum(life, end), np.where(life <= end, life, np.nan))

    fit, _, values = replicated(table(2.0, 1.0))
    slow = [lifecore.fit(table(*fit.parameters.values())).parameters["shape"] for _ in range(500)]
    assert stats.ks_2samp(values["shape"], slow).pvalue > 0.001


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "exponential"])
@pytest.mark.parametrize(
    ("units", "scale"), [(200, 400), (2_000, 400), (10**7, 400), (200, 40)], ids=str
)
def test_a_replicate_lies_within_a_fiftieth_of_an_error_of_its_own_maximum(family, units, scale):
    table = LifeTable.from_fleet(
        simulated(units=units, cumulative_hazard=weibull_hazard(1.5, scale))
    )
    fit, found, values = replicated(table, family, replicates=1_000)
    cells = RiskSets.cut(table, fit.curve, grouped=True)
    failed, at_risk = np.broadcast_arrays(*cells.draw(1_000, np.random.default_rng(0)))
    start, end, name = cells.edges[:-1], cells.edges[1:], next(iter(values))
    assert (found.resampling, found.dropped) == ("grouped", 0)
    for number in (*range(4), values[name].argmin(), values[name].argmax()):
        counts = np.append(failed[:, number], at_risk[:, number] - failed[:, number])
        own = LifeTable.from_rows(
            np.append(start, end), np.append(end, end * np.nan), counts, np.tile(start, 2)
        )
        slow = lifecore.fit(own, family)
        assert abs(slow.parameters[name] - values[name][number]) < 0.02 * slow.standard_errors[name]


def test_with_many_failures_next_to_no_replicate_is_refitted_on_its_cells(monkeypatch):
    refitted = []

    def counting(evaluate, start, problems, *rest):
        refitted.append(problems)
        return maximize(evaluate, start, problems, *rest)

    monkeypatch.setattr("lifecore.fitting.bootstrap.maximize", counting)
    assert len(replicated(LifeTable.from_fleet(simulated()))[1].replicates) == 4_000
    assert sum(refitted) < 40


def test_looked_up_counts_are_binomial():
    at_risk, chance = np.array([40.0, 3e6]), np.array([0.02, 0.004])
    cells = RiskSets(np.arange(3.0), at_risk, np.zeros(2), chance)
    failed, _ = cells.draw(400_000, np.random.default_rng(0))
    for drawn, n, p in zip(failed, at_risk, chance, strict=True):
        values, counts = np.unique(drawn, return_counts=True)
        gap = np.cumsum(counts) / drawn.size - stats.binom.cdf(values, n, p)
        assert np.abs(gap).max() < 1 / 4096 + 2 / np.sqrt(drawn.size)


def test_grouping_the_heat_exchanger_drops_six_percent_so_auto_keeps_exact_ages():
    table = LifeTable.from_fleet(example("heat_exchanger"))
    assert replicated(table, resampling="grouped")[1].dropped / 4_000 == pytest.approx(
        0.06, abs=0.015
    )
    assert replicated(table)[1].resampling == "exact"


def test_a_bootstrap_that_loses_too_many_replicates_is_withheld():
    table = LifeTable.from_fleet(aged([("a", 500, 10)], [("a", 3, 1), ("a", 8, 1)]))
    with pytest.raises(lifecore.WithheldError, match="replicates have no estimate"):
        replicated(table)
