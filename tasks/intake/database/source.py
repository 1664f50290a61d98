"""The user's records, read and checked."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.as_of import known_rows
from lifecore.records.bad_rows import bad_rows_error
from lifecore.records.checks import check_rows
from lifecore.records.conversion import Conversion
from lifecore.records.groups import refuse_two_groups, sole_groups, stated_groups
from lifecore.records.joins import first_rows, row_codes
from lifecore.records.kinds import REJECTED, STATUS
from lifecore.records.product import Records, by_product
from lifecore.records.tables import FAULT, PLAIN_GROUP, Fault, Tables, given_name
from lifecore.records.values import as_text
from tasks.intake.database import accounting
from tasks.intake.database.materiality import withheld_products
from tasks.intake.database.snapshot import take_snapshot
from tasks.intake.database.source_data import SetAsideRow, SourceData
from tasks.intake.database.unit_claims import SERIAL, claims_on, with_unit_numbers
from tasks.intake.database.unit_groups import Note, aged_products, units_as_cohorts
from tasks.intake.database.unit_queries import GroupedUnits
from tasks.intake.exchange import of_set_aside, on_conversions
from tasks.intake.ledger import NUMBER, known_only, reconcile, standing_claims
from tasks.intake.marks import without_bad_rejections
from tasks.intake.recoveries import as_repaid
from tasks.intake.schema import BY_COHORT, filtered_by, kept_rows, only, rules_of, typed_table
from tasks.settings import Settings

GO_ON = 'To go on without bad rows, set on_bad_rows = "set_aside" in lifecore.toml.'
OLD_ATTRIBUTES = (
    "An earlier release imported {} as a mere attribute. For its meaning, import the file again."
)


def read_source(settings: Settings, as_of: date, products: Sequence[str] = ()) -> SourceData:
    """Read and check the records of `products` (or of all), as known on `as_of`."""
    snapshot = take_snapshot(settings, as_of, products)
    every, groups, rates = snapshot.tables, snapshot.groups, snapshot.rates
    conversions = [
        Conversion.of(every["failures"], rates, as_of, _are_wanted(every)).complete(),
        of_set_aside(snapshot.set_aside, rates),
    ]
    every, earlier = {**every, "failures": conversions[0].rows}, conversions[1].rows
    tables, labels = kept_rows(every), snapshot.labels
    settings = settings.in_groups(_product_groups(tables["cohorts"], groups, as_of))
    on_ages = aged_products(groups.units) if groups else ()
    rules = replace(rules_of(settings, tables["cohorts"]), as_of=as_of, on_ages=on_ages)
    tables["failures"] = _failures_on(every, as_of)
    checked = check_rows(tables, rules)
    checked["failures"] = without_bad_rejections(checked["failures"])
    bad = list(_bad_rows(checked, labels))
    notes: list[Note] = [(None, note) for note in snapshot.notes]
    items = [*accounting.table_items(every, snapshot.lines, checked, settings, as_of)]
    items += accounting.aside_items(earlier, as_of)
    if groups:
        claims, other_lines, conversion = claims_on(groups, as_of, products, settings, rates)
        conversions.append(conversion)
        in_both = {*conversion.counted, *conversions[0].counted}
        rates.own_codes(in_both, in_both)  # Without a setting, the two tables must agree.
        of_units, on_claims = units_as_cohorts(groups, claims, as_of, settings)
        notes += on_claims
        items += [*accounting.unit_items(groups, claims, of_units, settings), other_lines]
        places = dict.fromkeys(BY_COHORT, labels["units"]) | {"failures": labels.get("claims", "")}
        bad += _bad_rows(of_units | {"failures": _pooled_bad_claims(of_units["failures"])}, places)
        of_units["failures"] = of_units["failures"].assign(**{NUMBER: claims["claim"]})
        checked = _together(checked, of_units)
    bad.sort(key=lambda pair: _in_order(pair[0]))
    if bad and settings.on_bad_rows == "stop":
        raise bad_rows_error(((row.place, fault) for row, fault in bad), GO_ON)

    records = by_product({**checked, "failures": with_unit_numbers(checked["failures"], settings)})
    absent = [name for name in products if name not in records]
    if absent or not records:
        what = f"No cohort of {absent[0]}" if absent else "No cohort"
        cure = "Correct the bad rows." if bad else "Choose a later --as-of date."
        raise InputError(f"{what} in the source is valid and in service by {as_of}. {cure}")
    notes += _notes_on(records, checked["sales_plan"], as_of)
    every_item = pd.concat(items, ignore_index=True)
    return SourceData(
        records,
        set_aside=(*_known_by(earlier, as_of), *(row for row, _ in bad)),
        notes=tuple(notes),
        ledger=reconcile(items),
        withheld=withheld_products(every_item, records),
        later_units=accounting.later_units(every_item),
        known_ledger=reconcile([known_only(every_item)]),
        on_reading=(*snapshot.remarks, *on_conversions(conversions)),
        claims=standing_claims(every_item),
        valid_claims=checked["failures"][checked["failures"][FAULT].isna()],
        is_narrowed=bool(products),
        no_grouping=snapshot.no_grouping,
    )


def _product_groups(
    cohorts: pd.DataFrame, units: GroupedUnits | None, as_of: date
) -> dict[str, str]:
    """Return each product's group as known on `as_of`, and refuse a product that is in two."""
    tables = [cohorts]
    if units and GROUP in units.units:
        needed = units.units.filter(["product", GROUP, "in_service", "age", "shipped"])
        tables.append(typed_table("units", needed))
    stated = stated_groups(known_rows(rows, as_of) for rows in tables if GROUP in rows)
    refuse_two_groups(stated)
    return sole_groups(stated)


def _are_wanted(every: Tables) -> Flags:
    """Flag the failures that `keep` does not leave out, and the rejected ones."""
    rejected = (every["failures"][STATUS] == REJECTED).to_numpy()
    return np.asarray(pd.isna(filtered_by("failures", every)) | rejected)


def _failures_on(every: Tables, as_of: date) -> pd.DataFrame:
    rows = only(every["failures"], _are_wanted(every))
    repair = "cohort", "failure_date", "age", "mode", "part_number"
    return as_repaid(known_rows(rows, as_of), repair)


def _notes_on(records: Mapping[str, Records], plan: pd.DataFrame, as_of: date) -> Iterator[Note]:
    for name in sorted(set(plan["product"].dropna()) - set(records)):
        yield name, f"It has a sales plan, but no units in service by {as_of}."
    for name in records:
        columns = records[name].cohorts.columns.tolist()
        if renamed := [given_name(c) for c in columns if c not in (given_name(c), PLAIN_GROUP)]:
            yield name, OLD_ATTRIBUTES.format(" and ".join(renamed))


def _in_order(row: SetAsideRow) -> tuple[str, str, str]:
    return row.place, row.content, row.reason


def _known_by(set_aside: pd.DataFrame, as_of: date) -> list[SetAsideRow]:
    known = set_aside[~(set_aside["known_from"] > np.datetime64(as_of))]
    return sorted(map(SetAsideRow, *(known[f.name] for f in fields(SetAsideRow))), key=_in_order)


def _pooled_bad_claims(failures: pd.DataFrame) -> pd.DataFrame:
    """Make one row of the bad claims that differ only in their serial, and show the least."""
    bad = failures[failures[FAULT].notna()]
    alike = row_codes(bad.drop(columns=SERIAL).assign(of=bad[SERIAL].where(bad["cohort"].isna())))
    return bad.iloc[first_rows(alike, bad[SERIAL])].assign(count=np.bincount(alike))


def _bad_rows(checked: Tables, labels: Mapping[str, str]) -> Iterator[tuple[SetAsideRow, Fault]]:
    for table, frame in checked.items():
        keys = ["product", *(["serial"] if SERIAL in frame else ["cohort", "month", "sample"])]
        for row in frame[frame[FAULT].notna()].to_dict("records"):
            fault = row.pop(FAULT)
            filled = {given_name(str(name)): v for name, v in row.items() if pd.notna(v)}
            content = {name.strip("()"): as_text(value) for name, value in filled.items()}
            place = [labels[table], *(f"{key} {content[key]}" for key in keys if key in content)]
            size = row.get("count", row.get("units", 1))
            if SERIAL in row and size > 1:
                place[-1] += f" and {size - 1:,.0f} like it"
            text = json.dumps(content, ensure_ascii=False)
            yield SetAsideRow(content.get("product"), ", ".join(place), fault.reason, text), fault


def _together(of_cohorts: Tables, of_units: Tables) -> dict[str, pd.DataFrame]:
    twice = set(of_cohorts["cohorts"]["product"].dropna()) & set(of_units["cohorts"]["product"])
    if twice:
        raise InputError(
            f"{min(twice)} is in both cohorts and units, and would be counted twice. Keep one."
        )
    together = {}
    for table, frame in of_cohorts.items():
        rows = pd.concat([frame, of_units[table]], ignore_index=True)
        if table != "failures":
            rows = rows.drop(columns=SERIAL, errors="ignore")
        # An attribute that one part lacks is now NaN there, where absent text must be None.
        text = rows.columns[rows.dtypes == np.dtype(object)]
        together[table] = rows.assign(**{n: rows[n].where(rows[n].notna(), None) for n in text})
    return together
