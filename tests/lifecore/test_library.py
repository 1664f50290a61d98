"""The library as its users meet it: its help, and the calls that come naturally."""

import doctest
import inspect
import pickle
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import lifecore
from tests.fleets import aged, simulated, with_lots

QUICK = {"methods": "direct", "families": "weibull", "replicates": 200}


def run_examples(value, names):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(value), names, "help", None, None)
    result = doctest.DocTestRunner().run(test, clear_globs=False)
    assert (result.attempted > 0, result.failed) == (True, 0)
    return test.globs


@pytest.fixture(scope="module")
def fleet():
    return simulated()


@pytest.fixture(scope="module")
def opening():
    return run_examples(lifecore, {})


@pytest.mark.parametrize("name", lifecore.__all__)
def test_every_public_name_has_an_example_that_runs(name, opening):
    run_examples(getattr(lifecore, name), opening)


@pytest.mark.parametrize("name", [name for name in lifecore.__all__ if name.islower()])
def test_the_help_of_a_function_gives_every_parameter_and_the_result(name):
    function = getattr(lifecore, name)
    described, _, result = inspect.getdoc(function).partition("\nReturns\n-------\n")
    lines = described.partition("\nParameters\n----------\n")[2].splitlines()
    listed = [one for line in lines if line[0] != " " for one in line.split(" : ")[0].split(", ")]
    assert listed == list(inspect.signature(function).parameters)
    assert result


@pytest.mark.parametrize("function", [lifecore.forecast, lifecore.recall_risk])
def test_every_option_is_a_named_argument_with_its_default(function):
    parameters = inspect.signature(function).parameters
    for option in fields(lifecore.ForecastOptions):
        assert parameters[option.name].default == option.default


def test_options_are_given_by_name_or_as_one_object_but_not_both(fleet):
    options = lifecore.ForecastOptions(horizon=3, **QUICK)
    as_one = lifecore.forecast(fleet, options=options).to_frame()
    pd.testing.assert_frame_equal(as_one, lifecore.forecast(fleet, horizon=3, **QUICK).to_frame())
    with pytest.raises(lifecore.InputError, match="not both"):
        lifecore.forecast(fleet, horizon=6, options=options)


def test_a_whole_number_seeds_as_numpy_does(fleet):
    def draws(rng):
        risk = lifecore.recall_risk(fleet, 900, rng=rng, **QUICK).risks[0].prediction
        return [
            *lifecore.forecast(fleet, rng=rng, **QUICK).headline.count_draws[1],
            risk.count_draws.sum(),
        ]

    seeded = lifecore.forecast(fleet, rng=np.random.default_rng(42), **QUICK).headline
    assert draws(42)[:-1] == seeded.count_draws[1].tolist()
    assert draws(42) == draws(np.int64(42)) != draws(43)
    with pytest.raises(lifecore.InputError, match="whole number from 0"):
        draws(-1)


def test_the_prior_that_too_few_products_give_is_the_default_one(fleet):
    options = {"methods": "adaptive", "replicates": 200}
    given = lifecore.forecast(fleet, prior=lifecore.learn_prior([fleet]), **options).headline
    default = lifecore.forecast(fleet, prior=lifecore.Prior(), **options).headline
    assert np.array_equal(given.count_draws, default.count_draws)


@pytest.mark.parametrize("form", [lambda one: one[0], np.array, pd.Series, iter])
def test_one_value_or_an_array_does_for_a_list(fleet, form):
    def answers(give):
        lists = {"methods": give(["direct"]), "families": give(["weibull"]), "levels": give([0.9])}
        result, lives = lifecore.forecast(fleet, replicates=200, **lists), [12, 19, 31, 44, 52]
        return (
            result.to_frame().to_dict(),
            lifecore.fit_families(fleet, give(["weibull"])),
            lifecore.field_intervals(result, give([0.1]), give([6])),
            lifecore.sample_intervals(lives, give([0.9])),
            lifecore.age_estimates(lives, give([20])),
        )

    assert answers(form) == answers(list)


def test_longer_arrays_do_too():
    fleet = with_lots(1.0)
    found = lifecore.field_intervals(lifecore.forecast(fleet, **QUICK), ages=np.array([3, 6]))
    assert {one.age for one in found if one.target == "share failing"} == {3, 6}
    assert lifecore.Batch({"lot": np.array(["L1", "L2"])}).members(fleet).sum() == 6


def test_a_step_on_dates_has_no_effect_and_a_note_says_so(fleet):
    stepped, plain = (lifecore.forecast(fleet, step=step, **QUICK) for step in (3, 1))
    pd.testing.assert_frame_equal(stepped.to_frame(), plain.to_frame())
    assert (["step = 3 has no effect" in note for note in stepped.notes], plain.notes) == (
        [True],
        (),
    )
    assert lifecore.forecast(aged([("a", 500, 10)]), step=3).notes == ()


def test_a_withheld_forecast_shows_its_reason_with_one_cure():
    shown = repr(lifecore.forecast(aged([("a", 500, 10)])))
    assert shown == (
        "<Forecast of product is withheld: There are no failures yet. "
        "If you know the Weibull shape, set shape (--shape).>"
    )


def test_a_result_can_go_to_another_process():
    answer = lifecore.recall_risk(with_lots(3.0, units=100), scan=True, mode="seal", replicates=200)
    before = answer.forecast.to_frame()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(answer)).forecast.to_frame(), before)
