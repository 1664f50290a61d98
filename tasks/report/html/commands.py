"""The commands that a report leads to, above all those that list the claims behind a figure."""

import re
import shlex

from lifecore.fleet.naming import OTHER_PARTS
from lifecore.recall.cause import Cause
from lifecore.records.rules import CoverRule
from tasks.report.html.figures import Scope
from tasks.report.results import Record, Results

_WINDOW = re.compile(r"(built|in service) from (\S{10}) to (\S{10})")


def claims_command(results: Results, *flags: str) -> str:
    return shlex.join(["lifecore", "claims", "--as-of", str(results.identity.as_of), *flags])


def report_command(results: Results, product: str) -> str:
    return shlex.join(["lifecore", "report", str(results.run_id), "--product", product])


def flags_of_scope(results: Results, scope: Scope) -> list[str]:
    if scope.name is not None:
        return [f"--{scope.by.replace('_', '-')}", scope.name]
    chosen = () if results.identity.all_products else results.names
    return [word for name in chosen for word in ("--product", name)]


def scope_of_alert(results: Results, alert: Record) -> Scope:
    """Return the product or the group that an alert is about.

    An alert across a group is stored under the product that has most of its failures.
    """
    group = results.group_of(alert["product"])
    if alert["batch"].startswith(f"group {group}, "):
        return Scope("product_group", group)
    return Scope("product", alert["product"])


def command_for_alert(results: Results, alert: Record) -> str:
    """Return the command for an alert's claims. Which units it means is stored only in its name."""
    scope, cause = (
        scope_of_alert(results, alert),
        Cause(alert.get("mode"), alert.get("part_number")),
    )
    name = alert["batch"].removeprefix(f"group {scope.name}, ").removesuffix(f", {cause}")
    of_cause = ["--part-number", cause.part_number] if cause.part_number else []
    of_cause += ["--mode", cause.mode] if cause.mode and not of_cause else []
    if not cause and (cover := _cover_in(results, alert["product"], name)):
        name, of_cause = name.removesuffix(f", {cover}"), ["--cover", cover]
    of_units = []
    if window := _WINDOW.fullmatch(name):
        dates = f"--{window[1].replace(' ', '-')}"
        of_units = [f"{dates}-from", window[2], f"{dates}-to", window[3]]
    elif " = " in name and not name.startswith("all units, against the group "):
        of_units = ["--where", name.replace(" = ", "=", 1)]
    return claims_command(results, *flags_of_scope(results, scope), *of_units, *of_cause)


def _cover_in(results: Results, product: str, name: str) -> str | None:
    """Return the cover with which a name ends, if the alert is about all claims under that."""
    settings = results.settings["defaults"] | results.settings["products"].get(product, {})
    parts = [rule.part for rule in CoverRule.all_of(settings.get("cover", ()))]
    start = max(name.rfind(f", {part}") for part in (*parts, OTHER_PARTS))
    return name[start + 2 :] if parts and start > 0 else None
