"""The checks on simulated data: false warnings, missed imports that are caught, and their time."""

import tempfile
from datetime import date
from functools import partial
from time import process_time

import numpy as np
import pandas as pd

import lifecore
from benchmarks import close
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.records.product import Records
from lifecore.simulated.cohorts import Book, simulate_book
from lifecore.simulated.company import simulate_company
from tasks.checks.every import check_data
from tasks.demo import MODELS
from tasks.intake.database.source_data import SourceData
from tasks.jobs.request import Request
from tasks.jobs.run import compute, prepare, read_for
from tasks.settings import Settings

CASES = {
    "3 claims a month": Book(units=80),
    "15 claims a month": Book(units=400),
    "80 claims a month": Book(),
    "drifting rate": Book(drift=0.1),
    "early failures": Book(early=0.02, shape=0.6),
    "young, with steep wear": Book(months=9, cover=36, shape=3.0, yearly_rate=0.1),
    "a fix to a fifth of the rate": Book(fix=0.2),
}
MEAN_DELAY_DAYS = 30
_TODAY = date.fromisoformat(AS_OF)
_A_MONTH_AGO = (pd.Timestamp(AS_OF) - pd.offsets.MonthEnd()).date()


def trial(book: Book, rng: np.random.Generator) -> list[bool]:
    """Whether its data are warned of, its reserve is withheld, and a missed import is withheld."""
    made = simulate_book(rng, book, AS_OF)
    delay = pd.to_timedelta(rng.gamma(2, MEAN_DELAY_DAYS / 2, len(made.failures)).round(), "D")
    claims = made.failures.assign(reported_date=made.failures["failure_date"] + delay)

    def findings(imported_to: date) -> list:
        records = Records.from_tables(made.cohorts, claims, as_of=imported_to)
        return check_data(SourceData({records.product: records}), Settings(), _TODAY)

    fleet = lifecore.make_fleet(made.cohorts, claims, as_of=AS_OF)
    close = lifecore.reserve(fleet, methods="adaptive", replicates=300, rng=rng)
    return [
        bool(findings(_TODAY)) or any(one.kind == "large_claim" for one in close.findings),
        any(finding.withholds for finding in close.findings),
        any(finding.withholds for finding in findings(_A_MONTH_AGO)),
    ]


def report_time() -> None:
    """Time the checks within a dry run of a company like the demo's, on one core."""
    company = simulate_company(np.random.default_rng(0), MODELS, close.AS_OF)
    with tempfile.TemporaryDirectory() as folder:
        settings, request = close.imported(company, folder), Request(as_of=close.AS_OF)
        start = process_time()
        source = read_for(request, settings)
        read = process_time()
        check_data(source, settings, request.as_of)
        checked = process_time()
        compute(prepare(request, settings, source).products)
    row = {"Checks": f"{checked - read:.2f} s", "Whole run": f"{process_time() - start:.1f} s"}
    print_table("Processor time", [row])


def report_warnings(trials: int) -> None:
    rows = []
    for name in CASES:
        shares = np.mean(repeat(partial(trial, CASES[name]), name, trials), axis=0)
        headings = "Sound: data warned of", "Sound: out of line", "Missed import: withheld"
        cells = {heading: f"{share:.0%}" for heading, share in zip(headings, shares, strict=True)}
        rows.append({"Book": name} | cells)
    print_table("Share of simulated books", rows)


def main() -> None:
    given = arguments(__doc__, 40, ["warnings", "time"])
    if "warnings" in given.only:
        report_warnings(given.trials)
    if "time" in given.only:
        report_time()


if __name__ == "__main__":
    main()
