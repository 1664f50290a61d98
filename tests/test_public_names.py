"""What users may rely on. A name may be added to `public_names.json`, but never taken away."""

import inspect
import json
from dataclasses import fields
from pathlib import Path

import typer

import lifecore
from flows.backtest import backtest
from flows.cli.main import app
from flows.monthly import monthly
from flows.recall import recall
from lifecore.counts.question import Question
from tasks.settings import SECTIONS, Settings
from tasks.store.views import VIEWS

PINNED = Path(__file__).with_name("public_names.json")
# Members that serve the other packages, and are not for users.
INTERNAL = {
    *("calendar", "cohorts", "removals", "delay", "counting", "exits", "select", "sold", "members"),
    *("failure_times", "centre", "coarse", "time_on_test", "curve", "columns", "study"),
    *("distributions", "from_fleet", "flow", "failures", "ages"),
}


def members(value):
    if not inspect.isclass(value):
        return list(inspect.signature(value).parameters)
    names = {*vars(value), *getattr(value, "__dataclass_fields__", ())}
    return sorted(name for name in names - INTERNAL if not name.startswith("_"))


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, [o for p in command.params for o in (*p.opts, *p.secondary_opts)]


def public_names():
    return {
        "exports": {name: members(getattr(lifecore, name)) for name in lifecore.__all__},
        "options": {"forecast": [field.name for field in fields(Question)]},
        "commands": dict(commands(typer.main.get_command(app))),
        "flows": {flow.name: members(flow.fn) for flow in (monthly, recall, backtest)},
        "settings": {
            name: list(model.model_fields) for name, model in {"": Settings, **SECTIONS}.items()
        },
        "views": {view.name: [column.name for column in view.columns] for view in VIEWS.values()},
    }


def test_exports_commands_settings_and_view_columns_are_the_pinned_ones():
    assert public_names() == json.loads(PINNED.read_text())
