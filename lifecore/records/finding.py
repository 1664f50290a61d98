"""What a check on the data or on the reserve has found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self


@dataclass(frozen=True)
class Finding:
    kind: str
    """A fixed name for programs, such as `records_end`."""
    product: str | None
    """None if it concerns the whole source."""
    message: str
    """What was found, and then what to do, in whole sentences that do not name the product."""
    cost: float | None = None
    """The money at stake, where it is known."""
    withholds: bool = False
    """Whether the product's reserve is withheld because of it."""

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        """Take a finding from a row of the table `warnings`."""
        return cls(*(row[field.name] for field in fields(cls)))


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    """Put what withholds a reserve first, since all of that is at stake, and then go by money."""

    def rank(finding: Finding) -> tuple[object, ...]:
        names = finding.kind, finding.product or "", finding.message
        return not finding.withholds, -abs(finding.cost or 0), *names

    return sorted(findings, key=rank)
