"""Which claims are on the same unit survives the grouping of units into cohorts."""

from datetime import date

import pytest

from lifecore.fleet.recipe import Recipe
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.recall.scan import scan_batches
from tasks.jobs.alert_rows import _set_aside
from tests.intake import AS_OF, load, read, rows

UNITS = "product,serial,in_service,lot\n" + "".join(
    f"p,s{number},2024-01-01,L{number // 100}\n" for number in range(1_000)
)


def imported(folder, claims):
    lines = "".join(f"s{unit},2024-{month:02}-{day:02}\n" for unit, month, day in claims)
    load(folder, {"units": UNITS, "claims": "serial,failure_date\n" + lines}, repeat_claims="all")


def test_repaired_units_are_numbered_within_their_cohort_as_they_first_claim(tmp_path):
    imported(tmp_path, [(7, 2, 1), (3, 3, 1), (7, 4, 1), (500, 5, 1), (1, 6, 1)])

    def serials(**given):
        return [one for (one,) in rows(read(tmp_path, **given).records["p"].failures, "serial")]

    assert serials(repeat_claims="all") == ["1", "2", "1", "3", "1"]
    assert serials(repeat_claims="all", as_of=date(2024, 4, 30)) == ["1", "2", "1"]
    assert serials() == [None] * 4


@pytest.mark.slow
def test_a_lemon_raises_no_alert_and_a_later_alert_says_what_was_set_aside(tmp_path):
    usual = [(unit, 1 + unit % 12, 5) for unit in range(0, 1_000, 7)]
    lemon = [(1, month, day) for month in range(1, 13) for day in range(1, 6)]
    bad = [(unit, 1 + unit % 12, 9) for unit in (*range(300, 400), *range(700, 760))]
    imported(tmp_path, usual + lemon + bad)
    records = read(tmp_path, repeat_claims="all").records["p"]
    alerts = scan_batches(fleet_from_records(records, Recipe(AS_OF, repaired=True)))
    assert [str(alert.batch) for alert in alerts] == ["lot = L3", "lot = L7"]
    assert [_set_aside(alert) for alert in alerts] == [
        "",
        "The rest leaves out 1 batch found earlier and set aside (lot = L3). ",
    ]
