"""Products that share a model: simulated companies of small ones, real fleets, and the scan."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

import lifecore
from benchmarks import real_fleets
from benchmarks.simulating import arguments, in_parallel, print_table
from lifecore.backtest.replay import windows
from lifecore.backtest.scores import score
from lifecore.records.product import Records
from lifecore.simulated.cohorts import Book, SimulatedProduct, simulate_book
from tasks.intake.database.source_data import SourceData
from tasks.jobs.alert_rows import add_scan
from tasks.jobs.request import Request
from tasks.jobs.result_tables import ResultTables
from tasks.jobs.run import prepare
from tasks.settings import Settings

AS_OF = "2025-12-31"
PARTS = [f"part {number}" for number in range(8)]
FAULTS = ("none", "a part, 5 times in 3 build months", "a SKU, 3 times")


def small_product(rng: np.random.Generator, name: str, units: int, rate: float) -> SimulatedProduct:
    """It has been sold for 6 to 36 months, at about `units` a month, give or take a factor of 3."""
    size, shape = 1 + int(units * rng.lognormal(-0.5, 1)), rng.uniform(1.0, 1.4)
    book = Book(int(rng.integers(6, 37)), size, shape=shape, yearly_rate=0.018 * rate)
    return simulate_book(rng, book, AS_OF, name)


def company(products: int, units: int, trial: int) -> dict[str, float]:
    rng = np.random.default_rng([products, trial])
    made = [small_product(rng, f"p{n}", units, rng.lognormal(0, 0.3)) for n in range(products)]
    fleets = [lifecore.make_fleet(one.cohorts, one.failures, as_of=AS_OF) for one in made]
    options = {"horizon": "warranty", "methods": "adaptive", "replicates": 2_000}
    headlines = [one.headline for one in lifecore.forecast_portfolio(fleets, **options).values()]
    priced = [one for one in headlines if one and one.costs]
    reserve = sum(one.costs.expected[-1] for one in priced)
    draws = sum(one.cost_draws.sum(axis=0) for one in priced)
    truth = sum(one.failures.query("failure_date > @AS_OF")["cost"].sum() for one in made)
    return {
        "reserve": reserve,
        "truth": truth,
        "held": abs(np.mean(draws < truth) - 0.5) <= 0.45,
        "below": np.mean(draws < reserve),
        "mean": draws.mean(),
        "left out": products - len(priced),
    }


def of_companies(products: int, units: int, trials: int) -> dict[str, str]:
    rows = pd.DataFrame(in_parallel(partial(company, products, units), range(trials)))
    return {
        "Company": f"{products} products of about {units} units a month",
        "Bias": f"{rows['reserve'].sum() / rows['truth'].sum() - 1:+.1%}",
        "90% held": f"{rows['held'].mean():.0%}",
        "Draws below the reserve": f"{rows['below'].median():.0%}",
        "Mean of the draws over it": f"{rows['mean'].sum() / rows['reserve'].sum():.3f}",
        "Left out": f"{rows['left out'].sum():.0f}",
    }


def real_cases(origin: tuple[str, date]) -> pd.DataFrame:
    """The forecasts of a real fleet's products on one day: each alone, and all as one group."""
    name, day = origin
    facts, (cohorts, *others) = real_fleets.about(name)
    then, now = real_fleets.known_on(name, day), real_fleets.known_on(name, facts["last_day"])
    scored = {one: windows(fleet, now[one], real_fleets.CRITERIA) for one, fleet in then.items()}
    scored = {one: found for one, found in scored.items() if found[0].size}
    tables = cohorts.assign(product_group=name), *others
    rules, rows = {"as_of": day, "convention": facts.get("convention")}, []
    ways = {
        "alone": [then[one] for one in scored],
        "as one group": [lifecore.make_fleet(*tables, product=one, **rules) for one in scored],
    }
    for way, fleets in ways.items() if scored else ():
        for one, result in lifecore.forecast_portfolio(fleets, options=real_fleets.OPTIONS).items():
            for ahead, actual in zip(*scored[one], strict=True) if result.headline else ():
                draws = result.headline.count_draws[1 : ahead + 1].sum(axis=0)
                expected = result.headline.counts.expected[11 + ahead]
                rows.append(real_fleets.case(way, one, ahead, draws, expected, actual))
    return pd.DataFrame(rows).assign(origin=day)


def of_real_fleet(name: str) -> dict[str, str]:
    origins = [origin for origin in real_fleets.origins() if origin[0] == name]
    scores = score(pd.concat(in_parallel(real_cases, origins)))
    scores = scores.query("product.isna() and horizon.isna()").set_index("method")
    cells = {way: f"{row.coverage:.0%}, {row.score:.2f}" for way, row in scores.iterrows()}
    return {"Fleet": name, **cells}


def alerts(spread: float, fault: str, trial: int) -> tuple[bool, bool]:
    """Scan 4 groups of 12 SKUs. Return whether any alert was raised, and one on the fault."""
    rng, portfolio, day = np.random.default_rng([7, trial]), {}, date.fromisoformat(AS_OF)
    for number in range(48):
        name, is_bad = f"sku {number}", fault == FAULTS[2] and number == 0
        book = Book(units=50, yearly_rate=0.018 * (3 if is_bad else rng.lognormal(0, spread)))
        made = simulate_book(rng, book, AS_OF, name)
        claims = made.failures.assign(part_number=rng.choice(PARTS, len(made.failures)))
        if fault == FAULTS[1] and number < 12:
            more = simulate_book(rng, replace(book, yearly_rate=book.yearly_rate / 2), AS_OF, name)
            more = more.failures.query("'2024-01' <= cohort <= '2024-03'")
            claims = pd.concat([claims, more.assign(part_number=PARTS[0])])
        cohorts = made.cohorts.assign(product_group=f"group {number // 12}")
        portfolio[name] = Records.from_tables(cohorts, claims, as_of=day)
    settings, rows = Settings(), ResultTables()
    for job in prepare(Request(as_of=day), settings, SourceData(portfolio)).products:
        add_scan(job, job.forecaster(job.read()).fleet, rows)
    found = rows.table("alert_details").to_pandas()
    of_part = found["batch"].str.startswith("group group 0") & (found["part_number"] == PARTS[0])
    of_sku = found["batch"].str.startswith("all units") & (found["product"] == "sku 0")
    return len(found) > 0, bool((of_part if fault == FAULTS[1] else of_sku).any())


def of_scans(spread: float, trials: int) -> dict[str, str]:
    cells = {"SKUs differ by": f"{spread:.0%}"}
    for fault in FAULTS:
        runs = range(trials * (4 if fault == "none" else 1))
        raised, found = np.mean(in_parallel(partial(alerts, spread, fault), runs), axis=0)
        cells |= {"False alerts": f"{raised:.0%}"} if fault == "none" else {fault: f"{found:.0%}"}
    return cells


def main() -> None:
    asked = arguments(__doc__, 20, ("companies", "fleets", "scan"))
    if "companies" in asked.only:
        rows = [of_companies(*size, asked.trials) for size in ((100, 20), (150, 60))]
        print_table("Companies of small products, without groups", rows)
    if "fleets" in asked.only:
        rows = [of_real_fleet(name) for name in ("drives", "gpus", "nodes", "lapses")]
        print_table("Real fleets: how often the 90% interval held, and its score", rows)
    if "scan" in asked.only:
        print_table("The scan", [of_scans(spread, asked.trials) for spread in (0.0, 0.25)])


if __name__ == "__main__":
    main()
