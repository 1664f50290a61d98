"""Scores how well the replayed intervals held."""

import numpy as np
import pandas as pd


def score(cases: pd.DataFrame) -> pd.DataFrame:
    """Return coverage, misses, width, interval score and bias, by product, horizon and overall.

    With L, U and Y as log(1 + count), the score is (U − L) + (2/α)·(distance of Y outside), after
    Gneiting and Raftery, "Strictly Proper Scoring Rules, Prediction, and Estimation". The family
    `best` stands for whichever had the lowest AIC in each case.
    """
    counts = cases[["lower", "median", "upper", "actual"]].to_numpy(float)
    lower, median, upper, actual = np.log1p(counts).T
    outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    scored = cases[["product", "origin", "method", "family", "horizon", "level"]].assign(
        coverage=outside == 0,
        below=actual < lower,
        above=actual > upper,
        width=upper - lower,
        score=upper - lower + 2 / (1 - cases["level"].to_numpy()) * outside,
        bias=median - actual,
    )
    fitted = scored[~scored["family"].isin(["average", "none"])]
    best = fitted.drop_duplicates(["product", "origin", "method", "horizon", "level"])
    scored = pd.concat([best.assign(family="best"), scored])
    measures = {name: (name, "mean") for name in scored.columns[6:]}
    tables = [
        scored.groupby([*by, "method", "family", "level"])
        .agg(cases=("score", "size"), **measures)
        .reset_index()
        for by in ([], ["horizon"], ["product"], ["product", "horizon"])
    ]
    return pd.concat(tables, ignore_index=True).astype({"horizon": "Int64"})
