from datetime import date

import numpy as np
import pandas as pd
import pytest

from lifecore.errors import InputError
from lifecore.records.product import Records
from lifecore.simulated.cohorts import simulate_product
from tasks.intake.database.source_data import SetAsideRow
from tasks.jobs import run
from tasks.jobs.backtest import end_of_records
from tasks.jobs.from_stored import recompute
from tasks.jobs.product_job import ProductJob
from tasks.jobs.request import BacktestOptions, RecallOptions, Request
from tasks.jobs.run import assemble, compute
from tests.jobs import AS_OF, frames, newcomer, product


def test_chunking_order_and_recomputing_change_nothing(job_for):
    extra = (SetAsideRow("a", "row 3", "bad", "{}"),), (("a", "2 repeat claims"),)
    portfolio = [product(name, seed) for seed, name in enumerate("abc")] + [newcomer()]
    job = job_for(portfolio, extra=extra, cost_per_claim=0.1)
    whole = assemble(job, [compute(job.products)])
    for other in (
        assemble(job, [compute([one]) for one in reversed(job.products)]),
        recompute(job.identity, whole.tables["inputs"]),
    ):
        assert all(table.equals(other.tables[name]) for name, table in whole.tables.items())
    assert len(whole.tables["set_aside_rows"]) == 1


def test_a_product_alone_gets_the_forecast_that_it_gets_among_the_others(job_for):
    portfolio = [product(name, seed) for seed, name in enumerate("abc")] + [newcomer()]
    among = frames(job_for(portfolio))["forecasts"]
    for name in ("b", "new"):
        alone = frames(job_for(portfolio, Request(as_of=AS_OF, products=(name,))))["forecasts"]
        assert len(alone)
        pd.testing.assert_frame_equal(alone, among[among["product"] == name].reset_index(drop=True))


def test_a_product_that_cannot_be_fitted_is_withheld_and_stops_no_other(job_for):
    tables = frames(job_for([product("a"), newcomer()]))
    assert tables["products"]["status"].tolist() == ["ok", "withheld"]
    assert set(tables["forecasts"]["product"]) == {"a"}
    [note] = tables["notes"].query("kind == 'withheld'").itertuples()
    assert (note.product, "no failures" in note.message) == ("new", True)


def failing_for_b(monkeypatch, error):
    real = run._COMPUTE["forecast"]

    def fragile(job, records, rows):
        total = real(job, records, rows)
        if job.product == "b":
            raise error
        return total

    monkeypatch.setitem(run._COMPUTE, "forecast", fragile)


def test_numerical_trouble_in_one_product_withholds_only_that_product(job_for, monkeypatch):
    failing_for_b(monkeypatch, np.linalg.LinAlgError("singular"))
    tables = frames(job_for([product("a"), product("b")]))
    assert tables["products"]["status"].tolist() == ["ok", "withheld"]
    assert set(tables["forecasts"]["product"]) == {"a"}
    assert set(tables["portfolio"]["products"]) == {1}


@pytest.mark.parametrize("bug", [ValueError("shapes differ"), ZeroDivisionError("shapes differ")])
def test_a_bug_fails_the_run_and_names_its_product(job_for, monkeypatch, bug):
    failing_for_b(monkeypatch, bug)
    with pytest.raises(type(bug), match=r"shapes differ\nIt came up in computing b"):
        frames(job_for([product("a"), product("b")]))


def in_hours(name):
    cohorts = pd.DataFrame({"product": name, "cohort": ["x"], "units": 90, "age": 900})
    return Records.from_tables(cohorts, pd.DataFrame({"cohort": "x", "age": [300, 500, 800]}))


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("warranty_months = 24", "do not seem to be months"),
        ('[products.Hours]\nshape = 2\nmethods = ["gpq"]', "Drop the shape"),
        ('[products.Hours]\nhorizon = "warranty"', "Set warranty_months"),
    ],
)
def test_bad_input_withholds_only_its_product_unless_there_is_no_other(job_for, toml, words):
    tables = frames(job_for([product("a"), in_hours("Hours")], toml=toml))
    assert tables["products"]["status"].tolist() == ["withheld", "ok"]
    [note] = tables["notes"].query("kind == 'withheld'").itertuples()
    assert (note.product, words in note.message) == ("Hours", True)
    with pytest.raises(InputError, match=words):
        frames(job_for([in_hours("Hours")], toml=toml))


@pytest.mark.parametrize("claims_past_cover", [0, 10])
def test_claims_past_cover_do_not_keep_a_product_from_learning(job_for, claims_past_cover):
    cohorts = {"product": "few", "cohort": ["old", "new"], "units": 500, "warranty_months": 12}
    cohorts = pd.DataFrame(cohorts | {"in_service": ["2021-01-01", "2023-09-01"]})
    failures = {"cohort": "old", "failure_date": ["2021-06-09", "2023-05-09"]}
    few = Records.from_tables(cohorts, pd.DataFrame(failures | {"count": [2, claims_past_cover]}))
    portfolio = [product(name, seed) for seed, name in enumerate("abc")] + [few]
    tables = frames(job_for(portfolio, Request(as_of=AS_OF, products=("few",))))
    [own] = tables["products"].itertuples()
    assert (own.failures, own.headline_method) == (2, "adaptive")


def test_actuals_keep_the_month_of_a_claim_within_the_sales_lag(job_for):
    records = product("a", daily=True)
    tables = frames(job_for([records], methods=["plug-in"], sales_lag_months=3))
    months = (records.failures["failure_date"] + pd.offsets.MonthEnd(0)).dt.date
    expected = records.failures["count"].groupby(months).sum()
    assert tables["actuals"].groupby("period_end")["failures"].sum().to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("daily", "start", "notes"),
    [([False, False], 1, 0), ([True, True], 21, 0), ([True, False], 1, 1)],
    ids=["by month", "by day", "both"],
)
def test_in_mid_month_the_portfolio_has_the_periods_of_its_products(job_for, daily, start, notes):
    day = date(2023, 12, 20)
    portfolio = [product(name, as_of=day, daily=by) for name, by in zip("ab", daily, strict=True)]
    tables = frames(job_for(portfolio, Request(as_of=day), methods=["direct"]))
    first = "scope == 'period' and step == 1 and level == 0.9"
    [total], parts = tables["portfolio"].query(first).itertuples(), tables["forecasts"].query(first)
    assert total.period_start == parts["period_start"].min() == date(2023, 12, start)
    assert total.expected == pytest.approx(parts["expected"].sum())
    assert tables["notes"]["message"].str.contains("unlike spans").sum() == notes


@pytest.mark.parametrize("options", [None, BacktestOptions(since=date(2023, 9, 1), horizons=(3,))])
def test_a_products_step_on_dates_gets_a_note(job_for, options):
    request, toml = Request(as_of=AS_OF, options=options), "[products.a]\nstep = 3"
    notes = frames(job_for([product("a")], request, toml, methods=["plug-in"]))["notes"]
    assert notes["message"].str.startswith("step = 3 has no effect").tolist() == [True]


@pytest.mark.parametrize(("late", "reported_to"), [(0, AS_OF), (2, date(2023, 10, 31))])
def test_a_run_records_up_to_when_its_actuals_are_complete(job_for, late, reported_to):
    made = simulate_product(np.random.default_rng(0), "a")
    months = np.resize(np.arange(late + 1), len(made.failures))
    reported = (made.failures["failure_date"].to_numpy().astype("M8[M]") + months + 1).astype(
        "M8[D]"
    )
    failures = made.failures.assign(reported_date=reported - 1)
    records = Records.from_tables(made.cohorts, failures, as_of=AS_OF)
    tables = frames(job_for([records], methods=["plug-in"]))
    assert tables["reporting_dates"]["reported_to"].tolist() == [reported_to]


def test_the_stored_charts_hold_every_failure_and_the_fitted_curve(job_for):
    tables = frames(job_for([product("a")], methods=["plug-in"]))
    cells, points = tables["nevada_cells"], tables["probability_plots"].dropna(subset="family")
    by_month = tables["actuals"].groupby("period_end")["failures"].sum()
    assert cells.query("failures > 0").groupby("period_end")["failures"].sum().equals(by_month)
    assert cells["expected"].sum() == pytest.approx(by_month.sum(), rel=0.001)
    shape, scale = tables["parameters"]["estimate"]
    fitted = -np.expm1(-((points["age"] / scale) ** shape))
    assert len(points) > 9
    assert points["share_failed"].tolist() == pytest.approx(fitted.tolist())


def test_the_portfolio_adds_draws_and_not_bounds(job_for):
    portfolio = [product(name, seed) for seed, name in enumerate("abcd")]
    tables = frames(job_for(portfolio, methods=["direct"], replicates=4_000, cost_per_claim=10.0))
    at_the_horizon = "scope == 'cumulative' and step == 12 and level == 0.9"
    parts, (total,) = (
        tables["forecasts"].query(at_the_horizon),
        tables["portfolio"].query(at_the_horizon).itertuples(),
    )
    widths = parts["upper"] - parts["lower"]
    assert total.expected == pytest.approx(parts["expected"].sum())
    assert total.upper - total.lower == pytest.approx(np.sqrt((widths**2).sum()), rel=0.07)
    assert (total.cost_upper, total.products) == (pytest.approx(10 * total.upper), 4)


def test_the_identity_follows_input_settings_and_seed(job_for):
    base = job_for([product("a")]).identity
    assert job_for([product("a")]).identity == base
    assert job_for([product("a")], workers=7).identity == base
    # A section for no product decides no result, but the run warns of it.
    stray = job_for([product("a")], toml="[products.b]\nhorizon = 3")
    assert stray.identity.settings == base.settings
    assert "settings for 'b', which is no product" in stray.inputs[None]
    assert job_for([product("a", seed=1)]).identity.input_hash != base.input_hash
    assert job_for([product("a")], seed=1).identity != base
    own = job_for([product("a")], toml="[products.a]\nhorizon = 3")
    assert (own.identity != base, own.products[0].settings.horizon) == (True, 3)


def test_actuals_hold_every_failure_in_its_month(job_for):
    records = product("a", daily=True)
    actuals = frames(job_for([records], methods=["plug-in"]))["actuals"]
    months = (records.failures["failure_date"] + pd.offsets.MonthEnd(0)).dt.date
    expected = records.failures["count"].groupby(months).sum()
    assert actuals.groupby("period_end")["failures"].sum().to_dict() == expected.to_dict()


def test_complete_samples_get_their_own_intervals_and_a_bad_one_a_note(job_for):
    lifetimes = pd.DataFrame(
        {"product": "rig", "sample": list("aaaaab"), "lifetime": [3, 5, 6, 8, 13, 4]}
    )
    cohorts = pd.DataFrame(columns=["product", "cohort", "units", "age"])
    tables = frames(job_for([Records.from_tables(cohorts, lifetimes=lifetimes, product="rig")]))
    assert set(tables["life"]["sample"]) == {"a"}
    assert "The sample b has no life intervals" in tables["notes"]["message"][0]


def test_a_recall_answer_opens_in_plain_sentences_that_claim_no_certainty(job_for):
    options = RecallOptions(product="a", threshold=0, recall_cost=1.0, failure_cost=500.0)
    tables = frames(job_for([product("a"), product("b")], Request(as_of=AS_OF, options=options)))
    summary = tables["recall_answers"]["summary"][0]
    assert "chance of more than 0 failures in the next 12 months is 99.8%" in summary
    assert "100%" not in summary
    assert tables["recall_risk"]["is_headline"].tolist() == [True, False, False, False]


def test_a_backtest_stops_where_the_records_do(job_for):
    later = date(2026, 6, 30)
    request = Request(as_of=later, options=BacktestOptions(since=date(2023, 12, 1)))
    job = job_for([product("a", as_of=later)], request, methods=["plug-in"], levels=[0.9])
    cases = frames(job)["backtest_cases"].query("is_headline")
    assert job.identity.as_of == date(2024, 12, 31)
    assert cases.groupby("horizon")["origin"].max().to_dict() == {
        3: date(2024, 9, 30),
        6: date(2024, 6, 30),
        12: date(2023, 12, 31),
    }


def test_a_backtest_fits_a_pool_once_for_each_date_and_holds_one_model(job_for, monkeypatch):
    fitted, real = [], ProductJob._fit

    def fit(job, pool):
        fitted.append((job.as_of, len(job.fellows.models)))
        return real(job, pool)

    monkeypatch.setattr(ProductJob, "_fit", fit)
    made = [simulate_product(np.random.default_rng(n), f"s{n}", units=200) for n in range(3)]
    skus = [
        Records.from_tables(one.cohorts.assign(product_group="fans"), one.failures, as_of=AS_OF)
        for one in made
    ]
    request = Request(as_of=AS_OF, options=BacktestOptions(since=date(2023, 3, 1)))
    cases = frames(job_for(skus, request, methods=["adaptive"]))["backtest_cases"]
    assert cases.groupby("origin")["product"].nunique().tolist() == [3, 3, 3]
    assert fitted == [(day, 0) for day in sorted(set(cases["origin"]))]


@pytest.mark.parametrize(
    ("days", "end"),
    [
        (["2023-05-29", "2023-06-11"], date(2023, 5, 31)),
        (["2023-05-01", "2023-06-01"], date(2023, 6, 30)),
    ],
)
def test_a_month_counts_as_recorded_only_when_the_records_reach_its_usual_last_day(days, end):
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 9, "in_service": "2023-01-01"})
    records = Records.from_tables(cohorts, pd.DataFrame({"cohort": "a", "failure_date": days}))
    assert end_of_records([records], AS_OF) == end


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"step": 30.0}, "no meaning on the date clock"),
        ({"shape": 2.0, "methods": ["gpq"]}, "Drop the shape"),
    ],
)
def test_a_request_without_meaning_is_refused_before_any_work(job_for, flags, words):
    with pytest.raises(InputError, match=words):
        job_for([product("a")], **flags)
