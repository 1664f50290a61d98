"""Real processes that publish, and come to grief.

One helper process imports the store once and forks a child for each job, which keeps them cheap.
"""

import multiprocessing
import os
import pickle
import resource
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import Engine, event

import tasks.store.publish
from lifecore.errors import InputError
from tasks.settings_loading import load_settings
from tasks.store.books import booking
from tasks.store.store import open_for_booking, open_store
from tests.run_tables import JULY, full_run

NOBODY = 65534


@contextmanager
def processes():
    """Gives `run(*jobs)`, which starts the jobs at once and lists each (exit code, result)."""
    with subprocess.Popen(
        [sys.executable, "-c", "import tests.publisher; tests.publisher.serve()"],
        cwd=Path(__file__).parents[1],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as helper:

        def run(*jobs):
            pickle.dump(jobs, helper.stdin)
            helper.stdin.flush()
            return pickle.load(helper.stdout)

        yield run


def job(function, settings, data, **options):
    return partial(function, settings.workspace, settings.store_url, data, **options)


def publish(workspace, url, data):
    """The version and whether it is new, or the message of the error."""
    try:
        with open_store(load_settings(workspace, store_url=url), create=True) as store:
            publication = store.publish(full_run(data))
    except InputError as error:
        return str(error)
    return publication.run.version, publication.is_new


def book(workspace, url, author):
    """The number of the booking's entry, or the message of the error."""
    settings = load_settings(workspace, store_url=url)
    try:
        with open_for_booking(settings) as store:
            return booking.book(store, settings, JULY, author).close.booking.entry_id
    except InputError as error:
        return str(error)


def publish_until(workspace, url, data, step=None, work=publish):
    """Die by SIGKILL just before the given step. With none, list the steps."""
    steps, counts = [], Counter()

    def reach(action):
        name = action, counts["commits"]
        counts[name] += 1
        steps.append((name, counts[name]))
        if steps[-1] == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def on_audit(action, arguments):
        changes = action in ("os.mkdir", "os.rename", "os.rmdir", "os.remove")
        if changes or (action == "open" and arguments[2] & os.O_WRONLY):
            reach(action)

    def on_commit(_connection):
        reach("commit")
        counts["commits"] += 1

    def on_statement(_connection, _cursor, statement, *_):
        if statement.split()[0] in ("BEGIN", "CREATE", "INSERT", "SELECT"):
            reach(statement.split()[0])

    def insert_rows(connection, *arguments, insert=tasks.store.publish.insert_rows):
        if connection.dialect.name == "sqlite":
            # As in a large run, uncommitted pages then reach the database file.
            connection.exec_driver_sql("PRAGMA cache_size = 1")
        reach("rows")
        insert(connection, *arguments)

    sys.addaudithook(on_audit)
    event.listen(Engine, "commit", on_commit)
    event.listen(Engine, "before_cursor_execute", on_statement)
    tasks.store.publish.insert_rows = insert_rows
    work(workspace, url, data)
    return list(steps)


def publish_with_files_limited(workspace, url, data, size):
    """The system refuses to write past `size` in any file, as it does on a full disk."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    return publish(workspace, url, data)


def publish_unprivileged(workspace, url, data):
    """Permissions do not bind root, so root's child becomes nobody once the store is open."""
    with open_store(load_settings(workspace, store_url=url), create=True) as store:
        if os.geteuid() == 0:
            os.seteuid(NOBODY)
        try:
            return store.publish(full_run(data)).run.version
        except InputError as error:
            return str(error)


def serve():
    import psycopg  # noqa: F401
    import sqlalchemy.dialects.postgresql  # noqa: F401

    with tempfile.TemporaryDirectory() as folder:
        publish(Path(folder), "sqlite:///warm.db", "loads all that publishing imports")
    while sys.stdin.buffer.peek():
        pickle.dump(_run_at_once(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _run_at_once(jobs):
    context = multiprocessing.get_context("fork")
    barrier = context.Barrier(len(jobs))

    def work(job, sender):
        barrier.wait()
        sender.send(job())

    pipes = [context.Pipe() for _ in jobs]
    children = [
        context.Process(target=work, args=(job, sender))
        for job, (_, sender) in zip(jobs, pipes, strict=True)
    ]
    for child in children:
        child.start()
    for child in children:
        child.join()
    return [
        (child.exitcode, receiver.recv() if receiver.poll() else None)
        for child, (receiver, _) in zip(children, pipes, strict=True)
    ]
