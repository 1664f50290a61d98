"""The commands that a report leads to, above all those that list the claims behind a figure."""

import re
import shlex
from collections.abc import Sequence

from lifecore.fleet.naming import OTHER_PARTS
from lifecore.recall.cause import Cause
from lifecore.records.rules import CoverRule
from tasks.report.results import Record, Results

_WINDOW = re.compile(r"(built|in service) from (\S{10}) to (\S{10})")


def claims_command(results: Results, *flags: str) -> str:
    return shlex.join(["lifecore", "claims", "--as-of", str(results.identity.as_of), *flags])


def report_command(results: Results, product: str) -> str:
    return shlex.join(["lifecore", "report", str(results.run_id), "--product", product])


def command_for_alert(results: Results, alert: Record) -> str:
    """Return the command for an alert's claims. Which units it means is stored only in its name."""
    name, product = alert["batch"], alert["product"]
    cause, group = Cause(alert.get("mode"), alert.get("part_number")), results.group_of(product)
    flags = ["--product", product]
    if name.startswith(across := f"group {group}, "):
        name, flags = name.removeprefix(across), ["--product-group", str(group)]
    name = name.removesuffix(f", {cause}") if cause else _without_cover(results, product, name)
    if window := _WINDOW.fullmatch(name):
        dates = f"--{window[1].replace(' ', '-')}"
        flags += [f"{dates}-from", window[2], f"{dates}-to", window[3]]
    elif " = " in name and name != f"all units, against the group {group}":
        flags += ["--where", name.replace(" = ", "=", 1)]
    return claims_command(results, *flags, *_flags_of(cause))


def _flags_of(cause: Cause) -> Sequence[str]:
    if cause.part_number is not None:
        return "--part-number", cause.part_number
    return () if cause.mode is None else ("--mode", cause.mode)


def _without_cover(results: Results, product: str, name: str) -> str:
    """Take off the cover with which a name ends, if the alert is about all claims under that."""
    settings = results.settings["defaults"] | results.settings["products"].get(product, {})
    parts = [rule.part for rule in CoverRule.all_of(settings.get("cover", ()))]
    endings = (name.rfind(f", {part}") for part in (*parts, OTHER_PARTS))
    return name[:end] if parts and (end := max(endings)) > 0 else name
