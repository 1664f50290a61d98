"""Columns that an import would leave unused, though they could change the answer."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import pandas as pd

from lifecore.records.wording import column_key
from tasks.intake.files.cells import Cell, as_text, is_absent
from tasks.intake.files.date_cells import is_day, parse_day
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.header_units import MONTHS_IN, unit_in
from tasks.intake.files.headers import SYNONYMS, among
from tasks.intake.files.life_status import RUNNING
from tasks.intake.files.lookalikes import CREDIT, NO_COUNT, REJECTED, looks_like, names_a_date
from tasks.intake.files.number_cells import is_number
from tasks.intake.schema import COLUMNS, HAS_ATTRIBUTES, OWNERS

MOST_STATUSES = 30
_EVENTS = {
    "built": "the date of manufacture",
    "shipped": "the date of shipment",
    "in_service": "the date of the sale",
    "reported_date": "the date on which a claim was reported or posted",
    "removal_date": "the date on which a unit left service",
}
_CANCELLED = re.compile(r"cancel.*|void.*|storn.*|annul.*|anulad.*|deleted")


def doubts(
    table: str, file: FileTable, rows: pd.DataFrame, unused: Collection[int]
) -> Iterator[str]:
    """Each with its cure. `rows` are the typed ones that are kept, with only the columns found."""
    for at in unused:
        cells = pd.Series(file.columns[at], dtype=object)[rows.index]
        if doubt := _doubt(table, file.headers[at], cells, rows):
            yield f"{file.name}: {doubt}"


def _doubt(table: str, header: str, cells: pd.Series, rows: pd.DataFrame) -> str | None:
    values = [cell for cell in cells.unique() if not is_absent(cell)]
    if refused := _refusals(table, header, values):
        return (
            f"{header!r} holds {', '.join(map(repr, refused[:5]))}, and every row would count. "
            f"List the values that do count in the mapping, files.{table}, "
            f'like keep = {{ "{header}" = ["..."] }}.'
        )
    if table == "claims" and "cost" in rows and (marks := credit_marks(header, values)):
        marked = cells.isin(marks)
        if are_credits(marked, rows["serial"]) and rows["cost"][marked].max() > 0:
            return (
                f"rows with {marks[0]!r} in {header!r} have a positive cost. If it is to be taken "
                f'off, add credits = {{ "{header}" = "{marks[0]}" }} to the mapping, files.claims.'
            )
    if table in ("claims", "failures") and numbers_claims(table, header, cells, rows):
        cure = "Import them as --units and --claims, or give a row for each claim."
        return (
            f"{header!r} looks like a claim's number, and some rows share one. Each would count as "
            f"a claim of its own. {say_so('claim', header) if table == 'claims' else cure}"
        )
    if table in HAS_ATTRIBUTES and looks_like(header, "warranty_end") and any(map(is_day, values)):
        return f"{header!r} looks like the last day of cover. {say_so('warranty_end', header)}"
    is_length = table in HAS_ATTRIBUTES and unit_in(header) in MONTHS_IN
    if is_length and looks_like(header, "warranty_months") and "warranty_months" not in rows:
        return f"{header!r} looks like the length of cover. {say_so('warranty_months', header)}"
    if _is_count(table, header, values, rows):
        cure = "Import rows of several units as --cohorts and --failures."
        cure = say_so("count", header) if "count" in COLUMNS[table] else cure
        return f"{header!r} looks like a count, and would not be used. {cure}"
    return None


def say_so(column: str, header: str) -> str:
    return f'Say so with --column "{column}={header}".'


def credit_marks(header: str, values: Collection[Cell]) -> list[str]:
    """The values that may mark a credit note, beside others that do not."""
    keys = {
        one: column_key(one)
        for one in values
        if len(values) <= MOST_STATUSES and isinstance(one, str)
    }
    letters = ("c", "cr", "h") if looks_like(header, "side") else ()
    marks = sorted(one for one, key in keys.items() if CREDIT.fullmatch(key) or key in letters)
    return marks if len(marks) < len(values) else []


def are_credits(marked: pd.Series, serials: pd.Series) -> bool:
    """They follow other rows on their units. Alone, a credit is what the customer was given."""
    return bool(
        (serials[marked].isin(serials[~marked]) | (serials[marked].fillna("") == "")).mean() > 0.5
    )


def _refusals(table: str, header: str, values: Sequence[Cell]) -> list[str]:
    """The values that mark a row which should not count, or the codes that might."""
    if not values or len(values) > MOST_STATUSES:
        return []
    texts, is_status = sorted(map(as_text, values)), looks_like(header, "status")
    if table not in OWNERS:
        return [text for text in texts if is_status and _CANCELLED.fullmatch(column_key(text))]
    keys = [column_key(text) for text in texts]
    # The word alone is a status. With others, as in Solder void, it is a remark.
    found = [
        text
        for text, key in zip(texts, keys, strict=True)
        if (REJECTED.fullmatch(key) and (is_status or re.fullmatch(r"((not|nicht)_)?[^_]+", key)))
        or (RUNNING.fullmatch(key) and is_status and table != "removals")
    ]
    coded = all(len(key) <= 3 or key.isdigit() or key in ("true", "false", "nein") for key in keys)
    return found or (texts if is_status and coded and len(texts) > 1 else [])


def numbers_claims(table: str, header: str, cells: pd.Series, rows: pd.DataFrame) -> bool:
    """By its header; or else since it groups the rows just as their unit and date do."""
    if "claim" in rows:
        return False
    filled = cells[cells != ""]
    repeats = filled.duplicated()
    if "serial" in rows and looks_like(header, "claim"):  # Further lines may name neither.
        repeats |= ((cells == "") & rows["serial"].isna()).sum() > 1
    if not repeats.any() or not re.search(r"\d", as_text(filled.iloc[0])):
        return False
    if looks_like(header, "claim"):
        return True
    first = filled.iloc[0]
    if table != "claims" or len(filled) < len(cells) or names_a_date(header) or _is_measure(first):
        return False
    events = rows[[name for name in ("serial", "failure_date", "age") if name in rows]]
    return bool((repeats != events.duplicated()).sum() <= 0.1 * repeats.sum())


def _is_measure(cell: Cell) -> bool:
    return not as_text(cell).isdigit() and bool(is_number(cell) or parse_day(cell, "dmy"))


def _is_count(table: str, header: str, values: Sequence[Cell], rows: pd.DataFrame) -> bool:
    """By its header; or else as whole numbers in a table that has one row for each month or age."""
    if table not in (*OWNERS, "units") or {as_text(value) for value in values} <= {"1"}:
        return False
    if 2 * sum(map(is_number, values)) <= len(values):
        return False
    key = column_key(header)
    if "count" in rows:  # Qty may be that of the shipment, beside Qty failed.
        return looks_like(header, "count") and bool(re.search(r"fail|return|defect|claim", key))
    if looks_like(header, "running_total") and re.search(r"fail|claim|return|total$|ausf", key):
        return "count" in COLUMNS[table] and not re.search(r"cost|amount|kosten", key)
    if looks_like(header, "count"):
        # On a claim for one serial, a quantity is that of the parts.
        if table == "claims":
            return bool(re.search(r"count|claims|fail|units|return|anzahl", key))
        return table != "units" or not re.search(r"fail|claims|return|repair|defect|replaced", key)
    if "count" not in COLUMNS[table] or NO_COUNT.fullmatch(key) or looks_like(header, "cost"):
        return False
    days = rows.select_dtypes("datetime").iloc[:, :1]
    monthly = any(day.dt.is_month_end.all() or day.dt.day.nunique() == 1 for _, day in days.items())
    monthly |= "age" in rows and rows["age"].nunique() < len(rows)
    whole = all(as_text(value).isdigit() for value in values)
    return monthly and whole and len(rows) > 2 and not rows.duplicated().any()


def hints(
    table: str, file: FileTable, found: Mapping[str, object], unused: Collection[int]
) -> Iterator[str]:
    """On columns that may have been missed, and would sharpen the forecast."""
    if table == "failures" and "cohort" not in found:
        yield (
            f"{file.name} has no column cohort, so it is read as the returns of all cohorts "
            'together. If it has one, say so with --column "cohort=Your header".'
        )
    for at in unused:
        header, sample = file.headers[at], [c for c in file.columns[at][:1000] if not is_absent(c)]
        dated = any(map(is_day, sample[:20]))
        for name, event in _EVENTS.items():
            lacking = name not in found or (name == "in_service" and table not in OWNERS)
            if dated and lacking and name in COLUMNS[table] and looks_like(header, name):
                flag = f'--column "{name}={header}"'
                yield f"{file.name}: if {header!r} is {event}, say so with {flag}."
        of_claims = among(header, SYNONYMS["failure_date"]) or looks_like(header, "failure_date")
        if table == "units" and dated and of_claims:
            costs = [file.headers[one] for one in unused if looks_like(file.headers[one], "cost")]
            yield (
                f"Warning: {file.name}: did not use {', '.join(map(repr, [header, *costs]))} as "
                "claims. If no other file has these, give this one as both --units and --claims."
            )
        if "cost" in COLUMNS[table] and looks_like(header, "cost") and any(map(is_number, sample)):
            yield f"{file.name}: {header!r} is not in the cost. The mapping says what is."
        values = sorted({as_text(cell) for cell in sample})
        if table in OWNERS and looks_like(header, "status") and 1 < len(values) <= MOST_STATUSES:
            yield f"{file.name}: every row counts, whatever its {header!r}: {', '.join(values)}."
