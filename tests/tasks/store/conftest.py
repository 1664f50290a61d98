import shutil

import pytest

from tasks.settings_loading import load_settings
from tasks.store.connection import Database
from tasks.store.migrate import upgrade
from tasks.store.store import open_store
from tests.databases import postgres_database
from tests.publisher import processes


@pytest.fixture(scope="session")
def empty_sqlite_store(tmp_path_factory):
    with open_store(load_settings(tmp_path_factory.mktemp("empty")), create=True) as store:
        return store.database.file


@pytest.fixture(scope="session")
def empty_postgres_store(tmp_path_factory):
    with postgres_database() as url:
        upgrade(Database(load_settings(tmp_path_factory.mktemp("empty"), store_url=url)))
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def settings(request, tmp_path):
    """A workspace whose store does not exist yet, unless the test also asks for `store`.

    That one is a copy of an empty store, which is quicker than running the migrations again.
    """
    wants_store = "store" in request.fixturenames
    if request.param == "sqlite":
        if wants_store:
            shutil.copy(request.getfixturevalue("empty_sqlite_store"), tmp_path / "forecasts.db")
        yield load_settings(tmp_path, store_url=f"sqlite:///{tmp_path / 'forecasts.db'}")
    else:
        original = request.getfixturevalue("empty_postgres_store") if wants_store else None
        with postgres_database(copy_of=original) as url:
            yield load_settings(tmp_path, store_url=url)


@pytest.fixture
def url(settings):
    return settings.store_url.get_secret_value()


@pytest.fixture
def store(settings):
    with open_store(settings, create=True) as opened:
        yield opened


@pytest.fixture(scope="module")
def run_processes():
    with processes() as run:
        yield run
