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
from lifecore.forecasting.options import ForecastOptions
from tasks.settings import SECTIONS, Settings
from tasks.store.views import VIEWS

PINNED = Path(__file__).with_name("public_names.json")
# Members that serve the other packages, and are not for users.
INTERNAL = {
    "Batch": "members overlaps",
    "Bounds": "of of_draws take lengthened",
    "Close": "bounds findings campaign_basis has_groups details",
    "Comparison": "draws shrunk_ratio",
    "Estimate": "of_draws",
    "Fit": "curve",
    "Fleet": "builds calendar cohorts counting delay entering_together failures has_last_months "
    "cohort_names failures_of_all_covers side_by_side with_all_covers "
    "removals select sold by_parent imputation_error labels memo parents remaining under_cover "
    "usage attrition before_leaving_out whole fault "
    "campaigns claims records segment unclaimed_covers whole_costs recipe weights",
    "Forecast": "columns exposure fitted mode_fits of_covers",
    "ForecastOptions": "notes_for of_call",
    "LifeTable": "ages centre coarse failures flow from_exposure from_fleet time_on_test",
    "Prediction": (
        "distributions exceedance for_new_units simulated model projection fleet without_draws "
        "cost_by_age_columns mode_draws"
    ),
    "Prior": "bends cohort_effects drifts jump jump_chance noises seasons spike spike_chance "
    "steady swing_memory swings wear_out alike build_jump build_jump_chance build_trend builds "
    "change far_drift odd odd_chance reference_curves rush smooth smooth_moves steep "
    "steep_spread trending usual_rush additive episodes levelling_off",
    "Weibayes": "draws estimate",
}


def members(value):
    if not inspect.isclass(value):
        return list(inspect.signature(value).parameters)
    names = {*vars(value), *getattr(value, "__dataclass_fields__", ())}
    internal = set(INTERNAL.get(value.__name__, "").split())
    return sorted(name for name in names - internal if not name.startswith("_"))


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, [o for p in command.params for o in (*p.opts, *p.secondary_opts)]


def public_names():
    return {
        "exports": {name: members(getattr(lifecore, name)) for name in lifecore.__all__},
        "options": {"forecast": [field.name for field in fields(ForecastOptions)]},
        "commands": dict(commands(typer.main.get_command(app))),
        "flows": {flow.name: members(flow.fn) for flow in (monthly, recall, backtest)},
        "settings": {
            name: list(model.model_fields) for name, model in {"": Settings, **SECTIONS}.items()
        },
        "views": {view.name: [column.name for column in view.columns] for view in VIEWS.values()},
    }


def test_exports_commands_settings_and_view_columns_are_the_pinned_ones():
    found, pinned = public_names(), json.loads(PINNED.read_text())
    for names in (found, pinned):  # Flags may be given in any order.
        names["commands"] = {name: sorted(flags) for name, flags in names["commands"].items()}
    assert found == pinned
