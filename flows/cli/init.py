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

    The file starts with a mapping for each file that you name: which of your headers is which
    column, and which rows count. Then come the few settings that a reserve needs, filled in where
    your files show them, and all others, commented out. Nothing is imported.
    """
    from tasks.settings_loading import load_settings
    from tasks.settings_template import write_template

    paths = {"units": units, "claims": claims, "cohorts": cohorts, "failures": failures}
    files, proposals = {table: path for table, path in paths.items() if path}, []
    if files:
        from tasks.intake.proposing.propose import propose

        proposals = propose(files, load_settings())
    if proposal := harmless("\n".join(map(str, proposals))):
        print(proposal)
    say(f"Wrote {write_template(Path.cwd(), proposal)}.")
    for obstacle in filter(None, (one.obstacle for one in proposals)):
        say(f"Warning: {obstacle}")
    if files:
        flags = " ".join(f"--{table} {shlex.quote(str(path))}" for table, path in files.items())
        say("For a reserve, set warranty_months in it, unless your files give the length of cover.")
        say(f"Next: check the mapping at its top, then run: lifecore import {flags}")
    else:
        say("Next: load files with `lifecore import`, or set source_url; then `lifecore check`.")
