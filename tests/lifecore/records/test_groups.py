"""A product's group, and the rules that name groups, in the library."""

import pandas as pd
import pytest

import lifecore
from lifecore.errors import InputError
from lifecore.records.groups import groups_of
from lifecore.records.product import Records
from lifecore.records.rules import CoverRule

COVER = {"modes": ["seal"], "months": 60}


def cohorts(**groups):
    """Make a cohort for each group that is listed for a product."""
    rows = [(name, f"c{at}", one) for name, own in groups.items() for at, one in enumerate(own)]
    frame = pd.DataFrame(rows, columns=["product", "cohort", "product_group"])
    return frame.assign(units=100, in_service="2022-01-01", warranty_months=12)


def products(**groups):
    return {name: Records.from_tables(cohorts(**groups), product=name) for name in groups}


def fleet(product, group):
    claims = pd.DataFrame({"product": ["A", "B"], "cohort": "c1", "failure_date": "2024-01-05"})
    return lifecore.make_fleet(
        cohorts(A=["Pumps", None], B=["Fans", "Fans"]),
        claims.assign(mode="seal"),
        product=product,
        as_of="2024-12-31",
        cover=[COVER | {"product_groups": [group]}],
    )


def test_a_product_is_in_the_one_group_that_its_rows_name():
    assert groups_of(products(A=["x", None], B=["y"], C=[None])) == {"A": "x", "B": "y"}


def test_a_product_in_two_groups_is_refused_by_name():
    with pytest.raises(InputError, match=r"A is in more than one product group: 'x', 'y'\. Give"):
        groups_of(products(A="xy", B="x"))


def test_a_column_that_divides_most_products_is_no_grouping_unless_declared():
    divided = products(A="xy", B="xy", C="x")
    assert groups_of(divided) == {}
    with pytest.raises(InputError, match="So is B"):
        groups_of(divided, declared=True)


def test_a_rule_goes_by_each_rows_group_and_an_empty_one_by_its_product():
    [rule] = CoverRule.all_of(COVER | {"product_groups": "x"})
    joined = cohorts(A=["x", None], B=["y", None], C=[None])
    assert rule.reaches("all", joined).tolist() == [True, True, False, False, False]
    assert rule.reaches("A", joined[:2].drop(columns="product")).all()
    assert not rule.reaches("A", joined.drop(columns="product_group")).any()


def test_a_cover_holds_only_in_its_group():
    assert [fleet(name, "Pumps").failure_count for name in "AB"] == [1, 0]


def test_a_rule_for_an_unknown_group_is_refused_with_a_suggestion():
    with pytest.raises(InputError, match=r"product group 'Pump', .* Did you mean Pumps\?"):
        fleet("A", "Pump")
