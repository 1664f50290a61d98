import numpy as np
import pytest

import lifecore
from lifecore.costs.large_claims import at_usual_cost
from tests.fleets import book, known


@pytest.mark.parametrize(
    ("others", "dear", "number", "large"),
    [
        (100, 25, 1, True),
        (100, 24, 1, False),
        (1000, 100, 1, True),
        (1000, 99, 1, False),
        (10, 10, 1, True),
        (10, 9, 1, False),
        (4, 1000, 1, False),
        (100, 1000, 3, True),
        (100, 1000, 10, False),
    ],
)
def test_a_claim_is_large_if_it_is_rare_far_out_and_moves_the_mean(others, dear, number, large):
    cost = np.array([1.0, dear, np.nan, 0.0])
    usual = at_usual_cost(cost, np.array([others, number, 50, 50]))
    np.testing.assert_array_equal(usual, [1, 1 if large else dear, np.nan, 0])


def test_one_large_claim_does_not_hide_another():
    assert at_usual_cost(np.array([2.0, 900, 1000]), np.array([50, 1, 1])).tolist() == [2, 2, 2]


def test_a_close_says_what_a_large_claim_adds_to_the_reserve():
    def close(cost):
        made.failures.loc[0, "cost"] = cost
        return lifecore.reserve(known(made), replicates=200)

    made = book(units=300)
    ordinary, large = close(100.0), close(100_000.0)
    assert ordinary.warnings == {}
    [finding] = [finding for finding in large.findings if finding.kind == "large_claim"]
    assert finding.cost == pytest.approx(large.total - ordinary.total, abs=0.01 * ordinary.total)
    assert f"adds {finding.cost:,.0f} to the reserve" in large.warnings["simulated"]
