"""A small simulated workspace for tests of the flows, and what they need to watch it."""

import json
import socket
import threading
import time
from contextlib import contextmanager, suppress
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import psutil
from sqlalchemy import NullPool, create_engine

from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tasks.settings_loading import load_settings
from tasks.store.store import open_store

AS_OF = date(2022, 6, 30)
QUICK = {"replicates": 200, "methods": ["direct"], "families": ["weibull"], "report_products": 0}


def workspace(folder, products=2, first_month="2021-01", **settings):
    """Products p0, p1, ... with two years of records, and settings that make them quick."""
    rng = np.random.default_rng(0)
    made = [
        simulate_product(
            rng,
            f"p{number}",
            first_month=first_month,
            cohorts=12,
            months=24,
            cumulative_hazard=weibull_hazard(1.5, 200.0),
        )
        for number in range(products)
    ]
    cohorts = pd.concat(one.cohorts for one in made)
    cohorts["lot"] = np.resize(["A", "B", "C"], len(cohorts))
    add_rows(folder, "cohorts", cohorts, settings.get("source_url"))
    add_rows(
        folder, "failures", pd.concat(one.failures for one in made), settings.get("source_url")
    )
    lines = (f"{name} = {json.dumps(value)}\n" for name, value in (QUICK | settings).items())
    (folder / "lifecore.toml").write_text("".join(lines))
    return load_settings(folder)


def add_rows(folder, table, rows, url=None):
    engine = create_engine(url or f"sqlite:///{folder}/warranty.db", poolclass=NullPool)
    frame = pd.DataFrame(rows)
    days = {name: frame[name].dt.date for name in frame.select_dtypes("datetime")}
    frame.assign(**days).to_sql(table, engine, index=False, if_exists="append")


def add_users_own_modules(folder):
    """Modules with the names of our packages, which end any process that imports them."""
    (folder / "flows").mkdir()
    for name in ("flows/__init__.py", "tasks.py"):
        (folder / name).write_text(f"raise SystemExit('{name} of the user was imported')\n")


def stored_runs(settings, kind=None):
    with open_store(settings, create=False) as store:
        return store.runs(kind)


def failed_runs(settings):
    with open_store(settings, create=False) as store:
        return [row for row in store.health() if row["run_id"] is None]


def files(folder):
    return {path: path.read_bytes() if path.is_file() else None for path in folder.rglob("*")}


def eventually(look, seconds=240):
    """The first true value of `look()`. The limit is only there to end a test that hangs."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


def descendants(process, word=""):
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if word in " ".join(child.cmdline()):
                found.append(child)
    return found


def all_ended(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(is_alive, processes))


@contextmanager
def refusing_port():
    """A port on loopback that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def notifications(status=200):
    """An Apprise URL on loopback, and the list of what was sent to it."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}/", received
        finally:
            server.shutdown()
