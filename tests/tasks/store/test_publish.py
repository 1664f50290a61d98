"""Whatever goes wrong, readers see the old run or the whole new one, and the next run recovers."""

import errno
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from sqlalchemy import event

from lifecore.errors import InputError
from tasks.database import UnreachableError
from tasks.settings_loading import load_settings
from tasks.store import folder, publish
from tasks.store.migrate import NoStoreError
from tasks.store.store import open_store
from tasks.store.tables import TABLES
from tests import publisher
from tests.databases import execute
from tests.publisher import job
from tests.run_tables import assert_sound, count, dataset, files_of, full_run, run_tables

postgres_only = pytest.mark.parametrize("settings", ["postgresql"], indirect=True)
sqlite_only = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def first_and_last_of_each_kind(steps):
    last = dict(steps)
    return [(name, number) for name, number in steps if number in (1, last[name])]


def assert_only_whole_runs(store):
    runs = store.runs()
    with store.database.read() as connection:
        counts = " UNION ".join(f"SELECT COUNT(*) FROM {name}" for name in TABLES)
        assert connection.exec_driver_sql(counts).all() == [(4 * len(runs),)]
    visible = list(store.folder.root.rglob("*.parquet"))
    assert {path.stem for path in visible} <= {run.uid for run in runs}
    for listed in (store.folder.root / "runs").rglob("*.parquet"):
        assert sum(path.stem == listed.stem for path in visible) == len(TABLES) + 1


@pytest.mark.slow
def test_sigkill_at_every_step_leaves_whole_runs_and_the_next_run_recovers(
    settings, store, run_processes
):
    store.publish(full_run("old"))
    [(_, steps)] = run_processes(job(publisher.publish_until, settings, "rehearsal"))
    outcomes = set()
    for step in first_and_last_of_each_kind(steps):
        before = len(store.runs())
        killed = job(publisher.publish_until, settings, str(step), step=step)
        assert run_processes(killed) == [(-signal.SIGKILL, None)], step
        assert_only_whole_runs(store)
        committed = step[0][1] > 0
        assert len(store.runs()) == before + committed, step
        outcomes.add(committed)
        with open_store(settings, create=True) as again:
            assert again.folder.waiting() == []
            assert all(again.folder.file(run, "runs").exists() for run in again.runs())
    assert outcomes == {False, True}
    assert store.publish(full_run("new")).is_new
    assert_sound(store)


@pytest.mark.slow
def test_sigkill_while_creating_the_store_leaves_none(settings, run_processes):
    for step in [(("CREATE", 0), 20), (("INSERT", 0), 2), (("commit", 0), 1)]:
        killed = job(publisher.publish_until, settings, "A", step=step)
        assert run_processes(killed) == [(-signal.SIGKILL, None)]
        with pytest.raises(NoStoreError):
            open_store(settings, create=False)
    assert run_processes(job(publisher.publish, settings, "A")) == [(0, (1, True))]


@pytest.mark.slow
def test_runs_at_once_on_an_empty_store_get_one_version_each(settings, run_processes):
    results = run_processes(*(job(publisher.publish, settings, data) for data in "ABCDE"))
    assert sorted(results) == [(0, (version, True)) for version in range(1, 6)]
    results = run_processes(*[job(publisher.publish, settings, "F")] * 3)
    assert sorted(results) == [(0, (6, False)), (0, (6, False)), (0, (6, True))]
    with open_store(settings, create=False) as store:
        assert_only_whole_runs(store)
        assert_sound(store)


@pytest.mark.slow
@postgres_only
def test_runs_at_once_create_a_schema_once(settings, url, run_processes):
    (settings.workspace / "lifecore.toml").write_text('store_schema = "forecasts"')
    execute(
        url,
        f"ALTER DATABASE {url.rpartition('/')[2]} SET default_transaction_isolation = serializable",
    )
    results = run_processes(*(job(publisher.publish, settings, data) for data in "ABC"))
    assert sorted(results) == [(0, (version, True)) for version in (1, 2, 3)]


@pytest.mark.slow
def test_a_full_parquet_disk_publishes_nothing(settings, store, run_processes):
    store.publish(full_run("A"))
    before = files_of(store.folder.root)
    # With SQLite, it is the journal that meets the limit first.
    full = job(publisher.publish_with_files_limited, settings, "B", size=4000)
    [(status, message)] = run_processes(full)
    assert status == 0
    assert "its disk" in message
    assert files_of(store.folder.root) == before
    assert store.publish(full_run("B")).run.version == 2
    assert_sound(store)


def test_a_disk_that_fills_while_staging_publishes_nothing(store, monkeypatch):
    store.publish(full_run("A"))
    before, synced = files_of(store.folder.root), []

    def fsync(descriptor):
        synced.append(descriptor)
        if len(synced) == 9:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match=r"parquet_dir .* No space left"):
        store.publish(full_run("B"))
    assert files_of(store.folder.root) == before
    assert store.publish(full_run("B")).run.version == 2
    assert_sound(store)


def test_a_full_database_disk_publishes_nothing(store, url):
    store.publish(full_run("A"))
    before = files_of(store.folder.root)
    large = run_tables("B", notes=[{"message": "x" * 1000}] * 100)

    def forbid_growth(connection, _record):
        connection.execute("PRAGMA max_page_count = 1")

    if store.database.file:
        event.listen(store.database.engine, "connect", forbid_growth)
    else:
        execute(
            url,
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full "
            "USING MESSAGE = 'could not extend file: No space left on device'; END $$",
            "CREATE TRIGGER refuse BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION refuse()",
        )
    with pytest.raises(InputError, match=r"store_url .* Free some space") as caught:
        store.publish(large)
    assert not isinstance(caught.value, UnreachableError)
    assert files_of(store.folder.root) == before
    assert_only_whole_runs(store)
    if store.database.file:
        event.remove(store.database.engine, "connect", forbid_growth)
    else:
        execute(url, "DROP TRIGGER refuse ON notes")
    assert store.publish(large).run.version == 2
    assert_sound(store)


@pytest.mark.slow
def test_a_parquet_folder_without_write_permission_publishes_nothing(url, run_processes):
    with tempfile.TemporaryDirectory() as name:
        workspace = Path(name)
        own = load_settings(workspace, store_url=None if url.startswith("sqlite") else url)
        with open_store(own, create=True) as store:
            store.publish(full_run("A"))
            workspace.chmod(0o777)
            if store.database.file:
                store.database.file.chmod(0o666)
            store.folder.staging.chmod(0o555)
            [(_, message)] = run_processes(job(publisher.publish_unprivileged, own, "B"))
            assert "parquet_dir" in message
            assert "Permission denied" in message
            store.folder.staging.chmod(0o755)
            assert store.publish(full_run("B")).run.version == 2
            assert_sound(store)


@sqlite_only
def test_a_file_in_place_of_the_parquet_folder_is_kept_and_the_failure_recorded(settings, store):
    store.folder.root.write_text("mine")
    with pytest.raises(InputError, match="Check that it is a folder") as caught:
        store.publish(full_run())
    with open_store(settings, create=True) as again:
        again.record_failure("forecast", None, str(caught.value))
    assert [row["status"] for row in store.health()] == ["failed"]
    assert store.folder.root.read_text() == "mine"


def test_a_move_that_fails_after_the_commit_warns_and_is_finished_later(store, monkeypatch, capsys):
    def refuse(_source, _target):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(folder, "_move", refuse)
        assert store.publish(full_run()).is_new
    assert "is published in SQL, but" in capsys.readouterr().err
    assert not store.publish(full_run()).is_new
    assert_sound(store)


@postgres_only
@pytest.mark.parametrize("moment", ["rows", "commit"])
def test_a_connection_lost_before_the_commit_publishes_nothing(store, url, monkeypatch, moment):
    store.publish(full_run("A"))
    before = files_of(store.folder.root)

    def cut(connection):
        own = connection.connection.driver_connection.info.backend_pid
        execute(url, f"SELECT pg_terminate_backend({own}, 5000)")

    def insert_rows(connection, run_id, name, table, insert=publish.insert_rows):
        if name == "forecasts":
            cut(connection)
        insert(connection, run_id, name, table)

    with monkeypatch.context() as patch:
        if moment == "rows":
            patch.setattr(publish, "insert_rows", insert_rows)
        else:
            event.listen(store.database.engine, "commit", cut, once=True)
        with pytest.raises(UnreachableError):
            store.publish(full_run("B"))
    assert files_of(store.folder.root) == before
    assert_only_whole_runs(store)
    assert store.publish(full_run("B")).run.version == 2
    assert_sound(store)


def test_a_commit_whose_answer_is_lost_keeps_its_files_and_is_not_repeated(store):
    def commit_and_break(connection):
        connection.connection.driver_connection.commit()
        raise UnreachableError("the answer was lost")

    event.listen(store.database.engine, "commit", commit_and_break, once=True)
    with pytest.raises(UnreachableError):
        store.publish(full_run())
    assert_sound(store)
    assert not store.publish(full_run()).is_new


def test_a_reader_sees_nothing_of_a_run_until_its_commit(store):
    store.publish(full_run("A"))
    seen = []

    def look(_connection):
        seen.append((count(store, "forecasts"), dataset(store, "forecasts").num_rows))

    event.listen(store.database.engine, "commit", look)
    store.publish(full_run("B"))
    assert seen == [(4, 4), (8, 8)]


@sqlite_only
def test_the_next_run_fills_a_lost_parquet_folder(settings, store, capsys):
    store.publish(full_run())
    shutil.rmtree(store.folder.root)
    open_store(settings, create=False)
    assert not store.folder.root.exists()
    open_store(settings, create=True)
    assert "Copying run 1" in capsys.readouterr().err
    assert_sound(store)
