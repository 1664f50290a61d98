"""`lifecore init`: start a workspace."""

from pathlib import Path

from tasks.report.output import say


def command() -> None:
    """Write a commented lifecore.toml with every setting."""
    from tasks.settings_template import write_template

    say(f"Wrote {write_template(Path.cwd())}.")
    say("Next: load files with `lifecore import`, or set source_url; then `lifecore check`.")
