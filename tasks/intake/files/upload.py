"""A file as typed rows of one source table."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.bad_rows import Faults
from lifecore.records.tables import FAULT, MAX_COUNT, require_columns
from lifecore.records.wording import column_key
from tasks.intake.files.cells import as_text, is_absent, is_error, plain_number
from tasks.intake.files.choices import Choices
from tasks.intake.files.currency_column import currency_of_lines
from tasks.intake.files.file_table import FileTable, table_of
from tasks.intake.files.fill_down import filled_down, with_statuses
from tasks.intake.files.flat_file import claims_of, units_of
from tasks.intake.files.grid import Grid
from tasks.intake.files.headers import PARTS, Headers, Match, among
from tasks.intake.files.measures import Measures
from tasks.intake.files.row_rules import filtered_by, marks, notes_on_lines, plainly, with_credits
from tasks.intake.files.typed_columns import TypedColumns, converted
from tasks.intake.files.unused import doubts, hints
from tasks.intake.files.valuations import on_valuations
from tasks.intake.marks import NO_STAGES, RowRules
from tasks.intake.schema import (
    COLUMNS,
    DOCUMENT,
    FILTERED,
    HAS_ATTRIBUTES,
    MARKS,
    REQUIRED,
    SIZES,
    attribute_name,
    is_kept,
    is_marked,
    mapped_names,
    typed_table,
)


@dataclass(frozen=True)
class Upload:
    table: str
    file: str
    rows: pd.DataFrame
    """Typed, and numbered from 0."""
    origin: Callable[[int], tuple[str, str]]
    """A row's place in the file, and its content there as JSON."""
    notes: Sequence[str] = ()
    monthly: bool = False
    """Its failure dates name only months."""
    from_chart: bool = False
    period_of: Callable[[date], int] | None = None
    """Numbers the periods of a chart that does not count by month."""
    whole: bool = False
    """It is all that its products have on the age clock."""
    part_may_be_product: bool = False
    """Its part numbers are products, if the units go by such numbers."""
    by_serial: bool = False
    """Its products were found from its serials, so a corrected serial may change one."""
    units_named: Sequence[tuple[str, str, str]] = ()
    """The units that its headers give for ages and usage, as from `Measures.units_named`."""
    count_header: str = ""
    """The header of the column that counts failures or removals, if it has one."""
    names_groups: bool = False
    """The user has said which of its columns is `product_group`."""


def read_upload(
    grid: Grid, choices: Choices, product: str | None, flat: Choices | None = None
) -> Upload:
    """If one file holds both units and claims, `flat` is what the user has said of its claims."""
    table, headers = choices.file, Headers(choices)
    file = table_of(grid, choices.mapping, lambda header: bool(headers.meaning(header)))
    match = headers.match(file)
    part_may_be_product = _settle_part(table, file, match, product)
    _require(table, file, match.places, product)
    section = f"[files.{table}]"
    rules = RowRules.of(choices.mapping, lambda header, _: file.require(header, section))
    credits = {file.require(h, section): values for h, values in choices.mapping.credits.items()}
    keep = rules.keep
    file = with_statuses(filled_down(table, file, match.places), match.places, keep)
    if flat and table == "claims":
        file = claims_of(file, match.places)
    elif flat and table == "units":
        file = units_of(file, match.places, Headers(flat).match(file).places)
    measures = Measures(table, file, match.places, choices.mapping.scale)
    typing = TypedColumns(table, file, match.places, measures.scales)
    columns = typing.all()
    free = headers.free(file, match)
    attributes = attributes_of(table, file, free)
    columns |= {name: converted(file, at, as_text) for name, at in attributes.items()}
    if keep:
        columns[FILTERED] = filtered_by(file, keep)
    if credits and "cost" in columns:
        columns |= with_credits(columns, file, credits)
    columns |= marks(file, rules)
    rows = _marked(table, typed_table(table, pd.DataFrame(columns)), file, match)
    rows = of_product(rows, "product" in match.places, product, file)
    if table == "sales_plan":
        rows["month"] = rows["month"].to_numpy().astype("M8[M]").astype("M8[s]")

    if len(match.places.get("claim", ())) > 1:  # The last has each line's own document number.
        rows[DOCUMENT] = converted(
            file,
            match.places["claim"][-1],
            lambda cell: None if is_absent(cell) else plain_number(as_text(cell)),
        )

    notes = [*file.notes, *match.notes(file), *measures.notes, *typing.notes]
    notes += notes_on_lines(table, file, rules, rows)
    if "submitted_date" in match.places and not choices.mapping.pending:
        notes.append(f"{file.name}: {NO_STAGES}")
    if "claim" in match.places and len(rows) and rows["claim"].isna().all():
        notes.append(
            f"Warning: {file.name}: {file.headers[match.places['claim'][0]]!r} is empty in every "
            "row, so each line counts as a claim of its own. Map claim to a column that is filled."
        )
    if "cost" in match.places:
        notes += on_valuations(file, match.places["cost"])
        used, names, remarks = currency_of_lines(file, match.places, free, is_kept(rows), choices)
        rows["currency"], free = names, [at for at in free if at != used]
        notes += remarks
    free = [at for at in free if at not in keep and at not in credits]
    # A column that marks some rows may still hold a doubt about the others.
    plain = is_kept(rows) & ~np.any([is_marked(rows, rule) for rule in MARKS], axis=0)
    notes += stop_or_warn(doubts(table, file, rows.loc[plain, [*match.places]], free), choices)
    free = [at for at in free if at not in rules.places]
    notes += on_unused(file, free, attributes)
    notes += hints(table, file, match.places, free)
    for name in ("product", GROUP, "mode", "sample", *attributes):
        notes += _alike(rows[name], file.name) if name in rows else []
    if any(by_month := typing.by_month):
        notes.append(
            f"{file.name}: a failure known only by its month is dated the month's last day."
        )
    origin = file.changed().origin  # The copy lets go of the lists of distinct cells.
    return Upload(
        *(table, grid.file, rows, origin, tuple(notes)),
        monthly=by_month == {True},
        part_may_be_product=part_may_be_product,
        units_named=tuple(measures.units_named()),
        count_header=file.headers[match.places["count"][0]] if "count" in match.places else "",
        names_groups=GROUP in match.chosen,
    )


def stop_or_warn(found: Iterator[str], choices: Choices) -> list[str]:
    """Whoever wrote a section for the file has seen its columns, and is only warned."""
    if (all_found := list(found)) and not choices.has_section:
        section = f"the mapping, files.{choices.file}"
        cure = f'If a column does not matter, add ignore = ["Its header"] to {section}.'
        if choices.file in ("units", "claims"):
            cure += " `lifecore init --units FILE --claims FILE` proposes a whole mapping."
        raise InputError("\n".join([*all_found, f"Nothing was imported. {cure}"]))
    return [f"Warning: {doubt}" for doubt in all_found]


def _settle_part(table: str, file: FileTable, match: Match, product: str | None) -> bool:
    """A part number is the product where nothing else can be. Tell if that is still open."""
    if "part_number" not in match.places or {"product", "part_number"} & match.chosen:
        return False
    (at,) = match.places["part_number"]
    if "product" in match.places or not among(file.headers[at], PARTS):
        return False
    if product in file.texts(at) if product else table == "failures":
        match.places["product"] = match.places.pop("part_number")
        return False
    return not product


def _marked(table: str, rows: pd.DataFrame, file: FileTable, match: Match) -> pd.DataFrame:
    """A spreadsheet's error is no name. A row that is filtered out cannot be bad."""
    faults, may_be_empty = Faults(rows), ("mode", "part_number", GROUP)
    for name in {"product", "cohort", "serial", "claim", *may_be_empty} & {*match.places}:
        optional = ("#N/A",) if name in may_be_empty else ()
        texts = file.texts(match.places[name][0])
        errors = {*filter(is_error, {*texts})} - {*optional} if "#" in "".join(texts) else None
        faults.flag(
            rows[name].isin(errors) if errors else False,
            f"{name} {{{name}!r}} is a spreadsheet's error. Correct it",
        )
    rows, out = faults.marked(), ~is_kept(rows)
    if not out.any():
        return rows
    for name, kind in COLUMNS[table].items():
        if kind in ("count", "number", "amount"):
            whole = name != SIZES.get(table) or rows[name] == np.floor(rows[name])
            rows[name] = rows[name].mask(out & ~((rows[name].abs() <= MAX_COUNT) & whole))
    return rows.assign(**{FAULT: rows[FAULT].mask(out, None)})


def _require(table: str, file: FileTable, found: Collection[str], product: str | None) -> None:
    cure = f'It has {file.listed_headers}. Rename one, or name it with --column "NAME=Your header".'
    require_columns(REQUIRED[table], found, file.name, cure)
    if table != "claims":
        require_product(file, found, product)


def require_product(file: FileTable, found: Collection[str], product: str | None) -> None:
    if "product" not in found and not product:
        raise InputError(
            f"{file.name} has no column product. Add it, or give --product NAME. If it is one of "
            f'{file.listed_headers}, say so with --column "product=Your header".'
        )


def on_unused(file: FileTable, free: Sequence[int], attributes: Mapping[str, int]) -> Iterator[str]:
    if unused := [file.headers[at] for at in free if at not in attributes.values()]:
        yield f"{file.name}: did not use {', '.join(map(repr, unused))}."


def attributes_of(table: str, file: FileTable, free: Collection[int]) -> dict[str, int]:
    """The positions of the `free` columns that become attributes, by their names."""
    attributes: dict[str, int] = {}
    for at in free if table in (*HAS_ATTRIBUTES, "life_data") else ():
        name = attribute_name(column_key(file.headers[at]))
        ours = mapped_names(table) if table in COLUMNS else ("product", *COLUMNS["cohorts"])
        taken = ("", FILTERED, *ours, *attributes)
        # A customer's name or an invoice number would make a cohort of each unit.
        distinct = len(file.distinct(at)) if table != "cohorts" else 0
        if name not in taken and distinct <= max(50, len(file.row_numbers) / 5):
            attributes[name] = at
    return attributes


def of_product(
    rows: pd.DataFrame, has_column: bool, product: str | None, file: FileTable
) -> pd.DataFrame:
    if product and not has_column:
        rows["product"] = pd.Series(product, rows.index, dtype=object)
    elif product and (others := set(rows["product"][is_kept(rows)].dropna()) - {product}):
        raise InputError(
            f"{file.name} holds the product {min(others)!r}, but --product is {product!r}. "
            "Use one name, or leave --product out: it is for files that name none."
        )
    return rows


def _alike(names: pd.Series, place: str) -> list[str]:
    """A note on names that differ only in case or punctuation, and are likely meant as one."""
    first: dict[str, str] = {}
    for name in names.dropna().unique():
        other = first.setdefault(plainly(name), name)
        if other != name:
            return [
                f"{place}: {names.name} has both {other!r} and {name!r}, which count as different. "
                "If they are the same, spell them alike."
            ]
    return []
