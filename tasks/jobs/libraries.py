"""What, beside our own code, can change the last digits of a result."""

import platform
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy.linalg
from threadpoolctl import threadpool_info

Libraries = frozenset[tuple[str, str]]
"""Pairs of name and version. Several machines may have given a name several versions."""


@cache
def libraries() -> Libraries:
    """Return this process's libraries. NumPy and BLAS choose their routines by the processor."""
    keys = "internal_api", "version", "architecture"
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    blas = {("blas", " ".join(str(pool.get(key)) for key in keys)) for pool in pools}
    instructions = np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", [])
    return frozenset(
        {
            ("python", platform.python_version()),
            *((module.__name__, module.__version__) for module in (np, scipy, pd, pa)),
            *blas,
            ("system", " ".join([platform.system(), *platform.libc_ver()]).strip()),
            ("processor", " ".join([platform.machine(), *instructions])),
        }
    )
