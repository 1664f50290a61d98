"""Random sequences of a simulated company's extracts leave what one import of its record would."""

from collections import Counter

import pytest

from lifecore.errors import InputError
from tests.changing_record import ChangingRecord
from tests.databases import execute
from tests.intake import load

UNITS = "SELECT serial, product, shipped, in_service FROM units"
LINES = (
    "SELECT serial, claim, line, product, failure_date, reported_date, cost, lifecore_filtered_by "
    "FROM claims"
)


def contents(url):
    """The stored rows, with their numbers as numbers, since the first spelling of each is kept."""
    return Counter(
        (*map(float, row[:numbers]), *map(str, row[numbers:]))
        for query, numbers in ((UNITS, 1), (LINES, 3))
        for row in execute(url, query)
    )


def cost(url):
    return execute(url, "SELECT sum(cost) FROM claims WHERE lifecore_filtered_by IS NULL")[0][0]


def refusals(folder, url, seed, months):
    """Import so many months of one record, check each, and return the refusals' messages."""
    record, refused = ChangingRecord(seed), []
    draw, settings = record.random, record.settings | {"source_url": url}
    load(folder, record.export("whole"), **settings)
    for month in range(months):
        kind = draw.choice(["whole", "window", "changes"])
        record.trade()
        for _ in range(draw.randrange(6)):
            record.correct()
        if kind == "whole" and draw.random() < 0.5:
            record.delete_a_claim()
        before, cost_before = contents(url), cost(url)
        try:
            plan = load(folder, record.export(kind, respelt=draw.random() < 0.3), **settings)
        except InputError as error:
            refused.append(str(error))
            assert contents(url) == before
            plan = load(folder, record.export("whole"), mode="replace", same_units=True, **settings)
        fresh = f"sqlite:///{folder}/fresh-{seed}-{month}.db"
        load(folder, record.export("whole"), **record.settings, source_url=fresh)
        found, expected = contents(url), contents(fresh)
        assert (found - expected, expected - found) == ({}, {}), (seed, month, kind)
        assert plan.cost_change == pytest.approx(cost(url) - cost_before, abs=0.006)
    return refused


@pytest.mark.slow
def test_the_source_equals_a_fresh_import_of_the_final_record(tmp_path, url):
    assert len(refusals(tmp_path, url, seed=2, months=6)) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", [0, 200], ids=["by serial", "by product"])
def test_fewer_than_one_import_in_six_is_refused(tmp_path, monkeypatch, first_seed):
    if first_seed == 200:
        monkeypatch.setattr("tasks.intake.importing.stored.MOST_SERIALS", 0)
    seeds, months = range(first_seed, first_seed + 12), 6
    refused = [
        message
        for seed in seeds
        for message in refusals(tmp_path, f"sqlite:///{tmp_path}/{seed}.db", seed, months)
    ]
    assert len(refused) < len(seeds) * months / 6, refused
