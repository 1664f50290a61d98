import pytest

from tests.databases import empty_database


@pytest.fixture(params=["sqlite", "postgresql", "mysql", "duckdb"])
def url(request, tmp_path):
    """An empty database of each kind that runs here."""
    with empty_database(request.param, tmp_path) as made:
        yield made
