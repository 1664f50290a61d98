"""Where the tests find the real data sets, which are not part of the project."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
EXAMPLES = Path(__file__).resolve().parent / "data"


def unavailable(reason):
    """Skip on a developer's machine, and fail in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(name):
    path = SHARED / name
    if not path.exists():
        unavailable(f"the data set ../shared/data/{name} is absent")
    return path
