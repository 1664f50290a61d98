"""The close by product group, on projections that can be added up by hand."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

import lifecore
from lifecore.errors import InputError, WithheldError
from lifecore.reserving.segment import CoverProjections
from tests import maker
from tests.projections import DECEMBER, SPREAD, closed, cover

PUMP = [2.0, 3.0, 1.0], [20.0, 36.0, 14.0]
WITHHELD = CoverProjections("valve", reason="Too few failures.")


def totals(result, column="cost_expected"):
    rows = result.to_frame(by="product_group").query("part == 'total'")
    return rows.fillna({"product_group": "all"}).set_index("product_group")[column]


def test_a_group_adds_the_draws_of_its_products_and_not_their_bounds():
    # When a's cost is high b's is low, so together they always cost 2.01 × 70.
    covers = cover(*PUMP, "a"), cover(*PUMP, "b", spread=SPREAD[::-1]), cover(*PUMP, "c")
    result = closed(*covers, groups={"a": "pumps", "b": "pumps", "c": "fans"})
    assert totals(result, "cost_upper").to_dict() == {"fans": 133, "pumps": 140.7, "all": 273.7}


def test_the_groups_and_the_products_without_one_add_up_to_the_company_in_any_order():
    covers, groups = (
        [cover([1.0, 1.0], [0.104, 0.204], name) for name in "abc"],
        {"a": "x", "c": "x"},
    )
    result = closed(*covers, groups=groups)
    assert [*totals(result).items()] == [("x", 0.6), ("(no group)", 0.3), ("all", 0.9)]
    c, b, a = (closed(one, groups=groups) for one in reversed(covers))
    by_group = (c + b + a).to_frame(by="product_group")
    pd.testing.assert_frame_equal(by_group, result.to_frame(by="product_group"))
    assert list(by_group) == ["product_group", *list(result.to_frame())[1:]]


def test_a_group_names_its_products_that_are_left_out_even_if_all_are():
    covers = cover(*PUMP), cover([1.0, 8.0], product="unpriced"), WITHHELD
    result = closed(*covers, groups={"pump": "x", "unpriced": "x", "valve": "y"})
    left_out = {"x": "unpriced", "y": "valve", "all": "unpriced, valve"}
    assert totals(result, "left_out").to_dict() == left_out
    assert totals(result).fillna(-1).tolist() == [70, -1, 70]
    with pytest.raises(WithheldError, match="valve: Too few failures"):
        closed(WITHHELD, groups={"valve": "y"}).to_frame(by="product_group")


def test_a_regrouping_restates_the_opening_and_is_no_change_in_estimate():
    covers = cover(*PUMP, "a"), cover(*PUMP, "b")
    before = replace(closed(*covers), as_of=date(2025, 11, 30))
    now = replace(closed(*covers, groups={"a": "x"}), as_of=DECEMBER)
    moved = now.roll_forward(before, by="product_group").fillna({"product_group": "all"})
    assert moved[["product_group", "opening", "change_in_estimate"]].to_numpy().tolist() == [
        ["x", 70, 0],
        ["(no group)", 70, 0],
        ["all", 140, 0],
    ]


def test_rows_by_group_are_refused_without_groups_and_so_is_another_column():
    result = closed(cover(*PUMP))
    with pytest.raises(InputError, match=r"No product has a group.*column product_group"):
        result.to_frame(by="product_group")
    with pytest.raises(InputError, match="not 'family'"):
        result.to_frame(by="family")


def test_the_library_takes_the_group_from_the_cohorts():
    cohorts = maker.cohorts().assign(product_group="Heaters")
    fleet = lifecore.make_fleet(cohorts, maker.fans(), as_of=maker.AS_OF, repaired=True)
    result = lifecore.reserve(fleet, levels=0.9, replicates=200)
    assert totals(result).to_dict() == {"Heaters": result.total, "all": result.total}
