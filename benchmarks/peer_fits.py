"""Times the Python peers that are installed on a life table. Prints JSON for peers.py.

It imports nothing of lifecore, so that it can run in an environment of the peers' own.
"""

import json
import statistics
import sys
import time
from importlib.util import find_spec


def timed(function):
    result, times = function(), []
    for _ in range(7):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return result, statistics.median(times)


def surpyval_fit(rows):
    import numpy as np
    import surpyval

    running = rows["upper"].isna().to_numpy()
    new = (rows["lower"] == 0).to_numpy()
    upper = rows["upper"].fillna(rows["lower"])
    ages = np.column_stack([np.where(new, upper, rows["lower"]), upper])
    kinds = np.select([running, new], [1, -1], 2)
    model, seconds = timed(lambda: surpyval.Weibull.fit(ages, kinds, rows["count"].to_numpy()))
    alive = rows[running]
    _, forecast = timed(
        lambda: surpyval.forecast(model, alive["lower"], np.arange(1, 13), n=alive["count"])
    )
    scale, shape = model.params
    return {"seconds": seconds, "forecast_seconds": forecast, "shape": shape, "scale": scale}


def lifelines_fit(rows):
    from lifelines import WeibullFitter

    bounds = rows["lower"].clip(1e-9), rows["upper"].fillna(float("inf"))
    model, seconds = timed(
        lambda: WeibullFitter().fit_interval_censoring(*bounds, weights=rows["count"])
    )
    return {"seconds": seconds, "shape": model.rho_, "scale": model.lambda_}


def reliability_fit(rows):
    """It has no interval censoring, so each failure stands at its interval's middle."""
    import pandas as pd
    from reliability.Fitters import Fit_Weibull_2P_grouped

    table = pd.DataFrame(
        {
            "time": rows[["lower", "upper"]].mean(axis=1),
            "quantity": rows["count"],
            "category": rows["upper"].isna().map({True: "C", False: "F"}),
        }
    )
    quiet = {"show_probability_plot": False, "print_results": False}
    model, seconds = timed(lambda: Fit_Weibull_2P_grouped(table, **quiet))
    return {"seconds": seconds, "shape": model.beta, "scale": model.alpha, "tolerance": 0.02}


def main():
    import pandas as pd

    rows = pd.read_csv(sys.argv[1])
    peers = {"SurPyval": surpyval_fit, "lifelines": lifelines_fit, "reliability": reliability_fit}
    print(json.dumps({name: fit(rows) for name, fit in peers.items() if find_spec(name.lower())}))


if __name__ == "__main__":
    main()
