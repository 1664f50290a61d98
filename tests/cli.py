"""Run the `lifecore` command in a folder: in this process, or in its own as a user would."""

import csv
import io
import os
import subprocess
import sys
import sysconfig
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from flows.cli.main import main
from tests.without_prefect import publishing_without_prefect

COMMAND = Path(sysconfig.get_path("scripts")) / "lifecore"
NO_CHARTS = {"LIFECORE_REPORT_PRODUCTS": 0}
"""For a test that looks at no product's section of the report, and so need not wait for it."""


def environment(extra=None):
    """The tests' environment without the developer's own settings. None removes a variable."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LIFECORE_")}
    return {name: str(value) for name, value in (kept | (extra or {})).items() if value is not None}


def lifecore(folder, *arguments, status=0, env=None):
    """Run the command's `main` in this process. It must exit with `status` (None for any).

    A command that publishes does so without Prefect, unless `PREFECT_API_URL` names a server, as
    it does under the `prefect_server` fixture. An unforeseen error is raised as it is.
    """
    command, variables = ["lifecore", *map(str, arguments)], environment(env)
    with (
        chdir(folder),
        patch.dict(os.environ, variables, clear=True),
        patch.object(sys, "argv", command),
        nullcontext() if "PREFECT_API_URL" in variables else publishing_without_prefect(),
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(io.StringIO()) as stderr,
        pytest.raises(SystemExit) as ended,
    ):
        main()
    done = subprocess.CompletedProcess(
        command, ended.value.code, stdout.getvalue(), stderr.getvalue()
    )
    return _checked(done, status)


def lifecore_process(folder, *arguments, status=0, env=None, timeout=300):
    """Run the installed command in a process of its own, which takes seconds to start.

    Use it where the process matters: its imports, its signals, or all that it prints. A command
    that publishes starts a Prefect server too, unless the test uses the `prefect_server` fixture.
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
    return _checked(done, status)


def _checked(done, status):
    assert status in (None, done.returncode), f"exit status {done.returncode}\n{done.stderr}"
    assert done.returncode == 1 or "Traceback" not in done.stderr, done.stderr
    return done


def csv_rows(folder, *arguments, **options):
    """What the command prints with `--format csv`, as a list of dicts of text."""
    done = lifecore(folder, *arguments, "--format", "csv", **options)
    return list(csv.DictReader(io.StringIO(done.stdout)))
