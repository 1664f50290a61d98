"""A past reserve against what was paid since, on figures worked out on paper."""

from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lifecore.errors import WithheldError
from lifecore.fleet.delay import ReportDelay
from lifecore.reserving.cash import posted_within
from lifecore.reserving.hindsight import last_day_on_record, replay_reserve, score_reserves
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.triangle import Triangle
from tests.projections import projection
from tests.triangles import CLAIMS, COHORTS, claims, on_paper

MAY = "2024-05-31"
HALF_LATE = ReportDelay(np.array([0.0, 1]), np.full(2, 0.5))


def replayed(then, now, reserve=None, cost_per_claim=None):
    reserve = reserve or projection([1, 4, 2], [100.0, 400.0, 200.0])
    prediction = SimpleNamespace(method="adaptive", projection=reserve)
    reserved = CoverProjections("pump", reserve, prediction=prediction, triangle=Triangle.of(then))
    rows = replay_reserve([reserved], then, now, cost_per_claim, np.random.default_rng(0))
    return rows.set_index("method")


def test_a_window_holds_the_share_of_each_month_that_is_posted_in_it():
    delay = ReportDelay(np.arange(3.0), np.array([0.5, 0.3, 0.2]))
    assert posted_within(delay, 4, 1) == pytest.approx([0.5 / 0.7, 0.5, 0, 0])
    assert posted_within(delay, 4, 2) == pytest.approx([1, 0.8, 0.5, 0])
    assert posted_within(delay, 4, 99) == pytest.approx([1, 1, 1, 1])


def test_only_the_months_that_have_passed_are_set_against_what_was_paid():
    rows = replayed(on_paper(), on_paper(as_of=MAY))
    ours, additive = rows.loc["adaptive"], rows.loc["additive"]
    assert (ours["months"], ours["cost_expected"], ours["reserve"]) == (1, 500, 700)
    assert [ours["cost_lower"], ours["cost_upper"]] == pytest.approx([500 * 0.11, 500 * 1.9])
    assert (additive["cost_expected"], additive["reserve"]) == (400, 550)


def test_paid_is_what_was_posted_since_inside_cover_on_the_units_then_shipped():
    cohorts = pd.DataFrame({"cohort": ["may"], "units": 50, "in_service": "2024-05-01"})
    late = claims(("feb", 4, 7.0)).assign(reported_date="2024-05-10")
    since = claims(("feb", 5, 20.0), ("mar", 6, np.nan), ("jan", 5, 1e3), ("may", 6, 1e4))
    tables = pd.concat([COHORTS, cohorts]), pd.concat([CLAIMS, late, since], ignore_index=True)
    then, now = on_paper(*tables), on_paper(*tables, as_of="2024-06-30")
    for price, paid in {None: [27, 1], 100: [127, 0]}.items():
        ours = replayed(then, now, cost_per_claim=price).loc["adaptive"]
        assert ours[["cost_actual", "unpriced_claims"]].tolist() == paid


def test_the_interval_allows_for_the_luck_of_which_claims_are_posted_in_time():
    """Of 400 claims of 1 each, each is posted with a chance of a half: 200 ± 1.645 × 10."""
    then = replace(on_paper(failures=CLAIMS.assign(cost=1.0)), delay=HALF_LATE)
    certain = projection([0, 400], [0.0, 400.0], spread=np.ones(20_000))
    ours = replayed(then, on_paper(as_of=MAY), certain).loc["adaptive"]
    found = ours[["cost_lower", "cost_expected", "cost_upper"]].tolist()
    assert found == pytest.approx([183.55, 200, 216.45], abs=0.5)


def test_payments_are_not_counted_past_the_end_of_the_records():
    ended = on_paper(COHORTS.assign(observed_to="2024-04-30"), as_of="2024-12-31")
    assert last_day_on_record(ended) == date(2024, 4, 30)
    assert last_day_on_record(on_paper(as_of="2024-12-31")) == date(2024, 12, 31)
    in_part = on_paper(COHORTS.assign(observed_to=[None, "2024-04-30", None]), as_of=MAY)
    with pytest.raises(WithheldError, match="end early"):
        replayed(on_paper(), in_part)


def test_scores_weigh_by_money_and_take_every_headline_as_one_method():
    columns = ["product", "method", "is_headline", "cost_expected", "cost_lower", "cost_upper"]
    cases = [
        ("a", "adaptive", True, 130, 110, 150),
        ("a", "additive", False, 50, None, None),
        ("a", "adaptive", True, 110, 90, 130),
        ("b", "direct", True, 90, 80, 100),
    ]
    scores = score_reserves(pd.DataFrame(cases, columns=columns).assign(cost_actual=100.0))
    ours, additive = scores[scores["product"].isna()].to_dict("records")
    assert (ours["method"], ours["cases"], ours["held"]) == ("adaptive", 3, 2)
    assert [ours["bias"], ours["error"]] == pytest.approx([30 / 300, 50 / 300])
    assert (additive["bias"], additive["error"]) == (-0.5, 0.5)
