"""What the numbers of a file's columns must be multiplied by, going by their headers."""

import re
from collections.abc import Iterable, Iterator, Mapping

from lifecore.errors import InputError
from lifecore.records.wording import column_key
from tasks.intake.files.cells import as_text
from tasks.intake.files.file_table import FileTable, Places
from tasks.intake.files.header_units import MONTHS_IN, scale_in, scale_of_title, unit_in

_CLOCKS = {"age": "ages", "age_from": "ages", "usage": "usage", "warranty_usage": "usage"}
_MOST_YEARS, _FEWEST_DAYS = 5, 180
"""Covers that are all at most 5 are likely in years, and those of at least 180 in days."""


class Measures:
    """The `scales` of a file's cover, sums and counts, by their positions, with `notes` on them.

    Ages and usage may be in any one unit, so only a factor `given` in the mapping changes them.
    """

    def __init__(self, table: str, file: FileTable, places: Places, given: Mapping[str, float]):
        self.table, self.file, self.places, self.notes = table, file, places, list[str]()
        self.given = {file.require(header, f"[files.{table}]"): given[header] for header in given}
        found = {
            at: self._months(at) if name == "warranty_months" else self._scale(name, at)
            for name in ("warranty_months", "cost", "count", "units")
            for at in places.get(name, ())
            if at not in self.given
        }
        self.scales = {at: scale for at, scale in (found | self.given).items() if scale != 1}
        self.notes += (on_scale(file.name, file.headers[at], n) for at, n in self.scales.items())

    def units_named(self) -> Iterator[tuple[str, str, str]]:
        """Yield "ages" or "usage", with a unit that a header names for it, and that header."""
        for name, clock in _CLOCKS.items():
            for at in (at for at in self.places.get(name, ()) if at not in self.given):
                if unit := unit_in(text := self.file.with_unit(at)):
                    yield clock, f"{scale_in(text)} {unit}", f"{text!r} in {self.file.name}"

    def _months(self, at: int) -> float:
        """Return the factor that puts a column of cover into months, or into the unit of ages."""
        file, header, unit = self.file, self.file.headers[at], unit_in(self.file.with_unit(at))
        if "age" in self.places:  # A column headed warranty_months is in that unit already.
            of_ages = unit_in(file.with_unit(self.places["age"][0]))
            known = {unit, of_ages} <= MONTHS_IN.keys() and column_key(header) != "warranty_months"
            return MONTHS_IN[unit] / MONTHS_IN[of_ages] if known else 1
        if unit in MONTHS_IN:
            return MONTHS_IN[unit]
        if unit or re.search(r"[(\[].*[^\W\d]", header):
            cause = "is not in years, months, weeks or days. A limit in km is warranty_usage"
            raise _refusal(self.table, file.name, header, cause, example=12)
        self._check_months(at)
        return 1

    def _check_months(self, at: int) -> None:
        """Look for signs that cover whose header names no unit is not in months."""
        file, header = self.file, self.file.headers[at]
        for other, cells in zip(file.headers, file.columns, strict=True):
            named = {
                unit_in(text) if text.isalpha() else None
                for text in map(as_text, {*cells[:200]} - {""})
            }
            if named - {"months"} and named <= MONTHS_IN.keys():
                cause = f"may be in the units that {other!r} gives. Put it all in one"
                raise _refusal(self.table, file.name, header, cause, example=12)
        covers = (numbers := file.rough_numbers(at))[numbers > 0]
        if covers.size and (covers.max() <= _MOST_YEARS or covers.min() >= _FEWEST_DAYS):
            self.notes.append(
                f"Warning: {file.name}: {header!r} names no unit, so {covers[0]:g} is read as that "
                "many months. If it is years or days, add (years) or (days) to the header."
            )

    def _scale(self, name: str, at: int) -> float:
        file, title = self.file, "" if name == "count" else self.file.title
        return scale_of(self.table, file.name, file.headers[at], title, file.with_unit(at))


def scale_of(table: str, file: str, header: str, title: str, with_unit: str = "") -> float:
    """Return the scale that a header gives. A title's may be that of other columns, so it asks."""
    if (scale := scale_in(with_unit or header)) is None:
        raise _refusal(table, file, header, "has a unit or scale that is not understood")
    if scale == 1 and (word := scale_of_title(title)):
        raise _refusal(table, file, header, f"may be scaled, since the title says {word!r}")
    return scale


def on_scale(file: str, header: str, scale: float) -> str:
    return f"{file}: {header!r} was multiplied by {scale:,.7g}."


def _refusal(table: str, file: str, header: str, cause: str, example: int = 1000) -> InputError:
    return InputError(
        f"{file}: {header!r} {cause}. Say what to multiply it by, or 1, in the mapping, "
        f'files.{table}, like scale = {{ "{header}" = {example} }}.'
    )


def require_same_units(named: Iterable[tuple[str, str, str]]) -> None:
    """Refuse ages, or readings, that one header has in another unit than the next."""
    first: dict[str, tuple[str, str]] = {}
    for clock, unit, place in named:
        if first.setdefault(clock, (unit, place))[0] != unit:
            raise InputError(
                f"{first[clock][1]} and {place} have {clock} in different units. Say what to "
                'multiply one by in its mapping, like scale = { "Its header" = 12 }.'
            )
