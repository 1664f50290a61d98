"""The commented `lifecore.toml`, made from the declarations of the settings.

In TOML, every key below a [header] belongs to it. So the file has no headers and gives each key in
full, and any line can be uncommented, moved or added anywhere.
"""

import json
import re
import textwrap
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from pydantic import BaseModel, SecretStr
from pydantic.fields import FieldInfo

from lifecore.errors import InputError
from tasks.settings import (
    FILE_NAME,
    FileMapping,
    FileSettings,
    ProductSettings,
    Settings,
    TableMapping,
)

FOR_A_RESERVE = ("warranty_months", "repeat_claims", "currency", "cost_per_claim", "on_bad_rows")
INTRODUCTION = """\
## Settings of lifecore. To change one, remove the # before it. Lines may stand in any order.
## Names are given in full: the manual's `keep` under [files.claims] is `files.claims.keep` here.
"""
OTHER_SETTINGS = """\
## ==== All other settings ====
## Each shows its default, or if marked so, an example. A flag beats the environment
## (LIFECORE_ and the name in capitals), which beats this file. Keep passwords in the environment.
"""
SECTIONS = """\
## {exchange_rates}
# exchange_rates.SEK = 0.0885

## {accounts}
# accounts = {{ provision = "2410", expense = "5120" }}

## {file_columns}
# file_columns.in_service = "Sale date"

## {product_groups} A product's own go before them.
# product_groups.Pumps.warranty_months = 24

## {products}
# products."Pump 200".warranty_months = 36
# products."Pump 200".changes = [{{ built_from = 2025-04-01, modes = ["seal"] }}]

## {tables}
## They are cohorts, failures, removals, sales_plan and lifetimes, or units and claims.
## Monthly rates are in the table exchange_rates.
{mapping}
# tables.units.table = "erp.shipments"
# tables.units.columns = {{ product = "model", serial = "serial_no", in_service = "shipped_at" }}
# tables.units.attributes = ["plant"]
# tables.claims.select = "SELECT serial, failed_at AS failure_date, cost FROM rma WHERE accepted"

## {files}
## They are named like the tables, or nevada or life_data. Each takes these after files.NAME:
{file_keys}

## If you add a [header], put it down here: every line below a header belongs to it.
"""
RULES = """\
## ==== Parts with a cover of their own, and campaigns ====
## List all entries between one pair of brackets. Or leave these lines as they are, and add
## [[cover]] and [[campaigns]] sections at the very end, as in the manual.
"""
RULE_EXAMPLES: dict[str, dict[str, object]] = {
    "cover": {"modes": ["compressor"], "months": 60, "pays": ["Parts"]},
    "campaigns": {
        "code": "FC-1",
        "announced": date(2025, 3, 1),
        "take_up": 0.6,
        "cost_per_unit": 190,
    },
}
FILES_EXAMPLE = """\
## Needed only if your headers are unusual, or some rows do not count. Example:
# files.claims.columns = { serial = "Serial No", claim = "Claim No", cost = ["Parts", "Labour"] }
# files.claims.keep = { Status = ["Approved", "Paid"] }
"""


def write_template(folder: Path, proposal: str = "") -> Path:
    """`proposal` holds mappings and settings, which take the place of their examples."""
    path = folder / FILE_NAME
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(template(proposal))
    except FileExistsError:
        cure = "Copy what you need of the proposal to its top" if proposal else "Edit it"
        raise InputError(f"{path} exists already. {cure}, or move it away first.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Use another folder."
        ) from None
    return path


def template(proposal: str = "") -> str:
    fields = Settings.model_fields
    sections = {name: own.description for name, own in fields.items() if own.default_factory}
    forecasts, files = ProductSettings.model_fields.keys(), FileSettings.model_fields.keys()
    workspace = fields.keys() - forecasts - files
    groups = {"The workspace": workspace, "Forecasts": forecasts, "Reading files": files}
    placed = {*sections, *re.findall(r"(?m)^(\w+) =", proposal)}
    parts = [INTRODUCTION, "## ==== The mapping of your files ====\n", proposal or FILES_EXAMPLE]
    parts.append("## ==== What a reserve needs ====\n")
    parts += [_entry(name, fields[name]) for name in FOR_A_RESERVE if name not in placed]
    parts.append(RULES)
    for name, example in RULE_EXAMPLES.items():
        if f"\n# {name} = [" not in proposal:
            comment = as_comment(f"{sections[name]} Example:")
            parts.append(f"{comment}\n{commented_entries(name, [example])}\n")
    parts.append(OTHER_SETTINGS)
    placed.update(FOR_A_RESERVE)
    for title, names in groups.items():
        parts.append(f"## ---- {title} ----\n")
        parts += [_entry(name, fields[name]) for name in fields if name in names - placed]
    parts.append("## ---- For one group, product, table or kind of file ----\n")
    below = SECTIONS.format(**sections, mapping=_keys(TableMapping), file_keys=_keys(FileMapping))
    return "\n".join([*parts, below])


def toml_value(value: object) -> str:
    if isinstance(value, SecretStr):
        value = value.get_secret_value()
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {toml_value(one)}' for key, one in value.items())} }}"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, default=str, ensure_ascii=False)


def as_comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="## ", subsequent_indent="## ")


def commented_entries(name: str, entries: Iterable[dict[str, object]]) -> str:
    """Write a list of inline tables, which unlike a [[header]] claims none of the lines below."""
    return "\n".join([f"# {name} = [", *(f"#   {toml_value(one)}," for one in entries), "# ]"])


def _entry(name: str, field: FieldInfo) -> str:
    description, value = field.description or "", field.default
    if value is None:
        description, value = f"{description} Example:", (field.examples or [""])[0]
    return f"{as_comment(description)}\n# {name} = {toml_value(value)}\n"


def _keys(section: type[BaseModel]) -> str:
    lines = (f"{name}: {field.description}" for name, field in section.model_fields.items())
    wrapper = textwrap.TextWrapper(100, initial_indent="##   ", subsequent_indent="##     ")
    return "\n".join(map(wrapper.fill, lines))
