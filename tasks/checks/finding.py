"""What a check on the data has found."""

from dataclasses import dataclass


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
    """Whether the product, or with no product each one, gets no result because of it."""
