"""What the numbers of a file's columns must be multiplied by, going by their headers."""

import re
from collections.abc import Iterable, Iterator, Mapping

from lifecore.errors import InputError
from tasks.intake.files.file_table import FileTable, header_key
from tasks.intake.files.fill_down import Places
from tasks.intake.files.header_units import scale_in, scale_of_title, unit_in

MONTHS_IN = {"years": 12, "quarters": 3, "months": 1, "weeks": 7 * 12 / 365, "days": 12 / 365}
"""A cover of 365 days is one of 12 months."""
_CLOCKS = {"age": "ages", "age_from": "ages", "usage": "usage", "warranty_usage": "usage"}
_USUAL_MONTHS = 5, 180
"""Covers that are all at most the one are likely in years, and at least the other in days."""


class Measures:
    """Ages and usage may be in any one unit, and so are left as they are."""

    def __init__(self, table: str, file: FileTable, places: Places, given: Mapping[str, float]):
        self.table, self.file, self.places = table, file, places
        self.given = {file.require(header, f"[files.{table}]"): given[header] for header in given}
        found = {
            at: self._months(at) if name == "warranty_months" else self._scale(name, at)
            for name in ("warranty_months", "cost", "count", "units")
            for at in places.get(name, ())
            if at not in self.given
        }
        self.scales = {at: scale for at, scale in (found | self.given).items() if scale != 1}

    def units_named(self) -> Iterator[tuple[str, str, str]]:
        """Yield "ages" or "usage", with a unit that a header names for it, and that header."""
        for name, clock in _CLOCKS.items():
            for at in (at for at in self.places.get(name, ()) if at not in self.given):
                if unit := unit_in(text := self._text(at)):
                    yield clock, f"{scale_in(text)} {unit}", self._place(at)

    def notes(self) -> Iterator[str]:
        for at, scale in self.scales.items():
            yield f"{self._place(at)} was multiplied by {scale:,.7g}."
        for at in self.places.get("warranty_months", ()) if "age" not in self.places else ():
            if at in self.given or unit_in(self._text(at)):
                continue
            covers = (numbers := self.file.rough_numbers(at))[numbers > 0]
            if covers.size and (
                covers.max() <= _USUAL_MONTHS[0] or covers.min() >= _USUAL_MONTHS[1]
            ):
                yield (
                    f"Warning: {self._place(at)} names no unit, so {covers[0]:g} is read as that "
                    "many months. If it is years or days, add (years) or (days) to the header."
                )

    def _months(self, at: int) -> float:
        """On the age clock, cover is in the unit of the ages."""
        unit, header = unit_in(self._text(at)), self.file.headers[at]
        if "age" in self.places:
            of_ages = unit_in(self._text(self.places["age"][0]))
            differ = (
                unit in MONTHS_IN
                and of_ages in MONTHS_IN
                and header_key(header) != "warranty_months"
            )
            return MONTHS_IN[str(unit)] / MONTHS_IN[str(of_ages)] if differ else 1
        if unit in MONTHS_IN or not (unit or re.search(r"[(\[]", header)):
            return MONTHS_IN[unit or "months"]
        raise self._refusal(
            at,
            "is not in years, months, weeks or days. A limit in hours or km is warranty_usage",
            12,
        )

    def _scale(self, name: str, at: int) -> float:
        if (scale := scale_in(self._text(at))) is None:
            raise self._refusal(at, "has a unit or scale that is not understood", 1000)
        if scale == 1 and name == "cost" and (words := scale_of_title(self.file.title)):
            raise self._refusal(at, f"may be scaled, since the title says {words!r}", 1000)
        return scale

    def _refusal(self, at: int, cause: str, example: int) -> InputError:
        return InputError(
            f"{self._place(at)} {cause}. Say what to multiply it by, or 1, in the mapping, "
            f'files.{self.table}, like scale = {{ "{self.file.headers[at]}" = {example} }}.'
        )

    def _text(self, at: int) -> str:
        unit = self.file.unit_of(at).strip()
        return f"{self.file.headers[at]} ({unit})" if unit else self.file.headers[at]

    def _place(self, at: int) -> str:
        return f"{self.file.name}: {self.file.headers[at]!r}"


def require_same_units(named: Iterable[tuple[str, str, str]]) -> None:
    """Refuse ages, or readings, that one header has in another unit than the next."""
    first: dict[str, tuple[str, str]] = {}
    for clock, unit, place in named:
        if first.setdefault(clock, (unit, place))[0] != unit:
            raise InputError(
                f"{first[clock][1]} and {place} have {clock} in different units. Say what to "
                'multiply one by in its mapping, like scale = { "Its header" = 12 }.'
            )
