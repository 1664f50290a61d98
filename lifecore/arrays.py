"""Holds what all packages share: array types, sums by index, lists of arguments, and a memo."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Columns = dict[str, Any]
"""A small table, as an array for each column. Hundreds of them are far faster than frames."""
Sampler = Callable[[slice], Floats]
"""It takes a slice of the draws, and gives their hazard increments as groups × columns × draws."""
Result = TypeVar("Result")
_FEW_COLUMNS, _FEW_VALUES = 200, 400
GOLDEN = (5**0.5 - 1) / 2
"""Its multiples fill (0, 1) evenly, and so spread a share without any chance."""
TINY = 1e-30
"""This keeps a quotient or a logarithm finite, in single precision too."""


class Memo(dict[Hashable, Any]):
    """A memo works out each result when it is first asked for, and keeps it."""

    def once(self, key: Hashable, make: Callable[[], Result]) -> Result:
        if key not in self:
            self[key] = make()
        result: Result = self[key]
        return result


def as_tuple(given: object) -> tuple[Any, ...]:
    """Turn None, one value, or any list or array of them into a tuple of plain Python values."""
    if isinstance(given, np.ndarray):
        given = given.ravel()
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    plain = (value.item() if isinstance(value, np.generic) else value for value in values)
    return () if given is None else tuple(plain)


def total_by(index: Ints, weights: Floats | Ints, length: int) -> Floats:
    """Sum the weights by their index, into at least `length` totals."""
    return np.bincount(index.ravel(), weights.ravel(), minlength=length).astype(float, copy=False)


def number_columns(keys: Floats) -> Ints:
    """Number the distinct columns from 0, in the order in which they first appear."""
    if keys.shape[1] < _FEW_COLUMNS:
        seen: dict[bytes, int] = {}
        columns = map(np.ndarray.tobytes, np.ascontiguousarray(keys.T + 0.0))
        return np.array([seen.setdefault(key, len(seen)) for key in columns], dtype=np.int64)
    numbers, limit = np.zeros(keys.shape[1], dtype=np.int64), 1
    for row in keys[np.any(keys != keys[:, :1], axis=1)]:
        if limit > 2**62 // row.size:
            numbers, limit = np.unique(numbers, return_inverse=True)[1], row.size
        distinct, codes = np.unique(row, return_inverse=True)
        numbers, limit = numbers * distinct.size + codes, limit * distinct.size
    distinct, numbers = np.unique(numbers, return_inverse=True)
    first = np.full(distinct.size, numbers.size)
    np.minimum.at(first, numbers, np.arange(numbers.size))
    return np.argsort(np.argsort(first))[numbers]


def first_indices(numbers: Ints) -> Ints:
    """Return the index at which each number from `number_columns` first appears."""
    return np.searchsorted(np.maximum.accumulate(numbers), np.arange(numbers.max(initial=-1) + 1))


def running_totals(rows: NDArray[Any], in_place: bool = False) -> NDArray[Any]:
    """Sum cumulatively along the first axis. On long rows this is faster than `np.cumsum`."""
    totals = rows if in_place else rows.copy()
    for row in range(1, len(totals)):
        totals[row] += totals[row - 1]
    return totals


def at_most(values: Floats, limit: float) -> Floats:
    """Cap the values in place. Clipping is four times as fast as `np.minimum` with a number."""
    return values.clip(-np.inf, limit, out=values)


def at_least(values: Floats, limit: float) -> Floats:
    """Raise the values to the limit in place, by clipping, which is faster than `np.maximum`."""
    return values.clip(limit, np.inf, out=values)


def log_sum(first: Floats, second: Floats | float) -> Floats:
    """Return log(exp a + exp b). On many values it is several times as fast as `np.logaddexp`."""
    if np.size(first) < _FEW_VALUES:
        return np.asarray(np.logaddexp(first, second))
    high = np.maximum(first, second)
    gap = np.minimum(first, second) - high.clip(-1e300, 1e300)
    return np.asarray(high + np.log1p(np.exp(at_most(gap, 0))))


def contract(weights: Floats, values: Floats) -> Floats:
    """Sum over the last axis of `weights` and the first of `values`, as one matrix product."""
    product = weights.reshape(-1, len(values)) @ values.reshape(len(values), -1)
    return product.reshape(weights.shape[:-1] + values.shape[1:])


def square_root(covariance: Floats) -> Floats:
    """Return the symmetric square root, which changes little when the covariance does."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def sum_equal_rows(
    keys: tuple[Floats, ...], weights: Floats | Ints
) -> tuple[tuple[Floats, ...], Floats]:
    """Sort rows by their keys, add up the weights of equal rows, and drop those that cancel."""
    rank = np.unique(keys[0], return_inverse=True)[1]
    for key in keys[1:]:
        values, within = np.unique(key, return_inverse=True)
        rank = np.unique(rank * values.size + within, return_inverse=True)[1]
    example = np.empty(rank.max(initial=-1) + 1, dtype=np.int64)
    example[rank] = np.arange(rank.size)
    totals = total_by(rank, weights, example.size)
    kept = np.abs(totals) > 1e-9
    return tuple(key[example[kept]] for key in keys), totals[kept]
