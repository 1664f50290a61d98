import socket
import sys
import traceback

import pytest
from pydantic import SecretStr
from sqlalchemy import make_url

from lifecore.errors import InputError
from tasks.database import UnreachableError, database_errors, open_engine, reading, scrub
from tasks.settings_loading import load_settings
from tests.databases import execute

SECRET = "hunter2"


def connect(url, workspace):
    engine = open_engine(SecretStr(url), workspace, "source_url")
    with database_errors(engine, "source_url"), reading(engine) as connection:
        return connection.exec_driver_sql("SELECT 1").scalar()


def refusal(url, workspace):
    with pytest.raises(InputError, match="source_url") as caught:
        connect(url, workspace)
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    return caught.value


@pytest.mark.parametrize("url", ["sqlite", "postgresql", "mysql"], indirect=True)
def test_a_reader_sees_one_snapshot_and_cannot_write(url, tmp_path):
    if url.startswith("sqlite"):
        execute(url, "PRAGMA journal_mode = WAL")
    execute(url, "CREATE TABLE t (x INTEGER)", "INSERT INTO t VALUES (1)")
    plain = make_url(url).set(drivername=make_url(url).get_backend_name())
    engine = open_engine(
        SecretStr(plain.render_as_string(hide_password=False)), tmp_path, "store_url"
    )
    with reading(engine) as connection:
        assert connection.exec_driver_sql("SELECT SUM(x) FROM t").scalar() == 1
        execute(url, "INSERT INTO t VALUES (2)")
        assert connection.exec_driver_sql("SELECT SUM(x) FROM t").scalar() == 1
        with pytest.raises(InputError, match=r"(?i)read.?only"), database_errors(engine, "x"):
            connection.exec_driver_sql("DELETE FROM t")


def test_a_relative_sqlite_path_lies_in_the_workspace(tmp_path):
    assert connect("sqlite:///records.db", tmp_path) == 1
    assert (tmp_path / "records.db").exists()


@pytest.mark.parametrize("kind", ["postgresql", "postgres", "mysql", "mariadb"])
def test_a_server_that_is_down_may_be_retried(kind, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}/erp"
        for url in (f"{kind}://ann:{SECRET}@{place}", f"{kind}://ann@{place}?password={SECRET}"):
            error = refusal(url, tmp_path)
            assert isinstance(error, UnreachableError)
            assert place in str(error)


@pytest.mark.parametrize("url", ["postgresql", "mysql"], indirect=True)
def test_a_server_that_refuses_is_not_retried(url, tmp_path):
    absent = make_url(url).set(database=make_url(url).database + "_absent")
    error = refusal(absent.render_as_string(hide_password=False), tmp_path)
    assert not isinstance(error, UnreachableError)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (f"ann:{SECRET}@127.0.0.1", "not a database URL"),
        (f"postgresql://ann:{SECRET}/erp", "not a database URL"),
        (f"postgresql://ann:a@{SECRET}@127.0.0.1/erp", "Write that @ as %40"),
        (f"nosuch://ann:{SECRET}@127.0.0.1/erp", "unknown"),
        (f"sqlite://ann:{SECRET}@x.db", "not a valid sqlite URL"),
    ],
)
def test_a_malformed_url_is_explained_without_its_password(url, cause, tmp_path):
    assert cause in str(refusal(url, tmp_path))


@pytest.mark.parametrize(
    ("kind", "driver", "extra"),
    [("postgresql", "psycopg", "postgres"), ("mysql", "pymysql", "mysql")],
)
def test_a_missing_driver_names_its_extra(kind, driver, extra, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, driver, None)
    assert f".[{extra}]" in str(refusal(f"{kind}://ann:{SECRET}@127.0.0.1/erp", tmp_path))


def test_passwords_are_scrubbed_in_every_spelling(tmp_path):
    settings = load_settings(
        tmp_path,
        source_url="postgresql://ann:p%40ss%20one@127.0.0.1/erp",
        store_url="postgresql://ann@127.0.0.1/bi?password=second&sslmode=require",
        notify_url="json://127.0.0.1/token3",
    )
    text = "p@ss one, p%40ss%20one, p%40ss+one, second, json://127.0.0.1/token3, ann, require"
    assert scrub(text, settings) == "***, ***, ***, ***, ***, ann, require"
