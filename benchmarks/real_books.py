"""Past reserves of four real books with costs, against all that was then paid."""

import json
from functools import cache

import numpy as np
import pandas as pd

import lifecore
from benchmarks.real_fleets import DATA
from benchmarks.simulating import in_parallel, print_table

BOOKS = ("excavators", "injuries", "loans_36", "pets")


@cache
def read(name: str) -> tuple[dict[str, object], list[pd.DataFrame]]:
    folder = DATA / "books" / name
    files = (folder / f"{table}.csv" for table in ("cohorts", "failures"))
    tables = [pd.read_csv(file, dtype={"cohort": str}) for file in files]
    return json.loads((folder / "book.json").read_text()), tables


@cache
def known_on(name: str, product: str, day: str) -> lifecore.Fleet:
    facts, tables = read(name)
    rules = {"warranty_months": facts["cover_months"], "repaired": facts["repeats"]}
    return lifecore.make_fleet(*tables, product=product, as_of=day, **rules)


def paid_on(fleet: lifecore.Fleet, cohorts: np.ndarray) -> float:
    claims = fleet.failures.take(np.isin(fleet.cohorts.name, cohorts)[fleet.failures.cohort])
    return float(claims.count @ claims.cost)


def case(key: tuple[str, str, str]) -> dict[str, object]:
    """The reserve of one product on one day, the simple methods, and what came to be paid."""
    name, product, _ = key
    then, now = known_on(*key), known_on(name, product, read(name)[0]["last_day"])
    close = lifecore.reserve(then, methods="adaptive", levels=0.9, replicates=2_000)
    ours = close.to_frame().iloc[-1][["cost_lower", "cost_expected", "cost_upper"]]
    simple = close.simple_reserves().groupby("method")["cost_expected"].first()
    paid = paid_on(now, then.cohorts.name) - paid_on(then, then.cohorts.name)
    return {"book": name, "paid": paid, **ours, **simple}


def measures(cases: pd.DataFrame) -> pd.Series:
    """The error is the sum of the absolute misses, over the sum paid."""
    methods = ["cost_expected", "additive", "chain-ladder", "bornhuetter-ferguson", "run-rate"]
    errors = cases[methods].sub(cases["paid"], axis=0).abs().sum() / cases["paid"].sum()
    ratios = {
        "Reserve over paid": cases["cost_expected"].sum() / cases["paid"].sum(),
        "Upper over lower": (cases["cost_upper"] / cases["cost_lower"]).median(),
        "Error": errors["cost_expected"],
        **{f"Over {method}": errors["cost_expected"] / errors[method] for method in methods[1:]},
    }
    return pd.Series(ratios)


def main() -> None:
    if not DATA.exists():
        raise SystemExit("The real books are not in ../shared/data.")
    keys = [
        (name, product, day)
        for name in BOOKS
        for product in read(name)[1][0]["product"].unique()
        for day in read(name)[0]["as_of"]
    ]
    cases = pd.DataFrame(in_parallel(case, keys))
    cases["held"] = cases["paid"].between(cases["cost_lower"], cases["cost_upper"])
    groups = dict(list(cases.groupby("book")))
    table = pd.DataFrame({name: measures(of_book) for name, of_book in groups.items()})
    table["All"], groups["All"] = np.exp(np.log(table).mean(axis=1)), cases
    rows = [
        {"Book": name, "Cases": len(own), "90% held": f"{own['held'].mean():.0%}"}
        | table[name].map("{:.2f}".format).to_dict()
        for name, own in groups.items()
    ]
    print_table("The reserve on real books. The last row's ratios are geometric means.", rows)


if __name__ == "__main__":
    main()
