"""Mocks of drivers and catalogues that cannot run here, with errors as their users report them."""

import sqlite3
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from lifecore.errors import InputError
from tasks.database import UnreachableError, database_errors
from tasks.dialects import ADAPTERS

ODBC = "[08001] [Microsoft][ODBC Driver 18 for SQL Server]"
VERIFY = "certificate verify failed:self-signed certificate"


class OperationalError(Exception):
    pass


def explained(name, *said, lost=False):
    engine = SimpleNamespace(name=name, url=sa.make_url(f"{name}://ann:hunter2@erp/warranty"))
    with pytest.raises(InputError) as caught, database_errors(engine, "The source"):
        raise sa.exc.OperationalError("", None, OperationalError(*said), False, lost)
    return caught.value


@pytest.mark.parametrize("lost", [False, True])
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("mssql", ("08001", f"{ODBC}SSL Provider: [error:0A000086:SSL routines::{VERIFY}] (-1)")),
        ("mssql", ("08001", f"{ODBC}SSL-Anbieter: Die Zertifikatkette …\r\n (-2146893019)")),
        ("oracle", (f"DPY-6005: cannot connect to database.\n[SSL] {VERIFY}",)),
        ("mysql", (2003, f"Can't connect to MySQL server on 'erp' ({VERIFY})")),
        ("postgresql", ("connection failed: SSL error: certificate verify failed",)),
    ],
)
def test_a_certificate_that_is_not_trusted_is_named_and_not_retried(name, said, lost):
    error = explained(name, *said, lost=lost)
    assert not isinstance(error, UnreachableError)
    assert "its certificate is not trusted" in str(error)
    assert "host and port" not in str(error)
    assert ("TrustServerCertificate=yes" in str(error)) == (name == "mssql")


def test_a_server_that_is_down_is_still_retried_whatever_it_is_called():
    error = explained("mssql", "08001", f"{ODBC}TCP Provider: no route to certificates.example")
    assert isinstance(error, UnreachableError)


def test_oracle_gives_the_cause_of_a_failed_connection_on_a_second_line():
    error = explained("oracle", "DPY-6005: cannot connect to database.\ntimed out\nHelp: a link")
    assert "cannot connect to database. timed out. Check" in str(error)


def test_oracle_lists_all_that_needs_no_schema_and_nothing_of_other_accounts():
    catalogue = sqlite3.connect(":memory:")
    catalogue.create_function("SYS_CONTEXT", 2, lambda *_: "ANN")
    catalogue.executescript(
        """
        CREATE TABLE all_tables (owner, table_name);
        CREATE TABLE all_views (owner, view_name);
        CREATE TABLE all_synonyms (owner, synonym_name);
        INSERT INTO all_tables VALUES ('ANN', 'COHORTS'), ('ERP', 'UNITS');
        INSERT INTO all_views VALUES ('ANN', 'FAILURES'), ('ERP', 'CLAIMS');
        INSERT INTO all_synonyms
        VALUES ('ANN', 'SALES_PLAN'), ('PUBLIC', 'REMOVALS'), ('BOB', 'LIFETIMES');
        """
    )
    engine = sa.create_engine("sqlite://", creator=lambda: catalogue, poolclass=sa.NullPool)
    with engine.connect() as connection:
        names = ADAPTERS["oracle"].table_names(connection)
    assert sorted(names) == ["COHORTS", "FAILURES", "REMOVALS", "SALES_PLAN"]
