"""Which products share a model."""

from dataclasses import replace

import pytest

import lifecore
from lifecore.groups.pools import find_pools, notes_on_outsiders
from lifecore.groups.product import Product
from tests.catalogue import sku, skus, unclaimed


def products(made, **rules):
    fleets = {name: one.fleet(**rules) for name, one in made.items()}
    options = lifecore.ForecastOptions()
    return [Product(n, f.records, f.recipe, options, f.records.group) for n, f in fleets.items()]


def sizes(given):
    return {(pool.name, pool.is_group): len(pool.products) for pool in find_pools(given)}


def test_a_group_is_pooled_whatever_its_size_and_small_products_once_there_are_ten():
    group = products({"big": sku("big", 1, "A", units=1_000), "small": sku("small", 2, "A")})
    large, small = products({"large": sku("large", 3, units=1_000)}), products(skus(10, units=20))
    assert sizes(group + large + small[:9]) == {("A", True): 2}
    assert sizes(group + large + small) == {("A", True): 2, ("small products", False): 10}


def test_fewer_are_pooled_if_one_could_not_be_forecast_otherwise():
    few = products(skus(5, units=4) | {"new": unclaimed("new")})
    assert sizes(few) == {("small products", False): 6}
    assert sizes(few + products(skus(3, group="big", units=1_000))) == {("big", True): 3}


def test_a_group_with_hardly_a_claim_joins_the_small_products_if_they_have_a_pool():
    new = products({name: unclaimed(name, "New") for name in "ab"})
    assert sizes(new) == {("New", True): 2}
    assert sizes(new + products(skus(10, units=20))) == {("small products", False): 12}


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"shape": 2.0}, "rule out the adaptive method"), ({"by_mode": False}, "the same settings")],
)
def test_a_product_whose_settings_do_not_fit_its_group_is_alone_and_is_told(options, reason):
    odd, *others = products(skus(3, group="A"))
    given = [replace(odd, options=lifecore.ForecastOptions(**options)), *others]
    assert sizes(given) == {("A", True): 2}
    [(name, note)] = notes_on_outsiders(given, find_pools(given)).items()
    assert (name, reason in note) == ("A00", True)


def test_repaired_units_and_others_make_two_pools_of_one_group():
    made = skus(5, group="A")
    first, rest = (dict(list(made.items())[part]) for part in (slice(2), slice(2, None)))
    given = products(first, repaired=True) + products(rest)
    assert sizes(given) == {("A", True): 3, ("A (2)", True): 2}
