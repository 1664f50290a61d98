"""Publishing behind a proxy, and with a release of Prefect whose internals have changed."""

import importlib.util
import os
import select
import socket
import socketserver
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psutil
import pytest

from flows.runtime.proxies import without_proxy
from flows.runtime.server import Server
from tests.cli import lifecore_process
from tests.workspaces import (
    AS_OF,
    add_rows,
    files,
    notifications,
    refusing_port,
    stored_runs,
    workspace,
)

FORECAST = ["forecast", "--as-of", str(AS_OF)]
NEW_PRODUCT = {"product": "new", "cohort": "a", "units": 5, "in_service": "2022-06-01", "lot": "A"}
NO_PROXIES = dict.fromkeys(
    case(f"{scheme}_proxy")
    for scheme in ("http", "https", "all", "no")
    for case in (str, str.upper)
)


@contextmanager
def socks_proxy(allowed):
    """Its port, and the ports that it was asked for. It leads only to `allowed`, on loopback."""
    asked = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(64)
            self.request.sendall(b"\5\0")
            asked.append(int.from_bytes(self.request.recv(300)[-2:]))
            if asked[-1] == allowed:
                self.request.sendall(b"\5\0\0\1" + bytes(6))
                with socket.create_connection(("127.0.0.1", allowed)) as target:
                    relay({self.request: target, target: self.request})

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server.server_address[1], asked
        finally:
            server.shutdown()


def relay(other_end):
    while data := (ready := select.select(other_end, [], [])[0][0]).recv(65536):
        other_end[ready].sendall(data)


@pytest.mark.slow
@pytest.mark.parametrize("also", [{}, {"HTTPS_PROXY": "socks4://127.0.0.1:{}"}], ids=["5", "4"])
def test_a_socks_proxy_carries_the_notifications_and_nothing_else(tmp_path, also):
    with notifications() as (url, received), socks_proxy(urlsplit(url).port) as (port, asked):
        workspace(tmp_path, notify_url=url)
        add_rows(tmp_path, "cohorts", [NEW_PRODUCT])
        proxies = {"ALL_PROXY": "socks5://127.0.0.1:{}"} | also
        env = NO_PROXIES | {name: proxy.format(port) for name, proxy in proxies.items()}
        lifecore_process(tmp_path, *FORECAST, status=3, env=env)
    assert (asked, len(received)) == ([urlsplit(url).port], 1)


@pytest.mark.slow
def test_the_users_server_on_this_machine_needs_no_proxy_either(tmp_path, prefect_server):
    settings = workspace(tmp_path)
    with refusing_port() as port:
        lifecore_process(
            tmp_path, *FORECAST, env=NO_PROXIES | {"all_proxy": f"socks://127.0.0.1:{port}"}
        )
    assert len(stored_runs(settings)) == 1


def test_an_exception_that_prefect_cannot_parse_stops_nothing(monkeypatch):
    monkeypatch.setenv("no_proxy", "localhost,[::1]")
    for name, value in without_proxy("http://127.0.0.1:4200/api").items():
        monkeypatch.setenv(name, value)
    with httpx.Client():
        assert os.environ["no_proxy"].startswith("localhost,[::1],127.0.0.1:4200")


def test_a_server_elsewhere_keeps_the_proxy(monkeypatch):
    monkeypatch.setenv("https_proxy", "http://127.0.0.1:1")
    assert without_proxy("https://prefect.example/api") == {}


def changed_prefect(folder, *renames):
    """A copy of Prefect in which these names are others, and the variable that leads to it."""
    package = Path(importlib.util.find_spec("prefect").origin).parent
    for source in (path for path in package.rglob("*") if path.is_file()):
        target = folder / "prefect" / source.relative_to(package)
        target.parent.mkdir(parents=True, exist_ok=True)
        text = changed = source.read_text() if source.suffix == ".py" else ""
        for name in renames:
            changed = changed.replace(name, f"{name}_renamed")
        if changed == text:
            target.symlink_to(source)
        else:
            target.write_text(changed)
    return {"PYTHONPATH": str(folder)}


@pytest.mark.slow
def test_a_run_is_published_though_all_that_we_know_of_prefects_internals_is_renamed(tmp_path):
    folder, scratch = tmp_path / "workspace", tmp_path / "scratch"
    folder.mkdir()
    scratch.mkdir()
    settings = workspace(folder)
    names = "API_ROUTERS", "create_app", "refresh_global_settings_context", "drain_all"
    env = changed_prefect(tmp_path / "site", *names) | {"TMPDIR": scratch}
    said = lifecore_process(folder, *FORECAST, env=env).stderr
    assert [line.split()[0] for line in said.splitlines()] == ["Note:", "Published", "Report:"]
    assert (len(stored_runs(settings)), files(scratch)) == (1, {})


@pytest.mark.slow
def test_a_quick_start_that_ends_without_its_tables_is_not_trusted(tmp_path, monkeypatch):
    no_tables = "import flows.runtime.quick_start as start, asyncio\n"
    no_tables += "start._create_tables = lambda: asyncio.sleep(0)"
    (tmp_path / "sitecustomize.py").write_text(no_tables)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with Server() as server:
        server.wait()
        assert httpx.post(f"{server.url}/flows/", json={"name": "a"}, trust_env=False).is_success


def test_the_parent_removes_a_folder_that_its_server_could_not(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    before = set(psutil.Process().children())
    with Server():
        [process] = set(psutil.Process().children()) - before
        assert len(list(tmp_path.glob("lifecore-prefect-*"))) == 1
        process.kill()
    assert files(tmp_path) == {}
