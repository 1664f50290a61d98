"""Array types, and the pooling of equal values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]


def total_by(index: Ints, weights: Floats | Ints, length: int) -> Floats:
    """The sum of the weights that fall on each of `length` places."""
    return np.bincount(index.ravel(), weights.ravel(), minlength=length).astype(float)


def contract(weights: Floats, values: Floats) -> Floats:
    """Sum over the last axis of `weights` and the first of `values`, as one matrix product."""
    product = weights.reshape(-1, len(values)) @ values.reshape(len(values), -1)
    return product.reshape(weights.shape[:-1] + values.shape[1:])


def pool(keys: tuple[Floats, ...], weights: Floats | Ints) -> tuple[tuple[Floats, ...], Floats]:
    """Sort rows by their keys, add up the weights of equal rows, and drop those that cancel."""
    order = np.lexsort(keys[::-1])
    ordered = [key[order] for key in keys]
    first = np.ones(order.size, dtype=bool)
    first[1:] = np.any([key[1:] != key[:-1] for key in ordered], axis=0)
    totals = total_by(np.cumsum(first) - 1, weights[order], int(first.sum()))
    kept = np.abs(totals) > 1e-9
    return tuple(key[first][kept] for key in ordered), totals[kept]
