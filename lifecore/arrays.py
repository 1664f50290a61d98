"""What all rooms share: array types, sums by place, lists of arguments and random streams."""

import hashlib
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lifecore.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Seed = np.random.Generator | int | None
Sampler = Callable[[Ints], Floats]
"""From the numbers of some draws to their gains in hazard, as groups × columns × draws."""


@dataclass(frozen=True)
class CommonShocks:
    seed: int
    share: float
    """Of the products' movement, the share that is common to them."""


class RandomStreams:
    """A random stream for each name, so that no result depends on what else was asked for.

    Products with the same `common` shocks have the same `shared` streams.
    """

    def __init__(self, rng: Seed, common: CommonShocks | None = None) -> None:
        self._entropy = int(generator(rng).integers(2**63))
        self._common = common or CommonShocks(self._entropy, 1.0)
        self._side = 0

    def __call__(self, *names: object) -> np.random.Generator:
        return self._stream(self._entropy, *names)

    def shared(self, *names: object) -> np.random.Generator:
        return self._stream(self._common.seed, "shared", *names)

    def _stream(self, seed: int, *names: object) -> np.random.Generator:
        stream = named_stream(seed, *names)
        return _Mirrored(stream.bit_generator) if self._side < 0 else stream

    def mirrored_pair(self) -> tuple[Self, Self]:
        """Two sets of streams whose standard normals are opposite, draw for draw."""
        first, second = copy(self), copy(self)
        first._side, second._side = 1, -1
        return first, second

    def lined_up(self, errors: Floats, *names: object) -> Ints:
        """An order of the draws in which those of all products have the same ranks of `errors`.
        The draws of a mirrored pair keep their places."""
        if self._side:
            return np.arange(errors.size)
        return np.argsort(errors)[self.shared(*names).permutation(errors.size)]

    def order(self, draws: int) -> Ints:
        """The order in which a product's draws are added to those of others.

        Each keeps its place, and so its shared shocks, with a chance of √share; the rest are
        shuffled. Any two products then have the same shocks in that share of their draws, and the
        forecast of each alone is what it was.
        """
        order, rng = np.arange(draws), self("order")
        moved = np.flatnonzero(rng.random(draws) >= np.sqrt(self._common.share))
        order[moved] = rng.permutation(moved)
        return order


class _Mirrored(np.random.Generator):
    def standard_normal(self, *arguments: Any, **options: Any) -> Any:
        return -super().standard_normal(*arguments, **options)


def named_stream(seed: int, *names: object) -> np.random.Generator:
    digest = hashlib.sha256(repr(names).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


def generator(rng: Seed) -> np.random.Generator:
    """With None the seed is fixed, so that the same call gives the same result."""
    try:
        return np.random.default_rng(0 if rng is None else rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng is {rng!r}. Give a whole number from 0, or a numpy.random.Generator."
        ) from None


def listed(given: object) -> tuple[Any, ...]:
    """None, one value, or any list or array of them, as a tuple of plain Python values."""
    if isinstance(given, np.ndarray):
        given = given.ravel()
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    plain = (value.item() if isinstance(value, np.generic) else value for value in values)
    return () if given is None else tuple(plain)


def total_by(index: Ints, weights: Floats | Ints, length: int) -> Floats:
    """The sum of the weights that fall on each of `length` places."""
    return np.bincount(index.ravel(), weights.ravel(), minlength=length).astype(float)


def number_columns(keys: Floats) -> Ints:
    """A number for each distinct column."""
    rows = np.ascontiguousarray(keys.T + 0.0)
    return np.unique(rows.view(f"V{rows.itemsize * len(keys)}").ravel(), return_inverse=True)[1]


def contract(weights: Floats, values: Floats) -> Floats:
    """Sum over the last axis of `weights` and the first of `values`, as one matrix product."""
    product = weights.reshape(-1, len(values)) @ values.reshape(len(values), -1)
    return product.reshape(weights.shape[:-1] + values.shape[1:])


def square_root(covariance: Floats) -> Floats:
    """The symmetric one, which alone changes little when the covariance does."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def pool(keys: tuple[Floats, ...], weights: Floats | Ints) -> tuple[tuple[Floats, ...], Floats]:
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
