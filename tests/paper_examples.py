"""The right values for the count paper's examples: 95% and 90% lower, 90% and 95% upper bounds."""

from typing import NamedTuple


class Example(NamedTuple):
    horizon: int
    step: float
    parameters: tuple
    expected: float
    bounds: dict
    replicates: int = 150_000
    """So many that the seed does not matter."""


EXAMPLES = {
    "product_a": Example(
        12,
        1,
        (1.5180, 1152.0),
        32.072,
        {
            "plug-in": [23, 25, 39, 42],
            "direct": [20, 23, 43, 47],
            "gpq": [20, 23, 43, 47],
            "calibration": [20, 23, 43, 46],
        },
    ),
    "bearing_cage": Example(
        1,
        300,
        (2.03532, 11792.18),
        5.0582,
        {
            "plug-in": [2, 2, 8, 9],
            "direct": [1, 2, 10, 12],
            "gpq": [1, 2, 13, 20],
            "calibration": [1, 2, 10, 12],
        },
    ),
    "heat_exchanger": Example(
        1,
        7,
        (2.53087, 66.022),
        159.756,
        {
            "plug-in": [139, 144, 176, 181],
            "direct": [(28, 31), (43, 46), (1550, 1700), (4000, 4450)],
            "gpq": [(23, 26), (34, 37), (850, 920), (1750, 1900)],
        },
        1_000_000,
    ),
}


def assert_bounds(found, expected, exact):
    """A simulated bound may move by one, or within its range."""
    for value, wanted in zip(found, expected, strict=True):
        low, high = (
            wanted if isinstance(wanted, tuple) else (wanted - (not exact), wanted + (not exact))
        )
        assert low <= value <= high, (found, expected)
