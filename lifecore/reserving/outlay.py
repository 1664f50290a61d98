"""A part of the reserve that no model of failures gives: pending claims, goodwill or campaigns."""

from dataclasses import dataclass

from lifecore.arrays import Floats


@dataclass(frozen=True)
class Outlay:
    """Claims to come and their cost: expected by month, and drawn in total."""

    part: str
    claims: Floats
    """By the month in which they reach the maker, with 0 the month that follows now."""
    cost: Floats
    claim_draws: Floats
    cost_draws: Floats
    notes: tuple[str, ...] = ()
