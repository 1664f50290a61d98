"""How often a sound simulated book is warned of, and how often a missed import is withheld."""

from datetime import date
from functools import partial

import numpy as np
import pandas as pd

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.records.product import Records
from lifecore.simulated.cohorts import Book, simulate_book
from tasks.checks.every import check_data
from tasks.intake.database.source_data import SourceData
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


def main() -> None:
    given, rows = arguments(__doc__, 100, list(CASES)), []
    for name in given.only:
        shares = np.mean(repeat(partial(trial, CASES[name]), name, given.trials), axis=0)
        headings = "Sound: data warned of", "Sound: out of line", "Missed import: withheld"
        cells = {heading: f"{share:.0%}" for heading, share in zip(headings, shares, strict=True)}
        rows.append({"Book": name} | cells)
    print_table("Share of simulated books", rows)


if __name__ == "__main__":
    main()
