"""Warranty and reliability statistics: arrays in, frozen dataclasses out.

The public names are listed in `__init__.pyi`, where editors and type checkers find them. Each is
imported on first use, so that the command line starts without NumPy.

Examples
--------
The examples of all public names go on from here, with a simulated fleet in which one lot is bad.

>>> import numpy as np, pandas as pd, lifecore
>>> from lifecore.simulated.cohorts import simulate_product
>>> lot = np.tile([f"L{number}" for number in range(1, 13)], 3)
>>> made = simulate_product(np.random.default_rng(0), factor=lambda c, _: 1 + 2 * (lot[c] == "L5"))
>>> fleet = lifecore.make_fleet(made.cohorts.assign(lot=lot), made.failures, as_of="2023-12-31")
"""

import re
from importlib import import_module
from pathlib import Path

_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_MODULES = {name: module for module, name in re.findall(r"from (\S+) import (\w+) as", _STUB)}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'lifecore' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
