"""Setting up a process to compute quickly, and with the same digits everywhere."""

from functools import cache

import numpy as np
import pyarrow as pa
from threadpoolctl import ThreadpoolController

from lifecore.records.product import Records

_REUSED_BYTES = 8_000_000
_MANY_COHORTS = 2_000


def tune_process() -> None:
    # More BLAS threads would fight the other workers, and could change the last digit.
    _thread_pools().limit(limits=1)
    # Once glibc has freed a block, it reuses smaller ones instead of mapping new pages for each.
    np.empty(_REUSED_BYTES, np.uint8)


def release_memory(records: Records) -> None:
    """Hand freed memory back after a step on a large product, so that the steps' peaks do not add.

    For a small product, mapping the pages again would cost more time than that is worth.
    """
    if len(records.cohorts) > _MANY_COHORTS:
        pa.system_memory_pool().release_unused()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
