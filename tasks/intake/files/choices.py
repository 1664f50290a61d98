"""What the user has said about one file: in flags, in its section, and for all files."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from lifecore.errors import InputError
from lifecore.records.wording import column_key, suggestion
from tasks.intake.files.grid import Grid
from tasks.intake.files.margins import HEADER_DEPTH
from tasks.intake.schema import (
    BY_COHORT,
    BY_UNIT,
    COLUMNS,
    check_mapping,
    check_rules,
    mapped_names,
)
from tasks.settings import FileMapping, Settings

FILE_COLUMNS: Mapping[str, Sequence[str]] = {
    **{table: mapped_names(table) for table in COLUMNS},
    "exchange_rates": tuple(COLUMNS["exchange_rates"]),
    "nevada": ("product", "units", "in_service"),
    "life_data": ("product", "age", "age_from", "status", "count", "mode"),
}
"""For each kind of file, the columns that may be given a header."""
_DETAILS = {"failures": ("in_service",), "claims": ("in_service", "product")}


class Choice(NamedTuple):
    column: str
    headers: Sequence[str]
    named_by: str
    for_all: bool
    """It holds for any file that has its header."""


@dataclass(frozen=True)
class Choices:
    file: str
    mapping: FileMapping
    columns: Sequence[Choice]
    """The first for a column comes first."""
    has_section: bool
    currency: str | None
    """That of the source, if the settings name it."""
    has_rates: bool = False
    """The workspace has exchange rates, or gets them with this import."""

    @classmethod
    def of(cls, file: str, settings: Settings, flags: Mapping[str, str]) -> Self:
        """`flags` has a header for names like `serial`, or `claims.serial`."""
        mapping, section = settings.for_file(file), f"lifecore.toml, files.{file}"
        given = [*_from_flags(file, flags), *_from_section(file, mapping, section)]
        given += [
            Choice(_known(name, "file_columns"), [header], "file_columns", True)
            for name, header in settings.file_columns.items()
        ]
        check_rules(file, mapping, section)
        own = [one for one in given if one.column in FILE_COLUMNS[file]]
        return cls(file, mapping, own, file in settings.files, settings.currency)


def file_of_flag(flag: str) -> tuple[str, str]:
    """The file that it names, or "", and the column."""
    file, _, name = flag.replace(":", ".").replace("-", "_").rpartition(".")
    if file and file not in FILE_COLUMNS:
        raise InputError(f"--column: there is no file {file}. {suggestion(file, FILE_COLUMNS)}")
    return file, name


def _from_flags(file: str, flags: Mapping[str, str]) -> list[Choice]:
    found = []
    for flag, header in flags.items():
        own, name = file_of_flag(flag)
        if own in ("", file):
            found.append(Choice(_known(name, "--column", own), [header], "--column", not own))
    return sorted(found, key=lambda one: one.for_all)


def _from_section(file: str, mapping: FileMapping, section: str) -> Iterator[Choice]:
    if mapping.credits and file != "claims":
        raise InputError(f"{section}: only claims can have credits.")
    if file in COLUMNS:
        check_mapping(file, mapping.columns, f"{section}.columns")
    elif mapping.keep or any(len(headers) != 1 for headers in mapping.columns.values()):
        raise InputError(f"{section}: keep and lists of headers are not for this kind of file.")
    for name, headers in mapping.columns.items():
        yield Choice(_known(name, section, file), headers, f"[files.{file}]", False)


def _known(name: str, place: str, file: str = "") -> str:
    known = FILE_COLUMNS.get(file) or {one for own in FILE_COLUMNS.values() for one in own}
    if name not in known:
        raise InputError(f"{place}: there is no column {name}. {suggestion(name, known)}")
    return name


def require_headers(files: Sequence[tuple[Choices, Grid]]) -> None:
    """A header that was named must be there, lest another column be taken in its place."""
    seen = {choices.file: _words(grid) for choices, grid in files}
    for choices, grid in files:
        settled = set()
        for one in choices.columns:
            if one.column in settled:
                continue
            if column_key(one.headers[0]) in seen[choices.file]:
                settled.add(one.column)
            having = [file for file in seen if one.for_all and one.column in FILE_COLUMNS[file]]
            words = {k: word for file in having or [choices.file] for k, word in seen[file].items()}
            absent = [header for header in one.headers if column_key(header) not in words]
            lasting = one.named_by == "file_columns"
            if absent and not (lasting and _may_be_elsewhere(one.column, choices.file, seen)):
                raise InputError(
                    f"{grid.name} has no header {absent[0]!r}, which {one.named_by} names for "
                    f"{one.column}. {suggestion(absent[0], words.values() or [''])}"
                )


def _may_be_elsewhere(column: str, file: str, seen: Mapping[str, Collection[str]]) -> bool:
    """`file_columns` outlasts one import, so its header may be in a file that is not given now."""
    form = next((form for form in (BY_COHORT, BY_UNIT) if file in form), ())
    meant = [t for t in form if column in FILE_COLUMNS[t] and column not in _DETAILS.get(t, ())]
    all_given = seen.keys() >= set(meant) - {"removals"}
    return file not in meant or column in seen[file] or not all_given


def _words(grid: Grid) -> dict[str, str]:
    """Those that may be headers, by their keys."""
    cells = (cell for row in grid.rows[:HEADER_DEPTH] for cell in row)
    return {column_key(str(cell)): str(cell) for cell in cells}
