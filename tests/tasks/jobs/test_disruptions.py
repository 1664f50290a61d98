"""How backlogs and migrations reach the jobs of a run."""

from datetime import date

import pytest

from lifecore.simulated.postings import migrated
from tasks.intake.database.source_data import SourceData
from tasks.jobs.from_stored import recompute
from tasks.jobs.request import BacktestOptions, Request, ReserveBacktestOptions
from tasks.jobs.run import assemble, compute, read_for
from tasks.settings import Settings
from tests.jobs import frames
from tests.postings import posted_book

LARGE, SMALL = posted_book("large"), posted_book("small", units=100)
AUGUST = date(2023, 8, 31)


def known(as_of):
    return [book.stopped().records(as_of) for book in (LARGE, SMALL)]


def test_a_product_is_given_the_backlog_of_all_and_the_stored_input_recomputes_it(job_for):
    request = Request(as_of=AUGUST, products=("small",))
    job = job_for(known("2023-08-31"), request, methods=["adaptive"])
    assert job.products[0].disruptions.backlogs[0].posted[0] == 0
    first = assemble(job, [compute(job.products)]).tables
    again = recompute(job.identity, first["inputs"]).tables
    assert again["warranty_reserve"] == first["warranty_reserve"]
    assert first["warranty_reserve"].num_rows


def test_a_backtest_knows_of_a_backlog_only_what_showed_on_each_date(job_for):
    options = BacktestOptions(every=1, since=date(2023, 7, 31))
    replay = job_for(known("2023-12-31"), Request(as_of=date(2023, 12, 31), options=options))
    then = job_for(known("2023-08-31"), Request(as_of=AUGUST)).products[0].borrowed[AUGUST]
    borrowed = replay.products[0].borrowed
    assert borrowed[AUGUST].disruptions == then.disruptions != {}
    assert date(2023, 7, 31) not in borrowed


@pytest.mark.parametrize("options", [BacktestOptions, ReserveBacktestOptions])
def test_a_backtest_does_not_score_the_dates_before_a_migration(job_for, options):
    book = LARGE.posted(lambda rng, due: migrated(rng, due, "2023-10-31", kept=0.5))
    request = Request(as_of=date(2023, 12, 31), options=options(since=date(2023, 6, 1)))
    tables = frames(job_for([book.records("2023-12-31")], request))
    assert "A later migration" in " ".join(tables["notes"]["message"])
    assert not any(len(table) for name, table in tables.items() if name.endswith("_cases"))


def test_a_product_asked_for_alone_has_the_others_read_only_after_a_poor_month():
    def read_with(book):
        def read(settings, as_of, products=()):
            every = {one.name: one.records(str(as_of)) for one in (book, SMALL)}
            return SourceData({name: every[name] for name in products or every})

        return set(read_for(Request(as_of=AUGUST, products=("large",)), Settings(), read).records)

    assert read_with(LARGE) == {"large"}
    assert read_with(LARGE.stopped()) == {"large", "small"}
