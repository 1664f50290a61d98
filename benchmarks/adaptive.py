"""The adaptive method on the real drives and on simulated fleets, and what each part is worth."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import lifecore
from benchmarks.simulating import AS_OF, arguments, in_parallel, print_table, repeat
from lifecore.adaptive.prior import Prior
from lifecore.backtest.replay import BacktestCriteria, replay
from lifecore.backtest.scores import score
from lifecore.forecasting.options import ForecastOptions
from lifecore.portfolio.prior import FAILURES_TO_STAND_ALONE, learn_prior
from lifecore.simulation import SimulatedProduct, simulate_product, weibull_hazard

DRIVES = Path(__file__).resolve().parents[2] / "shared" / "data" / "drives"
DRIVES_END = date(2016, 9, 30)
END = "2024-12-31"
REPLICATES = 2_000

# Each is the full model with one part taken out.
WITHOUT: dict[str, dict[str, object]] = {
    "nothing": {},
    "bent age curves": {"bends": ((0.0, 1.0),)},
    "the wear-out curve": {"wear_out": 0.0},
    "swings that revert": {"swings": ((0.0, 1.0),)},
    "jumps and spikes": {"jump_chance": 0.0, "spike_chance": 0.0},
    "seasons": {"seasons": ((0.0, 1.0),)},
    "cohort effects": {"cohort_effects": False},
    "the portfolio's prior": {},
}


def steady(rng: np.random.Generator) -> SimulatedProduct:
    return simulate_product(rng)


def season(rng: np.random.Generator) -> SimulatedProduct:
    size, phase = rng.uniform(0.2, 0.6), rng.uniform(0, 2 * np.pi)
    return simulate_product(rng, factor=lambda _, m: np.exp(size * np.cos(m * np.pi / 6 + phase)))


def late_wear_out(rng: np.random.Generator) -> SimulatedProduct:
    early, late = weibull_hazard(1.0, 1_500), weibull_hazard(rng.uniform(4, 6), rng.uniform(65, 90))
    return simulate_product(rng, cumulative_hazard=lambda age: early(age) + late(age))


def step(rng: np.random.Generator) -> SimulatedProduct:
    month, size = rng.integers(18, 36), rng.uniform(1.5, 2.5) ** rng.choice([-1, 1])
    return simulate_product(rng, factor=lambda _, m: np.where(m >= month, size, 1.0))


def bad_batch(rng: np.random.Generator) -> SimulatedProduct:
    first, size = rng.integers(0, 30), rng.uniform(3, 6)
    return simulate_product(
        rng, factor=lambda c, _: np.where((c >= first) & (c < first + 3), size, 1)
    )


def drift(rng: np.random.Generator) -> SimulatedProduct:
    level = np.exp(np.cumsum(rng.normal(0, 0.08, 48)))
    return simulate_product(rng, factor=lambda _, month: level[month])


def passing_swings(rng: np.random.Generator) -> SimulatedProduct:
    level = np.exp(signal.lfilter([1], [1, -0.7], rng.normal(0, 0.2, 48)))
    return simulate_product(rng, units=10_000, factor=lambda _, month: level[month])


FLEETS: dict[str, Callable[[np.random.Generator], SimulatedProduct]] = {
    "steady": steady,
    "season": season,
    "late wear-out": late_wear_out,
    "step in the rate": step,
    "bad batch": bad_batch,
    "drift": drift,
}


def simulated_cases(
    name: str, methods: tuple[str, ...], without: str, rng: np.random.Generator
) -> pd.DataFrame:
    product = (FLEETS | {"passing swings": passing_swings})[name](rng)
    then, now = (
        lifecore.make_fleet(product.cohorts, product.failures, as_of=d) for d in (AS_OF, END)
    )
    prior = replace(Prior(), **WITHOUT[without])
    options = ForecastOptions(methods=methods, levels=(0.9,), replicates=REPLICATES, prior=prior)
    return replay(then, now, BacktestCriteria(), options, rng).assign(product=rng.integers(2**62))


@cache
def drives_on(day: date) -> dict[str, lifecore.Fleet]:
    tables = [pd.read_csv(DRIVES / f"{name}.csv") for name in ("cohorts", "failures", "removals")]
    seen = tables[0]["observed_from"].fillna(tables[0]["in_service"]) <= str(day)
    products = tables[0].loc[seen, "product"].unique()
    return {name: lifecore.make_fleet(*tables, product=name, as_of=day) for name in products}


def drive_cases(methods: tuple[str, ...], without: str, origin: date) -> pd.DataFrame:
    fleets, frames = drives_on(origin), []
    learnt = learn_prior(fleets.values()) if without != "the portfolio's prior" else None
    for name, fleet in fleets.items():
        prior = learnt if learnt and fleet.failure_count < FAILURES_TO_STAND_ALONE else Prior()
        prior = replace(prior, **WITHOUT[without])
        options = ForecastOptions(methods=methods, levels=(0.5, 0.8, 0.9), prior=prior)
        rng = np.random.default_rng(origin.toordinal())
        frames.append(replay(fleet, drives_on(DRIVES_END)[name], BacktestCriteria(), options, rng))
    return pd.concat(frames)


def new_product(without: str, rng: np.random.Generator) -> pd.DataFrame:
    """A product three months old, beside eight older ones whose rates and shapes vary alike."""

    def member(months: int) -> SimulatedProduct:
        shape, first_year = rng.normal(1.3, 0.2), rng.lognormal(np.log(0.008), 0.5)
        hazard = weibull_hazard(shape, 12 / first_year ** (1 / shape))
        first = str(np.datetime64(AS_OF, "M") + 1 - months)
        span = {"first_month": first, "cohorts": months, "months": months + 12}
        return simulate_product(rng, units=2_000, cumulative_hazard=hazard, **span)

    def fleet(product: SimulatedProduct, day: str = AS_OF) -> lifecore.Fleet:
        return lifecore.make_fleet(product.cohorts, product.failures, as_of=day)

    learnt = learn_prior([fleet(member(24)) for _ in range(8)])
    prior = replace(Prior() if without == "the portfolio's prior" else learnt, **WITHOUT[without])
    options = ForecastOptions(
        methods=("adaptive",), levels=(0.9,), replicates=REPLICATES, prior=prior
    )
    product = member(4)
    cases = replay(
        fleet(product), fleet(product, END), BacktestCriteria(min_failures=3), options, rng
    )
    return cases.assign(product=rng.integers(2**62))


def overall(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Scores by method, horizon (0 for all) and level."""
    scores = score(pd.concat(frames, ignore_index=True))
    scores = scores[scores["product"].isna() & scores["family"].isin(["best", "average", "none"])]
    return scores.fillna({"horizon": 0}).set_index(["method", "horizon", "level"])


def on_drives(methods: tuple[str, ...], without: str = "nothing") -> pd.DataFrame:
    origins = pd.date_range("2013-06-30", "2016-06-30", freq="QE").date
    drives_on(DRIVES_END)
    return overall(in_parallel(partial(drive_cases, methods, without), origins))


def report_drives(_: int) -> None:
    scores = on_drives(("adaptive", "direct", "plug-in"))
    rows = [
        {
            "Method": method,
            "Cases": scores.loc[(method, 0, 0.9), "cases"],
            **{
                f"{p:.0%} held": f"{scores.loc[(method, 0, p), 'coverage']:.1%}"
                for p in (0.5, 0.8, 0.9)
            },
            "90% held, 12 months": f"{scores.loc[(method, 12, 0.9), 'coverage']:.1%}",
            "Score": f"{scores.loc[(method, 0, 0.9), 'score']:.2f}",
        }
        for method in ("adaptive", "direct", "plug-in", "run-rate", "chain-ladder")
    ]
    print_table("Drives", rows)


def report_simulated(trials: int) -> None:
    rows = []
    for name in FLEETS:
        frames = repeat(
            partial(simulated_cases, name, ("adaptive", "direct"), "nothing"), name, trials
        )
        scores, cases = overall(frames), pd.concat(frames).query("horizon == 12")
        first = cases.drop_duplicates(["product", "method"])
        width = (first["upper"] - first["lower"]).groupby(first["method"]).mean()
        row = {"Fleet": name}
        for method in ("adaptive", "direct", "run-rate"):
            own = scores.loc[(method, 0, 0.9)]
            row[method] = f"{own['coverage']:.1%}, {own['score']:.2f}"
        row["adaptive, 12 months"] = f"{scores.loc[('adaptive', 12, 0.9), 'coverage']:.1%}"
        rows.append(row | {"Width over direct": f"{width['adaptive'] / width['direct']:.2f}"})
    print_table(f"90% intervals held, and score, on {trials} simulated fleets each", rows)


def report_parts(trials: int) -> None:
    rows, trials = [], trials // 6
    for without in WITHOUT:
        scores = {"drives": on_drives(("adaptive",), without)} if DRIVES.exists() else {}
        for name in FLEETS:
            trial = partial(simulated_cases, name, ("adaptive",), without)
            scores[name] = overall(repeat(trial, name, trials))
        scores["new product"] = overall(repeat(partial(new_product, without), "new", trials))
        cells = {k: f"{v.loc[('adaptive', 0, 0.9), 'score']:.3f}" for k, v in scores.items()}
        rows.append({"Without": without, **cells})
    print_table(f"Score of the 90% interval with one part taken out, {trials} fleets each", rows)


def report_swings(trials: int) -> None:
    rows = []
    for without in ("nothing", "swings that revert"):
        trial = partial(simulated_cases, "passing swings", ("adaptive",), without)
        own = overall(repeat(trial, "passing swings", trials)).loc[("adaptive", 0, 0.9)]
        rows.append(
            {"Without": without, "Held": f"{own['coverage']:.1%}", "Score": f"{own['score']:.3f}"}
        )
    print_table(f"{trials} fleets whose rate swings and comes back", rows)


def main() -> None:
    reports = {
        "drives": report_drives,
        "simulated": report_simulated,
        "parts": report_parts,
        "swings": report_swings,
    }
    given = arguments(__doc__, 150, list(reports))
    for name in given.only:
        if name == "drives" and not DRIVES.exists():
            print("The drives data set is absent, so it is left out.")
        else:
            reports[name](given.trials)


if __name__ == "__main__":
    main()
