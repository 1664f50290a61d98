"""A part stands out only if its claims go on past the cover while those on others stop."""

import numpy as np
import pandas as pd
import pytest

from lifecore.records.claim_ages import AGE, COVER
from lifecore.records.covers import units_at_risk
from lifecore.records.running_on import cover_shown, running_on


def claims(*parts):
    """Each part is a mode, a part number, and its claims a month past the cover of 24, to 48."""
    ages = np.arange(48) + 0.5
    rows = (
        pd.DataFrame({AGE: ages.repeat(np.where(ages < 24, 8, later)), "mode": m, "part_number": n})
        for m, n, later in parts
    )
    return pd.concat(rows, ignore_index=True).assign(count=1, **{COVER: 24.0})


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ((8, 8, 0, 0), ["the mode seal"]),
        ((8, 0, 0, 0), ["the part number S-1"]),
        ((8, 8, 8, 0), ["the mode motor", "the mode seal"]),
        ((8, 8, 2, 2), ["the mode seal"]),
        ((5, 5, 2, 2), []),
        ((8, 8, 8, 8), []),
    ],
    ids=["a mode", "one of its parts", "most modes", "beside goodwill", "goodwill", "wrong cover"],
)
def test_what_runs_on_is_named(later, expected):
    parts = zip(("seal", "seal", "motor", "fan"), ("S-1", "S-2", "M", "F"), later, strict=True)
    assert list(map(str, running_on(claims(*parts)))) == expected


def test_the_entry_has_the_months_seen_and_the_costs_still_paid():
    rows = claims(("seal", "S", 8), ("fan", "F", 0))
    rows = rows.assign(**{"cost: Parts": 10.0, "cost: Labour": 20.0 * (rows[AGE] < 24)})
    rows["cost: Freight"] = 5.0 * (rows.index % 20 == 0)
    entry = {"modes": ["seal"], "months": 48, "pays": ["Parts", "Freight"]}
    assert running_on(rows)[0].entry == entry


def test_the_usual_cover_is_where_most_claims_stop():
    assert cover_shown(claims(("a", "A", 8), *[("b", "B", 0)] * 4)[AGE]) == 24
    assert cover_shown(claims(*[("a", "A", 8)] * 5)[AGE]) is None


def test_a_cover_weighs_in_the_units_at_risk_as_its_rate_of_failure():
    # The rates are 30 / 100 and 20 / 200, so the part's cover is a quarter of the whole.
    found = units_at_risk([np.array([100.0, 0]), np.array([100.0, 100])], [30, 20])
    assert found == pytest.approx([100, 25])
