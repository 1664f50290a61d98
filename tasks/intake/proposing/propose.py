"""A proposed mapping for each file, and the settings that its headers and rows call for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.wording import column_key
from tasks.intake.files.choices import Choices
from tasks.intake.files.date_cells import find_order, is_day, means_no_date
from tasks.intake.files.file_table import table_of
from tasks.intake.files.fill_down import filled_down
from tasks.intake.files.flat_file import claims_of, units_of
from tasks.intake.files.grid import read_grid
from tasks.intake.files.headers import Headers
from tasks.intake.files.lookalikes import looks_like
from tasks.intake.files.number_cells import is_number
from tasks.intake.files.unused import are_credits, credit_marks, numbers_claims
from tasks.intake.proposing.costs import choose_costs, propose_currency
from tasks.intake.proposing.groups import propose_group
from tasks.intake.proposing.kinds import names_a_kind, propose_kinds
from tasks.intake.proposing.modes import choose_mode
from tasks.intake.proposing.proposal import Proposal, quoted
from tasks.intake.proposing.repeats import propose_repeats
from tasks.intake.proposing.rules import propose_rules
from tasks.intake.proposing.stages import propose_days, propose_statuses
from tasks.intake.schema import (
    CLAIMS_OF,
    COLUMNS,
    HAS_ATTRIBUTES,
    NAMES,
    OWNERS,
    REQUIRED,
    is_date,
    no_dates,
)
from tasks.settings import Settings

_IN_ORDER = (
    "warranty_end",
    *("claim", "line", "serial", "part_number", "built", "removal_date", "reported_date"),
    *("shipped", "in_service", "failure_date", "usage", "count", "cost", "mode", "product"),
    "warranty_months",
)
"""A header that looks like several columns is the first of them."""
_UNTIL_SETTLED = {"submitted_date": "reported_date", "campaign": "", GROUP: "product"}
"""What these columns are taken for, until their values and the other columns have been seen."""
_REPAIR = re.compile(r".*(repa?i?r|répar|claim|return).*")


def propose(files: Mapping[str, Path], settings: Settings) -> list[Proposal]:
    found = {table: _by_headers(table, path, settings) for table, path in files.items()}
    units, claims = found.get("units"), found.get("claims")
    if units and claims and units.file.columns == claims.file.columns:
        units.file = units_of(units.file, units.columns, claims.columns)
        claims.file = claims_of(claims.file, claims.columns)
    for table, own in found.items():
        if owner := found.get(OWNERS.get(table, "")):
            _link(own, owner, NAMES[owner.table])
    if units and claims:
        _settle_item(claims, units)
    currency = settings.currency
    for own in found.values():
        by_serial = own.table == "claims" and "serial" in own.columns
        if by_serial and "failure_date" in own.columns and "claim" not in own.columns:
            _settle_claim_number(own)
        propose_statuses(own)
        if by_serial:
            _settle_credits(own)
        if own.table in CLAIMS_OF.values():
            propose_kinds(own)
            if days := propose_days(own):
                own.columns["reported_date"] = _chosen(own, "reported_date", days, settings)
        if by_serial and settings.repeat_claims != "all":
            propose_repeats(own, units)
        propose_currency(own, currency)
        currency = own.settings["currency"][0] if "currency" in own.settings else currency
        if own.table in CLAIMS_OF.values():
            propose_rules(own, found.get(OWNERS[own.table]), settings.warranty_months, currency)
        own.doubts += _last_doubts(own)
    return list(found.values())


def _by_headers(table: str, path: Path, settings: Settings) -> Proposal:
    choices = replace(Choices.of(table, settings, {}), columns=())
    headers = Headers(choices)

    def is_known(header: str) -> bool:
        return bool(headers.meaning(header)) or any(looks_like(header, n) for n in _IN_ORDER)

    grid = read_grid(path, choices.mapping, table)
    found = Proposal(
        table, table_of(grid, choices.mapping, lambda h: is_known(h) and not re.search(r"\d{3}", h))
    )
    candidates: dict[str, list[int]] = {}
    for at in found.free:
        header, values = found.file.headers[at], found.values(at)
        usual = headers.meaning(header)
        names = [name for name in _IN_ORDER if looks_like(header, name)]
        if usual:  # Our own name for a column goes before a likeness, and a synonym after it.
            rank, column = usual
            names = [column, *names] if rank == 1 else [*names, column]
        if names_a_kind(values) and "product" in names:
            names.remove("product")
        names = [_UNTIL_SETTLED.get(name, name) for name in names]
        fitting = (n for n in names if n in headers.columns and _fits(table, n, values))
        name = None if credit_marks(header, set(values)) else next(fitting, None)
        if name and (name == "cost" or not looks_like(header, "status")):
            candidates.setdefault(name, []).append(at)
    if {"in_service", "shipped", "failure_date"} & candidates.keys():
        candidates.pop("age", None)
    if table in HAS_ATTRIBUTES and "in_service" not in candidates and "shipped" in candidates:
        candidates["in_service"] = candidates.pop("shipped")
        found.doubts.append(
            "There is no date of sale, so the ship date stands in for it. If units wait to be "
            "sold, map it to shipped instead, and set sales_lag_months."
        )
    modes, products = candidates.pop("mode", []), candidates.pop("product", [])
    for name, places in candidates.items():
        # Which day is that of the posting depends on the statuses, and is settled after them.
        is_open = name == "reported_date"
        found.columns[name] = places if is_open else _chosen(found, name, places, settings)
    if table in HAS_ATTRIBUTES:
        propose_group(found, products)
    if others := [at for at in products if at not in found.columns.get(GROUP, ())]:
        others.sort(key=lambda at: at not in found.columns.get("product", ()))
        found.columns["product"] = _chosen(found, "product", others, settings)
    # Until its values show which column numbers the claims, the serial marks their first lines.
    numbered = {"claim": candidates["serial"]} if "serial" in candidates else {}
    found.file = filled_down(table, found.file, numbered | candidates | found.columns)
    if "mode" in headers.columns:
        choose_mode(found, modes)
    return found


def _fits(table: str, name: str, values: Sequence[str]) -> bool:
    none = no_dates(table, name, ("shipped",))
    values = [value for value in values[:200] if not means_no_date(value, none)]
    dates = list(filter(is_day, values))
    if is_date(table, name):
        return 2 * len(dates) > len(values) or not values
    if COLUMNS[table].get(name, "text") != "text":
        return 2 * sum(map(is_number, values)) > len(values)
    return bool(values) and 2 * sum(not is_number(day) for day in dates) <= len(values)


def _chosen(found: Proposal, name: str, places: list[int], settings: Settings) -> list[int]:
    keys = {at: column_key(found.file.headers[at]) for at in places}
    if name == "cost" and len(places) > 1:
        return choose_costs(found, keys, settings.currency)
    if name == "part_number":  # Beside a part number, a component is the group that it is in.
        places = [at for at in places if not looks_like(keys[at], "component")] or places
    if name == "failure_date" and len(places) > 1:
        places = sorted(places, key=lambda at: bool(_REPAIR.fullmatch(keys[at])))
        found.doubts.append(
            f"The date of failure is taken from the first of {found.named(places)} that is filled."
        )
        return places
    if len(places) > 1:
        found.doubts.append(f"{name} may also be {found.named(places[1:])}.")
    return places[:1]


def _settle_claim_number(found: Proposal) -> None:
    file, key = found.file, ("serial", "failure_date")
    events = pd.DataFrame({name: file.columns[found.columns[name][0]] for name in key})
    for at in found.free:
        header, cells = file.headers[at], pd.Series(file.columns[at], dtype=object)
        if not looks_like(header, "status") and numbers_claims("claims", header, cells, events):
            found.columns["claim"] = [at]
            found.doubts.append(f"{quoted(header)} is taken as the claim's number, by its values.")
            return


def _settle_credits(found: Proposal) -> None:
    file, serials = found.file, pd.Series(found.file.columns[found.columns["serial"][0]])
    for at in found.free:
        marks = credit_marks(file.headers[at], file.distinct(at))
        if marks and are_credits(pd.Series(file.columns[at]).isin(marks), serials):
            found.credits[file.headers[at]] = marks
            found.doubts.append(f"The cost of a row with {quoted(marks[0])} is taken off.")


def _settle_item(claims: Proposal, units: Proposal) -> None:
    """On a claim's lines, a product or item that no unit is stands for the part that was used."""
    own, known = (one.columns.get("product", []) for one in (claims, units))
    if own and known and {*claims.values(own[0])}.isdisjoint(units.values(known[0])):
        del claims.columns["product"]
        if claims.columns.setdefault("part_number", own) != own:
            claims.ignore.append(claims.file.headers[own[0]])


def _link(events: Proposal, owners: Proposal, name: str) -> None:
    """Where a header does not tell the serial or cohort, the values that both files share do."""
    if name in events.columns and name in owners.columns:
        return
    shares = {}
    for theirs in owners.columns.get(name, owners.free):
        known = set(owners.file.texts(theirs))
        if len(known) > 0.9 * len(owners.file.row_numbers):
            for own in events.columns.get(name, events.free):
                values = events.values(own)
                shares[own, theirs] = sum(v in known for v in values) / max(len(values), 1)
    if shares and max(shares.values()) > 0.5:
        own, theirs = max(shares, key=shares.__getitem__)
        events.columns[name], owners.columns[name] = [own], [theirs]
        events.doubts.append(f"{events.named([own])} is taken as the {name}, by its values.")


def _last_doubts(found: Proposal) -> Iterator[str]:
    table, file, columns = found.table, found.file, found.columns
    for need in (one for one in REQUIRED[table] if not columns.keys() & one.split(" or ")):
        yield f"No header looks like {need}. Add a line for it."
    if "product" not in columns and table != "claims":
        yield "No header looks like the product. Add a line for it, or import with --product."
    if "warranty_end" in columns:
        yield "warranty_end is the last day of cover, and overrules warranty_months."
    if "claim" not in columns and table == "claims":
        yield "No header looks like a claim's number, so each row counts as a claim."
    days = {
        v for name, own in columns.items() if is_date(table, name) for v in found.values(own[0])
    }
    try:
        file.settings.date_order or find_order(days, file.name)
    except InputError:
        yield 'The dates could be day first or month first. Set date_order, such as "dmy".'
    if found.free:
        kept = "attributes, to compare batches by, if they have few values"
        use = kept if table in HAS_ATTRIBUTES else "not used"
        yield f"These are {use}: {found.named(found.free)}."
