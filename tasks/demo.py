"""A simulated company, written as the raw extract and the settings that a user would have."""

from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np

from lifecore.errors import InputError
from lifecore.simulated.company import COVER, BuildEffect, Company, ProductModel, simulate_company
from tasks.settings import FILE_NAME

PUMP, BAD_PART = "Pump P100", "SEA-2"
RECALL_COST = 12.0
MODELS = (
    ProductModel(PUMP, 30, 400, 0.1, (BuildEffect(BAD_PART, 7.0, 10, 8),)),
    ProductModel("Fan F3", 30, 300, 0.08, (BuildEffect("electrics", 0.4, 11),)),
    ProductModel("Fan F4", 7, 250, 0.08),
)
LONG_MODE, LONG_COVER, _APPROVAL_DAYS = "bearing", 36, 20
_RULES = f"""\
pending.Status = "Pending"
columns.submitted_date = "Submitted"

[[cover]]
products = ["{PUMP}"]
modes = ["{LONG_MODE}"]
months = {LONG_COVER}
pays = ["Parts"]
"""
_SETTINGS = f"""\
# A simulated company. Every number in this folder is made up.
warranty_months = {COVER}
repeat_claims = "all"
currency = "EUR"
on_bad_rows = "set_aside"
replicates = 2000
accounts = {{{{ provision = "2410", expense = "5120", paid = "2600" }}}}

[files.units.columns]
product = "Model"
serial = "Serial"
built = "Built"
shipped = "Shipped"
in_service = "Registered"

[files.claims]
keep.Status = "Paid"
columns.serial = "Serial"
columns.claim = "Claim"
columns.in_service = "Sold"
columns.failure_date = "Failed"
columns.reported_date = "Posted"
columns.mode = "Fault"
columns.part_number = "Part"
columns.cost = ["Parts", "Labour"]
{{rules}}
[products."Fan F4"]
like = "Fan F3"

[products."Fan F3"]
changes = [{{{{ built_from = {{fixed_from}}, modes = ["electrics"] }}}}]
"""


def new_folder(parent: Path) -> Path:
    """A folder of the demo's own, so that nothing of the user's is touched."""
    names = ("lifecore-demo" if number == 1 else f"lifecore-demo-{number}" for number in count(1))
    folder = next(parent / name for name in names if not (parent / name).exists())
    try:
        folder.mkdir()
    except OSError as error:
        raise InputError(
            f"Cannot make {folder}: {error.strerror}. Run the demo elsewhere."
        ) from None
    return folder


def demo_company(rng: np.random.Generator, as_of: date) -> Company:
    """Simulate the `MODELS`, with a longer cover on a part of the pump, and claims that wait."""
    pump = replace(MODELS[0], part_covers=((LONG_MODE, LONG_COVER),))
    return simulate_company(rng, (pump, *MODELS[1:]), as_of, _APPROVAL_DAYS)


def write_company(folder: Path, as_of: date, company: Company | None = None) -> dict[str, Path]:
    """Write the settings, and the extract as CSV files.

    Another `company` is a `demo_company` too, or has the plain `MODELS` and so needs no rules.
    """
    company = company or demo_company(np.random.default_rng(0), as_of)
    rules = _RULES if "Submitted" in company.claims else ""
    fixed_from = (np.datetime64(as_of, "M") - MODELS[1].effects[0].first).astype("M8[D]")
    settings = _SETTINGS.format(fixed_from=fixed_from, rules=rules)
    (folder / FILE_NAME).write_text(settings, encoding="utf-8")
    files = {name: folder / f"{name}.csv" for name in company.extract}
    for name, table in company.extract.items():
        table.to_csv(files[name], index=False)
    return files
