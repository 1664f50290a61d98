"""Whether a file of claims shows units that claim more than once."""

from collections import Counter

import numpy as np
import pandas as pd

from lifecore.records.tables import FAULT
from lifecore.records.wording import plural
from tasks.intake.claims import REVERSED, netted, with_owners
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.row_rules import signed
from tasks.intake.files.typed_columns import converted
from tasks.intake.proposing.proposal import Proposal
from tasks.intake.schema import typed_table


def propose_repeats(claims: Proposal, units: Proposal | None) -> None:
    """Propose to count all claims if a unit has several, once lines are netted as in an import."""
    standing, _ = netted(with_owners(_lines(claims)))
    standing = standing[~standing[REVERSED] & standing[FAULT].isna()].dropna(subset="serial")
    if units and "serial" in units.columns:
        serials = _texts(units, "serial")
        # Where most are unknown, the file has only the latest units, and says nothing of these.
        if standing["serial"].isin(serials).mean() > 0.5:
            standing = standing[standing["serial"].isin(serials[units.counting])]
    counts = Counter(zip(standing["product"].fillna(""), standing["serial"], strict=True))
    if repeating := sum(count > 1 for count in counts.values()):
        reason = (
            f"{plural(repeating, 'unit has', 'units have')} more than one claim. "
            'With "first", the reserve would leave out all but the first claim on a unit.'
        )
        claims.settings["repeat_claims"] = "all", reason


def _lines(found: Proposal) -> pd.DataFrame:
    """Return the lines that count. They have no dates, whose order may still be in doubt."""
    file, columns = found.file, found.columns
    lines: dict[str, pd.Series] = {
        name: _texts(found, name) for name in ("product", "serial", "claim") if name in columns
    }
    if "claim" not in columns:  # The rows of one unit and day are then the lines of one claim.
        when = "failure_date" if "failure_date" in columns else "age"
        lines["claim"] = _texts(found, when) if when in columns else pd.Series(dtype=object)
    if "cost" in columns:
        cost = pd.Series(np.sum([found.file.rough_numbers(at) for at in columns["cost"]], axis=0))
        lines["cost"] = signed(cost, file, found.by_place(found.credits))
    return typed_table("claims", pd.DataFrame(lines))[found.ordinary].reset_index(drop=True)


def _texts(found: Proposal, name: str) -> pd.Series:
    at = found.columns[name][0]
    return converted(found.file, at, lambda cell: None if is_absent(cell) else as_text(cell))
