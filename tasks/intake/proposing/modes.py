"""Which column of a file of claims or failures names the failure mode."""

import re
from collections.abc import Iterator, Sequence
from statistics import fmean

from lifecore.records.wording import column_key
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.headers import SYNONYMS, among
from tasks.intake.files.lookalikes import ACCEPTED, PENDING, REJECTED, looks_like
from tasks.intake.files.number_cells import is_number
from tasks.intake.proposing.proposal import Proposal

_OTHER_FACT = re.compile(
    r"(.*_)?(age|days|weeks?|months?|years?|time|rate|severity|priority|flag|by|country|site|"
    r"dealer|supplier|plant)(_.*)?|.*(remark|comment|bemerkung|kommentar|remarque|observa|"
    r"comentario|opmerking).*|(.*_)?(notes?|notiz|memo)"
)
"""Headers that say something about a failure, but not what kind it is."""
_DESCRIPTION = re.compile(r".*(desc|text|detail|beschreibung|libellé|omschrijving).*")
_YES_OR_NO = re.compile(r"y|n|yes|no|true|false|j|ja|nein|oui|non|s[ií]|x|0|1")


def choose_mode(found: Proposal, faults: Sequence[int]) -> None:
    """Map the likeliest column to the mode. `faults` are those whose headers speak of a failure.

    A fault or cause goes before the component that failed, and a code before its description.
    """
    headers = found.file.headers

    def is_usual(at: int) -> bool:
        return among(headers[at], f"mode {SYNONYMS['mode']}")

    def rank(at: int) -> tuple[bool, ...]:
        described = bool(_DESCRIPTION.fullmatch(column_key(headers[at])))
        return not is_usual(at), at not in faults, described

    places = sorted({*faults, *_components_and_reasons(found)})
    fitting = [at for at in sorted(places, key=rank) if _are_modes(found, at)]
    if fitting:
        found.columns["mode"] = fitting[:1]
        if found.columns.get("part_number") == fitting[:1]:
            del found.columns["part_number"]
    if fitting[1:]:
        found.doubts.append(f"mode may also be {found.named(fitting[1:])}.")
    # An import would take a usual header for the mode by itself.
    if unfit := [at for at in faults if at not in fitting and is_usual(at)]:
        found.doubts.append(f"{found.named(unfit)} is not taken as the mode, by its values.")
        found.ignore += [headers[at] for at in unfit]


def describes_faults(found: Proposal, at: int) -> bool:
    """Tell a column of faults, in which Solder void rejects nothing, from one of statuses."""
    header = found.file.headers[at]
    of_faults = looks_like(header, "mode") and not looks_like(header, "status")
    return of_faults and not _are_statuses(found.values(at))


def _components_and_reasons(found: Proposal) -> Iterator[int]:
    """Yield those that most rows have. None holds the part numbers, or why a claim was refused."""
    file, parts = found.file, found.columns.get("part_number", [])
    numbers = {value for at in parts for value in found.values(at) if re.search(r"\d", value)}
    for at in (*found.free, *parts):
        if looks_like(file.headers[at], "component") or looks_like(file.headers[at], "reason"):
            values = set(found.values(at))
            refusing = any(REJECTED.fullmatch(column_key(value)) for value in values)
            filled = 2 * sum(map(is_absent, file.columns[at])) < len(file.row_numbers)
            if filled and len(values) > 1 and not refusing and not values & numbers:
                yield at


def _by_claim(found: Proposal, at: int) -> list[str]:
    """List a column's values, once for each claim that has them, whatever its number of lines."""
    file, key = found.file, found.columns.get("claim") or found.columns.get("serial")
    claims = file.columns[key[0]] if key else file.row_numbers
    pairs = set(zip(claims, file.columns[at], strict=True))
    return [as_text(cell) for _, cell in pairs if not is_absent(cell)]


def _are_statuses(values: Sequence[str]) -> bool:
    """Tell by the words alone: Open is a status, and Open circuit a fault."""
    words = [key for key in map(column_key, set(values)) if "_" not in key]
    statuses = [w for w in words if any(s.fullmatch(w) for s in (ACCEPTED, PENDING, REJECTED))]
    return len(statuses) > 1 or 2 * len(statuses) > len(set(values))


def _are_modes(found: Proposal, at: int) -> bool:
    """Modes are short names or codes, which come back from claim to claim."""
    header, values = found.file.headers[at], _by_claim(found, at)
    key, distinct = column_key(header), set(values)
    if not values or _OTHER_FACT.fullmatch(key) or _are_statuses(values):
        return False
    numbers = [value for value in distinct if is_number(value)]
    if 2 * len(numbers) > len(distinct):
        measure = any(looks_like(header, name) for name in ("count", "usage", "cost"))
        if measure or not all(map(str.isdigit, numbers)):
            return False
    if len(distinct) > 1 and all(_YES_OR_NO.fullmatch(value.casefold()) for value in distinct):
        return False
    words = fmean(len(value.split()) for value in distinct)
    share = len(distinct) / len(values)
    if words > (3 if _DESCRIPTION.fullmatch(key) else 5) or (words > 3 and share > 0.2):
        return False
    # A few claims may well each have another fault, but hardly each another number.
    numbered = all(re.search(r"\d{3}", value) for value in distinct)
    return share <= (0.5 if words > 2 else 0.8) or len(values) < (5 if numbered else 20)
