import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.errors import InputError
from lifecore.records.product import Records
from lifecore.simulated.cohorts import simulate_product
from tasks.jobs.request import RecallOptions, Request
from tasks.jobs.run import assemble, compute
from tasks.report.results import TableResults
from tasks.report.tables import recall_tables
from tasks.report.terminal import print_results
from tasks.rules import campaigns_of
from tasks.settings import ProductSettings
from tests.jobs import AS_OF

LOT = 'L "5" [é]'


@pytest.fixture(scope="module")
def records():
    """Each cohort has 100 units and 2 failures, but the lot has 30. Two share a build day."""
    sold = pd.date_range("2022-01-01", periods=12, freq="MS")
    names = [f"c{number}" for number in range(12)]
    cohorts = pd.DataFrame({"cohort": names, "units": 100, "in_service": sold, "lot": names})
    cohorts["built"] = (sold[::2].repeat(2) - pd.Timedelta(days=20)).astype(str)
    cohorts.loc[5, "lot"] = LOT
    failed = pd.DataFrame({"cohort": names, "count": np.where(cohorts["lot"] == LOT, 15, 1)})
    failures = pd.concat(
        [failed.assign(failure_date=sold + pd.Timedelta(days=days)) for days in (200, 360)]
    )
    return Records.from_tables(cohorts, failures.reset_index(drop=True), product="a")


@pytest.fixture
def ask(job_for, records):
    def run(**options):
        given = {"threshold": 5, "recall_cost": 10, "failure_cost": 200} | options
        request = Request(as_of=AS_OF, options=RecallOptions(product="a", **given))
        job = job_for([records], request, methods=["plug-in"], withhold_stale=False)
        return TableResults(job.identity, assemble(job, [compute(job.products)]).tables)

    return run


def pasted(results, records):
    table = recall_tables.campaign(results)
    [campaign] = campaigns_of(ProductSettings(**tomllib.loads(table.listing)))
    reached = records.cohorts["cohort"][campaign.reaches("a", records.cohorts)]
    return campaign, set(reached), " ".join(table.remarks)


def test_a_take_up_scales_the_cost_of_a_recall_and_what_it_avoids(ask):
    results = ask(take_up=0.25)
    [whole], [part] = ask().rows("recall_answers"), results.rows("recall_answers")
    wait = whole["wait_cost"]
    assert (whole["recall_cost"], part["recall_cost"]) == (1_148 * 10, 1_148 * 10 / 4)
    assert (part["wait_cost"], part["recall_cheaper"]) == (wait, whole["recall_cheaper"])
    assert f"25%, a recall costs 2,870 and avoids {wait / 4:,.0f} of an" in part["summary"]
    assert recall_tables.cost_with_recall(results, part) == pytest.approx(2_870 + 0.75 * wait)


@pytest.mark.parametrize(
    ("options", "cohorts"),
    [
        ({"where": {"lot": [LOT, "c1"]}}, {"c1", "c5"}),
        ({"where": {"cohort": ["c3"]}}, {"c3"}),
        ({"scan": True}, {"c5"}),
        ({"built_from": date(2022, 2, 1), "built_to": date(2022, 2, 28)}, {"c2", "c3"}),
        ({"in_service_from": date(2022, 11, 1)}, {"c10", "c11"}),
    ],
)
def test_the_section_loads_and_reaches_the_batch(ask, records, options, cohorts):
    campaign, reached, remarks = pasted(ask(take_up=0.6, **options), records)
    assert (reached, campaign.take_up, campaign.cost_per_unit) == (cohorts, 0.6, 10)
    assert campaign.built_to <= AS_OF < campaign.announced
    assert "It reaches" not in remarks


def test_the_section_says_where_it_reaches_other_units(ask, records):
    campaign, reached, remarks = pasted(ask(in_service_from=date(2022, 12, 1)), records)
    assert (reached, campaign.take_up) == ({"c10", "c11"}, 1)
    assert "cannot state a window of sale dates" in remarks
    assert "It reaches 200 units, and the batch has 100." in remarks
    assert "the 98 units at risk, of 100 in the batch" in remarks


def test_only_a_person_who_gave_a_recall_cost_is_shown_the_section(ask, capsys):
    costed, plain = ask(), ask(recall_cost=None, failure_cost=None)
    for results, form in (costed, "table"), (costed, "csv"), (costed, "json"), (plain, "table"):
        print_results(results, form)
        shown = "\n[[campaigns]]\ncode = " in "".join(capsys.readouterr())
        assert shown == (results is costed and form == "table")


@pytest.mark.parametrize(("take_up", "cost"), [(0, 1), (60, 1), (np.nan, 1), (0.6, None)])
def test_a_take_up_is_a_share_and_needs_a_cost(take_up, cost):
    product = simulate_product(np.random.default_rng(0))
    fleet = lifecore.make_fleet(product.cohorts, product.failures, as_of=AS_OF)
    with pytest.raises(InputError, match="A take-up"):
        lifecore.recall_risk(fleet, 5, recall_cost=cost, take_up=take_up)
