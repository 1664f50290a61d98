from itertools import chain
from types import SimpleNamespace

import pytest

from tasks.workers import split, worker_count


@pytest.mark.parametrize("workers", [1, 2, 16])
@pytest.mark.parametrize("products", [0, 1, 11, 1000])
def test_chunks_hold_each_product_once_and_shrink_toward_the_end(products, workers):
    chunks = [chunk.jobs for chunk in split(range(products), workers)]
    sizes = [len(chunk) for chunk in chunks]
    assert list(chain(*chunks)) == list(range(products))
    assert sizes == sorted(sizes, reverse=True)
    assert set(sizes[-workers:]) <= {1}


@pytest.mark.parametrize(
    ("kind", "products", "wanted", "count"),
    [
        ("forecast", 100, None, 3),
        ("forecast", 4, None, 1),
        ("backtest", 4, None, 3),
        ("forecast", 4, 2, 2),
        ("forecast", 4, 9, 4),
    ],
)
def test_workers_follow_the_cores_allowed_and_small_jobs_stay_here(
    monkeypatch, kind, products, wanted, count
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 5, 7}, raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    job = SimpleNamespace(products=range(products), identity=SimpleNamespace(kind=kind))
    assert worker_count(job, wanted) == count


def test_windows_gets_no_more_workers_than_its_pool_takes(monkeypatch):
    monkeypatch.setattr("tasks.workers.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("os.cpu_count", lambda: 128)
    job = SimpleNamespace(products=range(500), identity=SimpleNamespace(kind="forecast"))
    assert [worker_count(job, wanted) for wanted in (None, 100, 8)] == [61, 61, 8]
