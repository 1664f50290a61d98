"""All that decides how records become a fleet."""

from dataclasses import dataclass, field
from datetime import date

from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.shipments import Terms
from lifecore.names import Convention
from lifecore.records.rules import Campaign, CoverRule


@dataclass(frozen=True)
class Recipe:
    """The arguments of `make_fleet`, once checked. A fleet keeps them, so that its records can be
    built again together with those of other products."""

    as_of: date | None
    convention: Convention | None = None
    terms: Terms = field(default_factory=Terms)
    repaired: bool = False
    leave_out_months: tuple[str, ...] = ()
    cover: tuple[CoverRule, ...] = ()
    campaigns: tuple[Campaign, ...] = ()
    backlog_months: tuple[str, ...] = ()
    find_backlogs: bool = True
    notes: tuple[str, ...] = ()
    """These tell the user which of the arguments had no effect."""
    disruptions: Disruptions | None = None
    """What a search of the whole source has found. With None, these records are searched."""
