"""A database of which nothing is known. PostgreSQL plays it, under another name."""

import re

import pytest
import sqlalchemy as sa

from lifecore.errors import InputError
from tasks.intake.database import local_copy
from tests.databases import execute, postgres_database, without_adapter
from tests.erp_tables import all_that_is_read, make_tables
from tests.intake import read

pytestmark = pytest.mark.slow


@pytest.fixture
def url():
    with postgres_database() as made:
        make_tables(made)
        yield made


@pytest.fixture
def statements():
    """Pairs of dialect and SQL, with the number of rows of an insert."""
    seen = []

    def note(connection, _cursor, statement, parameters, _context, many):
        seen.append((connection.dialect.name, statement, len(parameters) if many else 1))

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    yield seen
    sa.event.remove(sa.Engine, "before_cursor_execute", note)


def test_it_gets_plain_selects_of_the_needed_columns_in_chunks(
    url, tmp_path, statements, monkeypatch
):
    execute(url, "ALTER TABLE machines ADD customer text")
    expected = all_that_is_read(tmp_path, url)
    statements.clear()
    monkeypatch.setattr(local_copy, "CHUNK_ROWS", 5)
    assert all_that_is_read(tmp_path, without_adapter(url)) == expected

    asked = [sql for name, sql, _ in statements if name == "unknown" and "pg_catalog" not in sql]
    plain = r'SELECT (\*|"\w+"(, "\w+")*) \nFROM \w+( \nWHERE false)?'
    assert [sql for sql in asked if "FROM" in sql and not re.fullmatch(plain, sql)] == []
    assert not any("customer" in sql for sql in asked)
    chunks = [size for _, sql, size in statements if sql.startswith("INSERT")]
    assert (max(chunks), sum(chunks)) == (5, 8 + 12 + 2 + 3 + 1)


def test_its_tables_and_views_are_found_by_their_names(url, tmp_path):
    execute(
        url,
        "ALTER TABLE removals RENAME TO gone",
        "CREATE MATERIALIZED VIEW removals AS SELECT * FROM gone",
    )
    fan = read(tmp_path, source_url=without_adapter(url)).records["Fan"]
    assert (fan.failures["count"].sum(), fan.removals["count"].sum()) == (3, 1)


def test_its_errors_are_explained(url, tmp_path):
    with pytest.raises(InputError, match=r"absent.*does not exist.*\[tables.units\]"):
        read(tmp_path, source_url=without_adapter(url), tables={"units": {"table": "absent"}})


def test_a_disk_without_room_for_the_copy_is_not_blamed_on_the_source(url, tmp_path, monkeypatch):
    connect = local_copy.sqlite3.connect

    def small(name):
        connection = connect(name)
        connection.execute("PRAGMA max_page_count = 2")
        return connection

    monkeypatch.setattr(local_copy.sqlite3, "connect", small)
    with pytest.raises(InputError, match="no room for a temporary copy"):
        read(tmp_path, source_url=without_adapter(url))
