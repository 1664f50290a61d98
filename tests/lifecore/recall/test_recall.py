from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore import Batch
from lifecore.simulated.cohorts import simulate_product
from tests.fleets import AS_OF, aged, every_usual, example, with_lots

LOT = Batch({"lot": ["L5"]})


def test_the_bearing_cage_risks_are_the_known_ones():
    options = {"horizon": 1, "step": 300, "families": "weibull"}
    answer = lifecore.recall_risk(example("bearing_cage"), 10, **options)
    risks = {risk.prediction.method: risk for risk in answer.risks}
    assert answer.risks[0] is risks["direct"]
    assert risks["plug-in"].probability == pytest.approx(0.0146, abs=5e-5)
    assert risks["direct"].probability == pytest.approx(0.097, abs=0.01)
    assert risks["direct"].monte_carlo_error == pytest.approx(0.003, abs=3e-4)
    assert (risks["plug-in"].upper_bound(0.9), risks["plug-in"].upper_bound(0.95)) == (8, 9)


def test_the_plug_in_risk_and_the_decision_are_binomial():
    fleet = aged([("a", 1_010, 10)], [("a", 5, 10)])
    options = {"horizon": 2, "step": 10, "families": "exponential", "methods": "plug-in"}
    answer = lifecore.recall_risk(
        fleet, threshold_share=0.02, recall_cost=3, failure_cost=120, **options
    )
    chances = -np.expm1(-np.array([10, 20]) * 10 / 10_050)
    risk = answer.risks[0]
    assert answer.threshold == 20
    assert risk.by_period == pytest.approx(stats.binom.sf(20, 1_000, chances))
    assert risk.curve == pytest.approx(stats.binom.sf(risk.thresholds, 1_000, chances[1]))
    assert answer.decision.recall_cost == 3_000
    assert answer.decision.wait_cost == pytest.approx(120 * 1_000 * chances[1])
    assert answer.decision.recall_cheaper == pytest.approx(stats.binom.sf(25, 1_000, chances[1]))


@pytest.mark.parametrize("threshold", [0, 50_000])
def test_a_simulated_probability_is_never_certain(threshold):
    answer = lifecore.recall_risk(with_lots(1.0), threshold, methods="direct", replicates=999)
    assert min(answer.risks[0].probability, 1 - answer.risks[0].probability) == pytest.approx(
        0.0005
    )


def test_a_batch_with_few_failures_borrows_the_shape_of_the_rest():
    answer = lifecore.recall_risk(with_lots(3.0, units=100), 10, batch=LOT, replicates=1_000)
    assert answer.comparison.failures < 20
    assert answer.borrowed_shape
    usual = 300 * ((34 / 400) ** 1.5 - (22 / 400) ** 1.5)
    assert tuple(risk.prediction for risk in answer.risks) == every_usual(answer.forecast)
    for risk in answer.risks:
        expected = risk.prediction.counts.expected[-1]
        assert 0.5 < expected / (usual * answer.comparison.shrunk_ratio) < 2


def test_a_scan_answers_for_the_worst_batch():
    answer = lifecore.recall_risk(with_lots(3.0), scan=True, replicates=500)
    assert set(answer.forecast.fleet.attributes["lot"]) == {"L5"}
    assert not answer.borrowed_shape
    assert answer.risks[0].probability > 0.95


def test_one_mode_counts_only_its_own_failures():
    fleet = with_lots(1.0)
    answer = lifecore.recall_risk(fleet, 10, mode="seal", methods="plug-in")
    assert (
        answer.forecast.fleet.failure_count
        == fleet.failures.count[fleet.failures.mode == "seal"].sum()
    )
    assert answer.at_risk == fleet.at_risk.sum()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"batch": Batch({"lot": ["B7"]})}, "The values of lot are: L1, L10"),
        ({"batch": Batch({"site": ["x"]})}, "It has: cohort, lot"),
        ({"batch": Batch({}, date(2030, 1, 1))}, "entered service from 2021-01-01 to 2023-12-01"),
        ({"mode": "rust"}, "The modes are: motor, seal"),
        ({"threshold_share": 0.1}, "not both"),
        ({"recall_cost": 5.0, "replicates": 100}, "cost of a field failure"),
        ({"failure_cost": 5.0}, "cost of recalling a unit"),
    ],
)
def test_a_question_that_cannot_be_answered_says_what_would_do(options, words):
    with pytest.raises(lifecore.InputError, match=words):
        lifecore.recall_risk(with_lots(1.0), 10, **options)


def test_a_batch_too_young_to_tell_is_forecast_as_typical():
    product = simulate_product(np.random.default_rng(0), daily=True)
    young = pd.DataFrame(
        {"cohort": ["new"], "units": 2_000, "in_service": pd.Timestamp("2023-12-28")}
    )
    cohorts = pd.concat([product.cohorts.drop(columns="product"), young], ignore_index=True)
    fleet = lifecore.make_fleet(cohorts, product.failures.drop(columns="product"), as_of=AS_OF)
    answer = lifecore.recall_risk(fleet, 50, batch=Batch({"cohort": ["new"]}), replicates=1_000)
    assert tuple(risk.prediction for risk in answer.risks) == every_usual(answer.forecast)
    for risk in answer.risks:
        assert risk.prediction.counts.expected[-1] == pytest.approx(2_000 * 0.03**1.5, rel=0.35)
        assert risk.probability < 0.1


def test_units_that_another_mode_takes_first_cannot_fail_by_this_one():
    rng = np.random.default_rng(0)
    fire, wear = rng.exponential(200, 24_000), rng.exponential(15, 24_000)
    life = np.minimum(fire, wear)
    failures = pd.DataFrame(
        {"cohort": "a", "age": life, "mode": np.where(fire < wear, "fire", "wear")}
    )
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 24_000, "age": 6})
    fleet = lifecore.make_fleet(cohorts, failures[life <= 6])
    answer = lifecore.recall_risk(
        fleet, 900, mode="fire", horizon=24, families="exponential", replicates=500
    )
    truth = np.sum(life > 6) * 15 / 215 * -np.expm1(-24 * (1 / 200 + 1 / 15))
    assert tuple(risk.prediction for risk in answer.risks) == every_usual(answer.forecast)
    for risk in answer.risks:
        assert risk.prediction.counts.median[-1] == pytest.approx(truth, rel=0.15)
