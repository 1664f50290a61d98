"""The examples of Tian, Meng, Nordman and Meeker, "Predicting the Number of Future Events"."""

import pytest

import lifecore
from tests.fleets import example, total_bounds
from tests.paper_examples import EXAMPLES, assert_bounds

METHODS = ("plug-in", "direct", "gpq", "calibration")


def forecast(name, **options):
    case = EXAMPLES[name]
    options = {"families": "weibull", "methods": METHODS, "levels": (0.8, 0.9)} | options
    return lifecore.forecast(example(name), horizon=case.horizon, step=case.step, **options)


@pytest.mark.parametrize("name", EXAMPLES)
def test_estimates_and_bounds_are_the_papers(name):
    case = EXAMPLES[name]
    result = forecast(name, replicates=case.replicates, methods=tuple(case.bounds))
    fitted = tuple(result.fits[None][0].parameters.values())
    assert fitted == pytest.approx(case.parameters, rel=1e-5)
    for method, bounds in case.bounds.items():
        assert result.get(method).counts.expected[-1] == pytest.approx(case.expected, rel=2e-5)
        assert_bounds(total_bounds(result.get(method)), bounds, exact=method == "plug-in")


def test_calibration_is_withheld_for_the_heat_exchanger_and_stops_nothing_else():
    result = forecast("heat_exchanger")
    with pytest.raises(lifecore.WithheldError, match="Calibration breaks down"):
        result.get("calibration")
    assert [one.method for one in result.predictions] == ["direct", "gpq", "plug-in"]


def test_grouped_replicates_of_the_heat_exchanger_give_other_bounds():
    result = forecast("heat_exchanger", resampling="grouped", replicates=150_000)
    assert total_bounds(result.get("direct")) == pytest.approx([24, 36, 1420, 2490], rel=0.06)
    assert total_bounds(result.get("gpq")) == pytest.approx([30, 39, 1310, 3750], rel=0.06)
    assert result.get("direct").dropped / 150_000 == pytest.approx(0.06, abs=0.005)


def test_families_that_fit_alike_are_shown_side_by_side():
    result = lifecore.forecast(example("heat_exchanger"), horizon=7)
    expected = {one.family: one.counts.expected[-1] for one in result.predictions}
    assert (result.headline.method, result.headline.family) == ("direct", "average")
    assert expected["frechet"] < expected["average"] < expected["weibull"]
    assert (expected["lognormal"], expected["frechet"]) == pytest.approx((91.786, 66.250), abs=5e-4)
    assert result.get("direct", "lognormal").replicates == 1_000
