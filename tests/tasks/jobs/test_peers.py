"""What the products of a run take from each other, and the settings of the reserve."""

import json
from datetime import date

import numpy as np
import pytest

from lifecore.errors import InputError
from lifecore.records.product import Records
from tasks.jobs.from_stored import recompute
from tasks.jobs.job import SharedInput
from tasks.jobs.request import BacktestOptions, RecallOptions, Request
from tasks.jobs.run import assemble, compute, read_for
from tasks.settings_loading import load_settings
from tests.fleets import book
from tests.jobs import AS_OF, frames, newcomer, product
from tests.workspaces import workspace

LIKE = '[products.new]\nlike = "a"'


def said(tables, name):
    return " ".join(tables["notes"].query("product == @name")["message"])


@pytest.mark.parametrize("options", [None, RecallOptions(product="new", threshold=3)])
def test_like_carries_a_product_with_no_failures_and_can_be_recomputed(job_for, options):
    request = Request(as_of=AS_OF, products=("new",), options=options)
    job = job_for([product("a"), newcomer()], request, LIKE)
    tables, first = frames(job), assemble(job, [compute(job.products)]).tables
    last = tables["forecasts"].query("scope == 'cumulative'").iloc[-1]
    assert last["expected"] == pytest.approx(500 * (13**1.5 - 1) / 400**1.5, rel=0.3)
    assert "the failure rates and modes seen in a" in said(tables, "new")
    assert recompute(job.identity, first["inputs"]).tables["forecasts"] == first["forecasts"]


def test_a_backtest_borrows_only_what_the_predecessor_had_shown_by_then(job_for):
    young = product("new", first_month="2023-01", cohorts=12, units=50_000)
    request = Request(as_of=AS_OF, products=("new",), options=BacktestOptions(horizons=(3,)))
    lessons = job_for([product("a"), young], request, LIKE).products[0].borrowed
    oldest = {day.month: one.predecessors["a"].whole.oldest for day, one in lessons.items()}
    assert oldest == {3: 26, 6: 29, 9: 32}


def test_like_that_names_no_product_is_refused_and_one_that_cannot_teach_gets_a_note(job_for):
    with pytest.raises(InputError, match="new, like: There is no product 'a'"):
        job_for([product("b"), newcomer()], toml=LIKE)
    tables = frames(job_for([product("a", units=1), product("new")], toml=LIKE))
    assert "Nothing is borrowed from a" in said(tables, "new")


def test_a_product_asked_for_alone_has_its_predecessor_read_too(tmp_path):
    request, settings = Request(as_of=date(2022, 6, 30), products=("p1",)), workspace(tmp_path)
    assert set(read_for(request, settings).records) == {"p1"}
    assert set(read_for(request, load_settings(tmp_path, like="p0")).records) == {"p0", "p1"}


def test_the_priors_that_an_earlier_release_stored_are_still_read():
    learnt = {"log_rate": -7.0, "log_rate_spread": 0.5, "slope": 0.3, "slope_spread": 0.6}
    stored = {"priors": {"2023-12-31": learnt}, "set_aside": [], "notes": []}
    shared = SharedInput.from_json(json.dumps(stored))
    assert (shared.borrowed[AS_OF].portfolio.log_rate, shared.common_share) == (-7.0, 0.0)


@pytest.mark.parametrize(("common", "least", "most"), [(True, 0.85, 1.0), (False, 0.5, 0.8)])
def test_the_total_is_as_wide_as_the_products_move_together(job_for, common, least, most):
    rates = np.exp(np.random.default_rng(0).normal(0, 0.3, (4, 48)))
    portfolio = [
        product(f"p{n}", n, units=50_000, factor=lambda _, m, n=n: rates[0 if common else n, m])
        for n in range(4)
    ]
    tables = frames(job_for(portfolio, methods=["adaptive"], replicates=2_000))
    year = "scope == 'cumulative' and step == 12 and level == 0.9"
    total, parts = (tables[t].query(year).eval("upper - lower") for t in ("portfolio", "forecasts"))
    assert least < total.sum() / parts.sum() <= most


def test_changes_and_the_cost_trend_are_settings_and_their_sizes_are_stored(job_for):
    made = book(product="a", units=10_000, fix=0.5, later_cover=36)
    records = Records.from_tables(made.cohorts, made.failures, as_of=AS_OF)
    toml = "cost_trend = 0.04\n[products.a]\nchanges = [{ built_from = 2023-04-01 }]"
    tables = frames(job_for([records], toml=toml, methods=["adaptive"], horizon="warranty"))
    effects = tables["effects"].set_index("kind")
    assert effects.loc["change", "lower"] < 0.5 < effects.loc["change", "upper"] < 0.7
    assert effects.loc["cost trend", "ratio"] == pytest.approx(1.04)
    [beyond] = tables["extrapolation"].itertuples()
    assert f"{beyond.share:.0%} of the reserve lies beyond the oldest age seen, 24" in said(
        tables, "a"
    )
