"""Run the installed `lifecore` command in a folder, as a user would."""

import csv
import io
import os
import subprocess
import sysconfig
from pathlib import Path

COMMAND = Path(sysconfig.get_path("scripts")) / "lifecore"


def environment(extra=None):
    """The tests' environment without the developer's own settings. None removes a variable."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LIFECORE_")}
    return {name: str(value) for name, value in (kept | (extra or {})).items() if value is not None}


def lifecore(folder, *arguments, status=0, env=None, timeout=300):
    """The finished process, which must have exited with `status` (None for any).

    A command that publishes starts a Prefect server of its own, which takes seconds, unless the
    test uses the `prefect_server` fixture.
    """
    done = subprocess.run(
        [COMMAND, *map(str, arguments)],
        cwd=folder,
        env=environment(env),
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    assert status in (None, done.returncode), f"exit status {done.returncode}\n{done.stderr}"
    assert done.returncode == 1 or "Traceback" not in done.stderr, done.stderr
    return done


def csv_rows(folder, *arguments, **options):
    """What the command prints with `--format csv`, as a list of dicts of text."""
    done = lifecore(folder, *arguments, "--format", "csv", **options)
    return list(csv.DictReader(io.StringIO(done.stdout)))
