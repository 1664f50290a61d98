"""The reserve on simulated warranty books with the habits of real ones."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.simulated.cohorts import Book, SimulatedProduct, simulate_book


@dataclass(frozen=True)
class Case:
    book: Book
    declared: bool = False
    like: bool = False
    uninvoiced_days: int = 0


LAUNCH = Book(months=8, cover=36)
CASES = {
    "steady": Case(Book()),
    "five-year cover": Case(Book(cover=60)),
    "early failures": Case(Book(early=0.01)),
    "rush": Case(Book(rush=3.0)),
    "rush, longer cover": Case(Book(rush=3.0, later_cover=36)),
    "design fix": Case(Book(fix=0.5)),
    "declared fix": Case(Book(fix=0.5), declared=True),
    "improving build": Case(Book(improvement=0.025)),
    "launch": Case(LAUNCH),
    "launch, like": Case(LAUNCH, like=True),
    "cost inflation": Case(Book(cover=36, inflation=0.08)),
    "drift": Case(Book(cover=60, drift=0.05)),
    "dearer with age": Case(Book(months=24, cover=36, dearer_with_age=0.35)),
    "cheaper with age": Case(Book(dearer_with_age=-0.5)),
    "dearer builds": Case(Book(dearer_builds=0.25)),
    "not yet invoiced": Case(Book(), uninvoiced_days=60),
}


def fleet_of(product: SimulatedProduct) -> lifecore.Fleet:
    return lifecore.make_fleet(product.cohorts, product.failures, as_of=AS_OF)


def trial(name: str, rng: np.random.Generator) -> tuple[float, ...]:
    """The cost that was to come, and the reserve with its bounds."""
    case, options = CASES[name], {}
    book = replace(case.book, units=rng.choice([1_000, 2_000, 8_000]), shape=rng.uniform(0.9, 1.5))
    product = simulate_book(rng, book, AS_OF)
    if case.declared:
        options["changes"] = {"built_from": product.cohorts["in_service"].iloc[-book.fixed_months]}
    if case.like:
        older = replace(book, months=48, yearly_rate=book.yearly_rate * rng.lognormal(0, 0.3))
        options["like"] = fleet_of(simulate_book(rng, older, AS_OF))
    options |= {"horizon": "warranty", "levels": 0.9, "methods": "adaptive", "replicates": 2_000}
    claims = product.failures
    unpaid = claims["failure_date"] > np.datetime64(AS_OF) - case.uninvoiced_days
    on_record = replace(product, failures=claims.assign(cost=claims["cost"] * ~unpaid))
    costs = lifecore.forecast(fleet_of(on_record), rng=rng, **options).headline.costs
    truth = claims["cost"][unpaid].sum()
    return truth, costs.lower[-1, 0], costs.expected[-1], costs.upper[-1, 0]


def main() -> None:
    given, rows = arguments(__doc__, 150, list(CASES)), []
    for name in given.only:
        truth, lower, expected, upper = np.transpose(
            repeat(partial(trial, name), name, given.trials)
        )
        rows.append(
            {
                "Book": name,
                "Bias": f"{expected.sum() / truth.sum() - 1:+.0%}",
                "90% held": f"{np.mean((lower <= truth) & (truth <= upper)):.0%}",
                "Upper over lower": f"{np.median(upper / lower):.2f}",
            }
        )
    print_table(f"The reserve on {given.trials} simulated books each", rows)


if __name__ == "__main__":
    main()
