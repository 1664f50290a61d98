"""`lifecore init`: start a workspace."""

import shlex
from pathlib import Path

from flows.cli.options import flag
from tasks.report.output import harmless, say

_SAMPLE = flag("Propose a mapping for this file.", metavar="FILE")


def command(
    units: Path | None = _SAMPLE,
    claims: Path | None = _SAMPLE,
    cohorts: Path | None = _SAMPLE,
    failures: Path | None = _SAMPLE,
) -> None:
    """Write lifecore.toml, and propose how to read your files.

    The file lists every setting, commented out. For each file that you name, it ends with a
    mapping: which of your headers is which column, and which rows count. Nothing is imported.
    """
    from tasks.settings_loading import load_settings
    from tasks.settings_template import write_template

    paths = {"units": units, "claims": claims, "cohorts": cohorts, "failures": failures}
    files, proposal = {table: path for table, path in paths.items() if path}, ""
    if files:
        from tasks.intake.proposing.propose import propose

        proposal = harmless("\n".join(map(str, propose(files, load_settings()))))
        print(proposal)
    say(f"Wrote {write_template(Path.cwd(), proposal)}.")
    if files:
        flags = " ".join(f"--{table} {shlex.quote(str(path))}" for table, path in files.items())
        say("For a reserve, set warranty_months in it, unless your files give the length of cover.")
        say(f"Next: check the mapping at its end, then run: lifecore import {flags}")
    else:
        say("Next: load files with `lifecore import`, or set source_url; then `lifecore check`.")
