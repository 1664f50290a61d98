"""What the statistical benchmarks share: repeated trials on all cores, and a table of results."""

import argparse
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

FIRST_MONTH = "2021-01"
AS_OF = "2023-12-31"
"""The end of the 36th month from `FIRST_MONTH`."""


def arguments(
    description: str | None, trials: int, parts: Sequence[str] = ()
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials, help="simulated data sets a case")
    if parts:
        parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    return parser.parse_args()


def repeat(trial: Callable[[np.random.Generator], Result], name: str, trials: int) -> list[Result]:
    """Run a trial many times, each on a random stream made from the case's name and its number."""
    return in_parallel(partial(_seeded, trial, name), range(trials))


def in_parallel(function: Callable[..., Result], items: Iterable[object]) -> list[Result]:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(function, items))


def _seeded(trial: Callable[[np.random.Generator], Result], name: str, number: int) -> Result:
    seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
    return trial(np.random.default_rng([seed, number]))


def print_table(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n{title}\n")
    print("| " + " | ".join(rows[0]) + " |")
    print("|" + "---|" * len(rows[0]))
    for row in rows:
        print("| " + " | ".join(map(str, row.values())) + " |", flush=True)
