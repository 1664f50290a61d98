"""The reserve of a company of four products at each month end, through a mishap of posting."""

from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.arrays import Days
from lifecore.fleet.disruptions import Disruptions
from lifecore.posting.wording import is_news
from lifecore.records.product import Records
from lifecore.simulated.field import Field, Mode, simulate_field
from lifecore.simulated.postings import held_up, migrated, posted_after, queued
from tasks.checks.disruptions import disruptions_on
from tasks.jobs.product_job import fleet_of
from tasks.settings import Settings

CASES: dict[str, Callable[[np.random.Generator, Days], Days]] = {
    "sound": lambda rng, due: due,
    "stop": lambda rng, due: held_up(rng, due, "2023-08-01", "2023-10-01"),
    "half": lambda rng, due: held_up(rng, due, "2023-08-01", "2023-11-01", pace=0.5),
    "queue": lambda rng, due: queued(due, "2023-08-01", "2023-11-01", pace=0.5),
    "migration": lambda rng, due: migrated(rng, due, "2023-08-31"),
}
MONTH_ENDS = pd.date_range("2023-08-31", AS_OF, freq="ME").date
UNITS = (800, 600, 400, 200)
"""Each product's monthly shipments. Together they have about 120 claims a month."""
SETTINGS = Settings(repeat_claims="all")


def trial(case: str, rng: np.random.Generator) -> np.ndarray:
    """For each month end: the error of the reserve, whether it held, and whether it warned."""
    books = {}
    for units in UNITS:
        truth = Field(months=48, units=units, modes={"wear": Mode(1.1, 0.028)}, repaired=True)
        made = simulate_field(rng, truth, AS_OF)
        due = posted_after(rng, made.failures["failure_date"].to_numpy(), 0.8)
        books[str(units)] = made.cohorts, made.failures.assign(reported_date=CASES[case](rng, due))
    return np.array([close(books, day, rng) for day in MONTH_ENDS])


def close(
    books: dict[str, tuple[pd.DataFrame, pd.DataFrame]], day: date, rng: np.random.Generator
) -> tuple[float, bool, bool]:
    records, to_come = {}, 0.0
    for name, (cohorts, claims) in books.items():
        records[name] = Records.from_tables(cohorts, claims, product=name, as_of=day)
        shipped = claims["cohort"].isin(cohorts["cohort"][cohorts["in_service"] <= str(day)])
        to_come += claims["cost"][shipped & (claims["reported_date"] > str(day))].sum()
    found = disruptions_on(records, SETTINGS, day)
    fleets = [fleet_of(r, SETTINGS, day, found.get(n, Disruptions())) for n, r in records.items()]
    closed = lifecore.reserve(fleets, methods="adaptive", levels=0.9, replicates=400, rng=rng)
    total = closed.bounds().query("product.isna() and part == 'total'").iloc[0]
    warned = any(d.migrations or any(is_news(b, day) for b in d.backlogs) for d in found.values())
    return closed.total / to_come - 1, total.cost_lower <= to_come <= total.cost_upper, warned


def main() -> None:
    given, rows = arguments(__doc__, 20, list(CASES)), []
    for name in given.only:
        found = np.array(repeat(partial(trial, name), name, given.trials))
        rows.append({"Posting": name})
        for day, (errors, held, warned) in zip(MONTH_ENDS, found.transpose(1, 2, 0), strict=True):
            figures = np.mean(abs(errors) <= 0.12), held.mean(), warned.mean()
            rows[-1][f"{day:%B}"] = f"{errors.mean():+.0%}, " + ", ".join(
                f"{x:.0%}" for x in figures
            )
    print_table(f"Bias, within 12%, 90% held and warned, on {given.trials} companies each", rows)


if __name__ == "__main__":
    main()
