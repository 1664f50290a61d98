"""Which parts a product borrows from its pool, and which it does not."""

import numpy as np
import pytest

from lifecore.groups.part_mix import PartMix, chances_of_being_common
from lifecore.streams import RandomStreams


def fitted(*products):
    claims = np.array(products, float)
    return PartMix.fit(claims, chances_of_being_common(claims))


def shares(mix, product):
    """By the number of the part, with -1 for a new one."""
    return dict(zip([*mix.parts_of(product), -1], mix.mean(product), strict=True))


def drawn(mix, product):
    return mix.draw(product, 20_000, RandomStreams(0), np.random.default_rng(product))


def test_a_product_alone_has_the_dirichlet_of_its_claims():
    mix = fitted([30, 10])
    assert shares(mix, 0) == {0: 0.75, 1: 0.25, -1: 0}
    first = drawn(mix, 0)[0]
    assert (first.mean(), first.var()) == pytest.approx((0.75, 0.75 * 0.25 / 41), rel=0.04)


def test_parts_with_one_claim_tell_of_parts_not_yet_seen():
    assert shares(fitted([16, 1, 1]), 0) == pytest.approx({0: 0.8, 1: 0.05, 2: 0.05, -1: 0.1})


def test_a_product_with_few_claims_borrows_the_mix_of_products_that_are_alike():
    mix = fitted(*[[75, 25]] * 6, [0, 2], [0, 0])
    assert shares(mix, 6)[0] == pytest.approx(0.75, abs=0.02)
    assert shares(mix, 7) == pytest.approx({0: 0.75, 1: 0.25, -1: 0}, abs=0.01)
    # Most of their doubt is the pool's, so it does not cancel in their sum.
    assert np.corrcoef(drawn(mix, 6)[0], drawn(mix, 7)[0])[0, 1] > 0.4


def test_it_goes_by_its_own_claims_where_the_products_differ():
    mix = fitted(*[[98, 2], [2, 98]] * 3, [0, 4], [0, 0])
    assert shares(mix, 6)[1] > 0.85
    assert drawn(mix, 7)[1].std() > 0.3


def test_a_part_that_only_one_product_claims_is_lent_to_no_other():
    mix = fitted([50, 50, 0, 0], [50, 0, 50, 0], [50, 0, 0, 50], [0, 0, 0, 0])
    assert shares(mix, 1) == pytest.approx({0: 0.5, 2: 0.5, -1: 0})
    assert shares(mix, 3) == pytest.approx({0: 0.5, -1: 0.5})


def test_a_part_with_one_claim_is_taken_to_be_like_the_other_rare_parts():
    common = np.ones((3, 20)) * [[1], [1], [0]]
    own = np.kron(np.eye(3), np.full(7, 4))
    single = [[1], [0], [0]]
    assert chances_of_being_common(np.hstack([common, single]))[-1] == 1
    assert chances_of_being_common(np.hstack([own, single]))[-1] < 0.1
