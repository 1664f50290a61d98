"""How the results of a product's covers are told apart, where they are shown side by side."""

from collections.abc import Iterable

from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import UNKNOWN

OTHER_PARTS = "other parts"


def mode_name(fleet: Fleet, mode: str | None) -> str:
    """Name one of a cover's modes, or with None all of them, as no other cover names its own."""
    recorded = fleet.failures.modes
    if mode is None and len(recorded) == 1 and UNKNOWN not in recorded:
        [mode] = recorded
    if mode is None:
        return fleet.part or OTHER_PARTS
    by_number = fleet.segment and any(rule.part_numbers for rule in fleet.segment.rules)
    return f"{mode} ({fleet.part})" if by_number else mode


def about_cover(fleet: Fleet, message: str) -> str:
    """Open a message with the part that it is about, if that has a cover of its own."""
    return f"Under the cover of {fleet.part}: {message}" if fleet.part else message


def each_note_once(notes: Iterable[tuple[Fleet, Iterable[str]]]) -> tuple[str, ...]:
    """Join the notes of a product's covers. One that holds for several names only the first.

    Each cover estimates the same things about the units, such as their sales lag, with slightly
    different results. So notes on a fleet are the same if they open with the same clause.
    """
    said, said_by = list[str](), dict[str, Fleet]()
    for fleet, of_cover in notes:
        for note in of_cover:
            subject = note.partition(", ")[0] if note in fleet.notes else note
            if said_by.setdefault(subject, fleet) is fleet:
                said.append(about_cover(fleet, note))
    return tuple(said)
