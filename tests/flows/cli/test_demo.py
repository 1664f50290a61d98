import sqlite3
from contextlib import closing

import pytest

from flows.cli.demo import QUERY
from tasks.demo import BAD_PART, PUMP
from tests.cli import lifecore


@pytest.mark.slow
def test_the_demo_finds_its_bad_part_and_touches_nothing_of_the_users(tmp_path):
    (tmp_path / "lifecore-demo").mkdir()
    own = {"LIFECORE_SOURCE_URL": f"sqlite:///{tmp_path}/mine.db"}
    done = lifecore(tmp_path, "demo", env=own)
    assert "simulated" in done.stdout
    assert {path.name for path in tmp_path.iterdir()} == {"lifecore-demo", "lifecore-demo-2"}
    with closing(sqlite3.connect(tmp_path / "lifecore-demo-2" / "forecasts.db")) as store:
        assert len(store.execute(QUERY).fetchall()) == 4
        recalled = store.execute("SELECT product, selection FROM latest_recall_risk").fetchall()
        parts = store.execute("SELECT DISTINCT part FROM latest_warranty_reserve").fetchall()
        moved = store.execute("SELECT COUNT(*) FROM reserve_roll_forward").fetchone()
        first = store.execute("SELECT product, part_number FROM latest_batch_alerts").fetchone()
        query = "SELECT booked FROM booked_closes WHERE product IS NULL ORDER BY as_of"
        _, (booked,) = store.execute(query).fetchall()
    assert f"{booked:,.2f}" in done.stdout.partition("Booked as of")[2]
    assert ("pending",) in parts
    assert (moved, first) == ((4,), (PUMP, BAD_PART))
    assert [(product, BAD_PART in selection) for product, selection in recalled] == [(PUMP, True)]
    assert "to the end of cover" in " ".join(done.stdout.split())
    assert (tmp_path / "lifecore-demo-2" / "close.xlsx").exists()
