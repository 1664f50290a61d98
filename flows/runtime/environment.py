"""The environment variables under which Prefect's client is imported and used."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from flows.runtime.proxies import without_proxy

STATE_DIR = ".lifecore"
LOG_LEVELS = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "PREFECT_LOGGING_INTERNAL_LEVEL"


@contextmanager
def client_environment(workspace: Path, url: str | None) -> Iterator[None]:
    """Point Prefect at `url`, or at the user's server without one, and keep it quiet.

    The user's own Prefect home is only read.
    """
    changes: dict[str, str | None] = {name: os.environ.get(name, "CRITICAL") for name in LOG_LEVELS}
    changes["PREFECT_HOME"] = str(client_home(workspace))
    changes |= without_proxy(url or os.environ.get("PREFECT_API_URL", ""))
    if url:
        changes["PREFECT_API_URL"] = url
        changes |= dict.fromkeys(("PREFECT_API_KEY", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH"))
    elif "PREFECT_PROFILES_PATH" not in os.environ:
        # The profile may hold the key to the user's server.
        profiles = Path(os.environ.get("PREFECT_HOME", "~/.prefect"), "profiles.toml").expanduser()
        if os.path.isfile(profiles):  # noqa: PTH113 (Path.is_file raises on a closed folder)
            changes["PREFECT_PROFILES_PATH"] = str(profiles)
    before = {name: os.environ.get(name) for name in changes}
    _set_variables(changes)
    try:
        yield
    finally:
        _set_variables(before)


def client_home(workspace: Path) -> Path:
    """Return a home folder for Prefect, which insists on one though a client writes nothing."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "lifecore").expanduser()
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError:
        return workspace / STATE_DIR
    return home


def _set_variables(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
