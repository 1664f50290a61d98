"""The adaptive method beside the direct one, on simulated fleets with no end of cover."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.backtest.criteria import BacktestCriteria
from lifecore.backtest.replay import replay
from lifecore.backtest.scores import score
from lifecore.forecasting.options import ForecastOptions
from lifecore.simulated.cohorts import SimulatedProduct, simulate_product, weibull_hazard

END = "2024-12-31"
REPLICATES = 2_000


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
    "passing swings": passing_swings,
}


def simulated_cases(name: str, rng: np.random.Generator) -> pd.DataFrame:
    product = FLEETS[name](rng)
    then, now = (
        lifecore.make_fleet(product.cohorts, product.failures, as_of=d) for d in (AS_OF, END)
    )
    options = ForecastOptions(methods=("adaptive", "direct"), levels=(0.9,), replicates=REPLICATES)
    return replay(then, now, BacktestCriteria(), options, rng).assign(product=rng.integers(2**62))


def overall(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Scores by method, horizon (0 for all) and level."""
    scores = score(pd.concat(frames, ignore_index=True))
    scores = scores[scores["product"].isna() & scores["family"].isin(["best", "average", "none"])]
    return scores.fillna({"horizon": 0}).set_index(["method", "horizon", "level"])


def main() -> None:
    rows, trials = [], arguments(__doc__, 150).trials
    for name in FLEETS:
        frames = repeat(partial(simulated_cases, name), name, trials)
        scores, cases = overall(frames), pd.concat(frames).query("horizon == 12")
        first = cases.drop_duplicates(["product", "method"])
        width = (first["upper"] - first["lower"]).groupby(first["method"]).mean()
        row = {"Fleet": name}
        for method in ("adaptive", "direct", "past-errors"):
            own = scores.loc[(method, 0, 0.9)]
            row[method] = f"{own['coverage']:.1%}, {own['score']:.2f}"
        row["adaptive, 12 months"] = f"{scores.loc[('adaptive', 12, 0.9), 'coverage']:.1%}"
        rows.append(row | {"Width over direct": f"{width['adaptive'] / width['direct']:.2f}"})
    print_table(f"90% intervals held, and score, on {trials} simulated fleets each", rows)


if __name__ == "__main__":
    main()
