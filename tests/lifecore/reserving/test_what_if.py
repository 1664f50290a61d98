"""The price of another cover, for the maker whose claims come at even rates."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.scenarios import CoverLimits
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.reserving.accrual import Accrual
from lifecore.reserving.chosen_parts import ChosenParts
from lifecore.reserving.close import close
from lifecore.reserving.cover_price import CoverPrice
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.segment import project_covers
from lifecore.reserving.what_if import project_what_if
from tests import maker
from tests.maker import FAN, LONG_MOTOR, MOTOR, unit_months

MOTORS, HUBS = ChosenParts(modes=("Motor",)), ChosenParts(part_numbers=("hub",))


@cache
def projected(kind):
    """One fan claim in four is on the hub, at 190. The others cost 70."""
    fans = maker.fans()
    hub = np.arange(len(fans)) % 4 == 0
    fans = fans.assign(part_number=np.where(hub, "hub", "blade"), cost=np.where(hub, 190.0, 70.0))
    fans["cost: Parts"] = fans["cost"] - 40
    goodwill = maker.claims("fan", FAN / 4, 24, 30, 100.0, claim_kind="goodwill")
    claims, rules = {
        "one cover": ((fans, maker.motors(24)), []),
        "own cover": ((fans, maker.motors()), [LONG_MOTOR]),
        "goodwill": ((fans, maker.motors(24), goodwill), []),
    }[kind]
    model = Forecaster(maker.fleet(*claims, cover=rules), ForecastOptions(replicates=1_000), 0)
    return model, project_covers(model)


def figures(kind, months=None, parts=None):
    """Return the reserve by part, and the accrual. Without `months` they are today's."""
    model, covers = projected(kind)
    if months:
        pairs = zip(model.covers, covers, strict=True)
        covers = [project_what_if(*pair, CoverLimits(months), parts) for pair in pairs]
    other = OtherClaims.of(model, covers, 1_000)
    rows = close(covers, {}, (0.9,), 1_000, {model.fleet.product: other}).bounds()
    return rows[rows["product"].isna()].set_index("part"), Accrual.of(covers, other)


def change(kind, months, parts):
    """Return by how much the reserve and the cost of a new unit rise."""
    (then, new), (now, present) = figures(kind, months, parts), figures(kind)
    return then["cost_expected"]["total"] - now["cost_expected"]["total"], new.cost - present.cost


def test_a_new_unit_has_the_longer_cover_and_its_labour():
    _, accrual = figures("own cover", 36)
    cost = 100 * FAN * 36 + MOTOR * (300 * 60 + 100 * 36)
    assert accrual.cost == pytest.approx(cost, rel=0.04)
    assert accrual.cost_never_seen == pytest.approx(100 * FAN * 12, rel=0.1)


@pytest.mark.parametrize(
    ("kind", "parts", "months", "spans"),
    [
        ("one cover", MOTORS, 30, [(400 * MOTOR, 24, 30)]),
        ("one cover", MOTORS, 12, [(-400 * MOTOR, 12, 24)]),
        ("one cover", HUBS, 30, [(190 * FAN / 4, 24, 30)]),
        ("own cover", HUBS, 12, [(-190 * FAN / 4, 12, 24)]),
        ("own cover", MOTORS, 66, [(300 * MOTOR, 60, 66)]),
        ("own cover", MOTORS, 12, [(-400 * MOTOR, 12, 24), (-300 * MOTOR, 24, 60)]),
    ],
)
def test_only_the_chosen_part_gains_or_loses_cover(kind, parts, months, spans):
    of_reserve = sum(rate * unit_months(first, last) for rate, first, last in spans)
    of_new_unit = sum(rate * (last - first) for rate, first, last in spans)
    assert change(kind, months, parts) == pytest.approx((of_reserve, of_new_unit), rel=0.1)


@pytest.mark.parametrize(
    ("kind", "parts", "months"),
    [("goodwill", None, 24), ("goodwill", HUBS, 24), ("own cover", MOTORS, 60)],
)
def test_todays_terms_give_todays_figures(kind, parts, months):
    (then, new), (now, present) = figures(kind, months, parts), figures(kind)
    pd.testing.assert_frame_equal(then, now, rtol=1e-6)
    assert new.columns() == pytest.approx(present.columns())


def test_only_the_chosen_parts_goodwill_moves_with_its_cover():
    now, of_all, of_hubs = (
        figures("goodwill", *what_if)[0]["expected"]["goodwill"]
        for what_if in ((), (36,), (36, HUBS))
    )
    assert of_all / now == pytest.approx(unit_months(36, 42) / unit_months(24, 30), rel=0.05)
    assert (of_hubs - now) / (of_all - now) == pytest.approx(FAN / 4 / (FAN + MOTOR), rel=0.1)


def test_a_mean_weighs_the_latest_shipments_and_adds_their_draws():
    def price(name, group, cost, draws, months=72, units=500):
        cohorts = maker.cohorts().head(months).assign(product=name, units=units)
        fleet = lifecore.make_fleet(cohorts, as_of=maker.AS_OF)
        what_if, present = (Accrual(1, c, np.array(draws, float), c / 10) for c in (cost, cost / 2))
        return CoverPrice.of(fleet, group, what_if, present, (0.9,))

    large, small = price("a", "A", 10, [9, 11], units=300), price("b", "B", 20, [23, 17], units=100)
    discontinued = price("c", "C", 99, [99, 99], months=60)
    for means in (
        one.means((0.9,)) for one in (large + small + discontinued, discontinued + small + large)
    ):
        company = {name: values.item() for name, values in means[None].items()}
        assert (company["cost_per_new_unit"], company["present_cost_per_new_unit"]) == (12.5, 6.25)
        assert company["cost_per_new_unit_lower"] == company["cost_per_new_unit_upper"] == 12.5
        assert company["new_unit_extrapolated_share"] == pytest.approx(0.1)
        assert means["C"]["cost_per_new_unit"].item() == 99
