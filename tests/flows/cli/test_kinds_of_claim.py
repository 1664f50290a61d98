"""A maker with a part's cover, a campaign and recoveries, from its files to the stored views."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from tests import maker
from tests.cli import lifecore

SETTINGS = """
repeat_claims = "all"
replicates = 500
methods = ["adaptive"]
cover = [{ modes = "motor", months = 60, pays = "Parts" }]
campaigns = [{ code = "FC", announced = 2025-12-15, take_up = 0.1, cost_per_unit = 10 }]

[files.failures]
columns.cost = ["Parts", "Labour"]
recoveries.Type = "Back"
"""


def test_two_closes_give_the_views_of_campaigns_and_recoveries(tmp_path):
    motors = maker.motors()
    repaid = motors.assign(Type="Back", **{"cost: Parts": -150.0, "cost: Labour": 0.0})
    claims = pd.concat([maker.fans(), motors, repaid]).drop(columns="cost")
    claims = claims.rename(columns=lambda name: name.removeprefix("cost: "))
    for name, rows in (("cohorts", maker.cohorts()), ("failures", claims)):
        rows.assign(product="P").to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "lifecore.toml").write_text(SETTINGS)
    lifecore(tmp_path, "import", "--cohorts", "cohorts.csv", "--failures", "failures.csv")
    for day in ("2025-11-30", maker.AS_OF):
        printed = lifecore(tmp_path, "reserve", "--as-of", day).stdout
    assert "To be recovered from suppliers" in printed

    def rows(query):
        with closing(sqlite3.connect(tmp_path / "forecasts.db")) as store:
            return store.execute(query).fetchall()

    campaign = 72 * maker.UNITS * 0.1 * 10
    found = rows("SELECT code, units, done, cost_expected FROM latest_campaigns")
    assert found == [("FC", 72 * maker.UNITS, 0, campaign)]
    to_recover = pytest.approx(150 * maker.MOTOR * maker.unit_months(0, 60), rel=0.04)
    found = dict(rows("SELECT product, cost_expected FROM latest_recoveries"))
    assert found == {"P": to_recover, None: to_recover}
    causes = "SELECT change_in_claim_rate, change_in_cost_per_claim FROM reserve_roll_forward"
    assert rows(causes)[0] == pytest.approx((campaign, 0), abs=0.1 * campaign)
    assert f"{rows(causes)[0][0]:,.2f}" in printed
