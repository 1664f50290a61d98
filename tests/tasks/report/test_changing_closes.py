"""The report's figures where products are regrouped, withheld or left out of a run."""

import re
from dataclasses import replace

import pytest

from tasks.report.html.breakdown import cause_topic
from tasks.report.html.figures import Figures, Scope
from tasks.report.stored import StoredResults
from tasks.settings_loading import load_settings
from tasks.store.store import open_store
from tests.cli import csv_rows
from tests.ledgers import Workspace, small_company

NOVEMBER, DECEMBER = "2025-11-30", "2025-12-31"


def grouped(company, **groups):
    units = company.units.assign(product_group=company.units["Model"].map(groups))
    return replace(company, units=units)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Fan leaves Pump's group in December, which is booked, and then it moves once more."""
    workspace, company = Workspace(tmp_path_factory.mktemp("closes")), small_company(1)
    workspace.set()
    for day, group in ((NOVEMBER, "Water"), (DECEMBER, "Air")):
        workspace.load(grouped(company, Pump="Water", Fan=group))
        workspace("reserve", "--as-of", day)
    workspace("book", "--as-of", DECEMBER, "--accept", "simulated")
    of_fans = company.claims["Serial"].isin(company.units.query("Model == 'Fan'")["Serial"])
    company = replace(
        company, claims=company.claims.assign(Part=company.claims["Part"].mask(of_fans))
    )
    workspace.load(grouped(company, Pump="Water", Fan="Wind"))
    workspace("reserve", "--as-of", DECEMBER)
    workspace("reserve", "--as-of", DECEMBER, "--product", "Pump")
    with open_store(load_settings(workspace.folder), create=False) as store:
        figures = [Figures(StoredResults(store, run)) for run in store.runs()]
        yield workspace, *figures[1:]


def test_a_groups_history_is_that_of_todays_products_as_its_movement_is(runs):
    _, booked, _, _ = runs
    for name in ("Water", "Air"):
        scope = Scope("product_group", name)
        november, december = booked.history(scope)
        assert november["balance"] == pytest.approx(booked.balance(scope)["opening"])
        assert (november["cost_lower"], december["cost_lower"] > 0) == (None, True)


def test_a_booked_close_keeps_its_groups_and_no_other_figure_is_called_booked(runs):
    _, booked, later, _ = runs
    assert later.groups == booked.groups == {"Water": ["Pump"], "Air": ["Fan"]}
    air, wind = (later.balance(Scope("product_group", name)) for name in ("Air", "Wind"))
    assert air["balance"] == booked.balance(Scope("product", "Fan"))["balance"]
    assert (air["cost_expected"], wind["balance"]) == (None, None)


def test_the_companys_parts_name_the_products_that_they_leave_out(runs):
    _, booked, later, _ = runs
    remarks = (cause_topic(one, Scope()).panels[1].remarks for one in (booked, later))
    assert [re.findall("leaves out (.*):", " ".join(own)) for own in remarks] == [[], ["Fan"]]


def test_the_command_of_a_run_of_some_products_lists_only_their_claims(runs):
    workspace, *_, partial = runs
    row = cause_topic(partial, Scope()).panels[1].rows[0]
    assert "--product Pump" in row["part"].command
    assert len(csv_rows(workspace.folder, *row["part"].command.split()[1:])) == row["claims"]
