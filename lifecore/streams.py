"""Names every random stream, so that the same input gives the same result in any order of work."""

import hashlib
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from math import isqrt

import numpy as np

from lifecore.arrays import Floats, Ints, Memo, total_by
from lifecore.errors import InputError

Seed = np.random.Generator | int | None


@dataclass(frozen=True)
class CommonShocks:
    seed: int
    share: float
    """Any two products have the same shocks in this share of their draws."""


class RandomStreams:
    """Each name has its own random stream, so no result depends on what else was asked for.

    Products with the same `common` shocks have the same `shared` streams.
    """

    def __init__(self, rng: Seed, common: CommonShocks | None = None) -> None:
        self._entropy = int(generator(rng).integers(2**63))
        self._common = common or CommonShocks(self._entropy, 1.0)
        self._drawn, self._part = Memo(), tuple[str, ...]()

    def of_part(self, name: str) -> "RandomStreams":
        """Return the streams for a part with its own cover. It meets its product's shocks.

        Without a name, they are those of the whole product.
        """
        streams = copy(self)
        streams._part = (name,) if name else ()
        return streams

    def __call__(self, *names: object) -> np.random.Generator:
        return named_stream(self._entropy, *self._part, *names)

    def shared(self, *names: object) -> np.random.Generator:
        return named_stream(self._common.seed, "shared", *names)

    def shared_draws(self, name: str, draw: Callable[..., Floats], *shape: int) -> Floats:
        """Draw from a shared stream, and keep the draws, as each failure mode asks for the same."""
        return self._drawn.once((name, shape), lambda: draw(self.shared(name), *shape))

    def lined_up(self, errors: Floats, kinds: Ints, *names: object) -> Ints:
        """Return an order of the draws that puts every product's large `errors` in the same ones.

        Draws 2i and 2i + 1 mirror each other, and stay together. The pairs are put into rows by how
        far their two errors are apart, and within a row in the order of their sums. Pairs of equal
        `kinds` have the same sum, but for rounding, which must not decide their order.
        """
        first, second = errors[::2], errors[1::2]
        rows = np.empty(first.size, dtype=np.int64)
        rows[np.argsort(np.abs(first - second))] = np.arange(first.size) // isqrt(first.size)
        kind = kinds[::2]
        sums = total_by(kind, first + second, 0) / np.maximum(np.bincount(kind), 1)
        rank = np.argsort(np.argsort(sums.round(5), kind="stable"))
        rng = self.shared(*names)
        pairs = np.argsort((rows * rank.size + rank[kind]) * kind.size + np.arange(kind.size))
        pairs = pairs[rng.permutation(pairs.size)]
        swapped = (first > second)[pairs] ^ (rng.random(pairs.size) < 0.5)
        return np.column_stack([2 * pairs + swapped, 2 * pairs + ~swapped]).ravel()

    def order(self, draws: int) -> Ints:
        """Return the order in which a product's draws are added to those of other products.

        Each keeps its place, and so its shared shocks, with a chance of √share; the rest are
        shuffled. Any two products then have the same shocks in that share of their draws, and the
        forecast of each alone is what it was.
        """
        order, rng = np.arange(draws), named_stream(self._entropy, "order")
        moved = np.flatnonzero(rng.random(draws) >= np.sqrt(self._common.share))
        order[moved] = rng.permutation(moved)
        return order


def named_stream(seed: int, *names: object) -> np.random.Generator:
    digest = hashlib.sha256(repr(names).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


def generator(rng: Seed) -> np.random.Generator:
    """Make a generator. With None the seed is fixed, so the same call gives the same result."""
    try:
        return np.random.default_rng(0 if rng is None else rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng is {rng!r}. Give a whole number from 0, or a numpy.random.Generator."
        ) from None
