"""Importing heavy modules faster."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing() -> Iterator[None]:
    """Pause the garbage collector. Imports make no garbage, and it slows them by a quarter."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
