import asyncio
import sys
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

NOW = datetime(2025, 5, 10, tzinfo=UTC)
JANUARY, FEBRUARY, MARCH, APRIL = (
    date(2025, month, day) for month, day in [(1, 31), (2, 28), (3, 31), (4, 30)]
)


@pytest.fixture(autouse=True, params=["as known", "moved"])
def prefects_schedule(request, monkeypatch):
    if request.param == "moved":
        monkeypatch.setitem(sys.modules, "prefect.server.schemas.schedules", None)


def missed(stored, began=NOW, now=NOW, cron="0 6 1 * *", zone="UTC"):
    from flows.catch_up import missed_runs

    return asyncio.run(missed_runs(cron, ZoneInfo(zone), stored, began, now))


def test_the_months_after_the_newest_stored_one_are_missed_oldest_first():
    assert list(missed({JANUARY}).items()) == [
        (FEBRUARY, datetime(2025, 3, 1, 6, tzinfo=UTC)),
        (MARCH, datetime(2025, 4, 1, 6, tzinfo=UTC)),
        (APRIL, datetime(2025, 5, 1, 6, tzinfo=UTC)),
    ]


def test_nothing_is_missed_at_a_first_start_or_when_all_is_stored():
    assert missed(set()) == missed({APRIL}) == {}


def test_a_schedule_that_never_got_to_run_has_missed_every_month_since_it_began():
    assert list(missed(set(), began=datetime(2025, 3, 15, tzinfo=UTC))) == [MARCH, APRIL]


def test_a_later_forecast_made_by_hand_does_not_hide_a_missed_month():
    began = datetime(2025, 1, 15, tzinfo=UTC)
    assert list(missed({JANUARY, FEBRUARY, APRIL}, began)) == [MARCH]


def test_a_month_is_not_missed_before_its_time_in_the_users_zone():
    evening = datetime(2025, 4, 30, 19, tzinfo=UTC)
    assert missed({MARCH}, evening, evening) == {}
    assert list(missed({MARCH}, evening, evening, zone="Pacific/Auckland")) == [APRIL]


@pytest.mark.parametrize(
    ("cron", "months"), [("* * * * *", [FEBRUARY, MARCH, APRIL]), ("0 6 1 1,4,7,10 *", [MARCH])]
)
def test_a_month_is_missed_once_and_only_if_the_schedule_asks_for_it(cron, months):
    assert list(missed({JANUARY}, cron=cron)) == months
