"""Which of a file's sums of money make the cost of a line."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from lifecore.arrays import Floats
from tasks.intake.files.number_cells import parse_number, shown_mark
from tasks.intake.proposing.proposal import SAMPLE, Proposal

_WHOLE_COST = re.compile(r".*(total|gesamt|summe).*")
_NO_COST = re.compile(
    r"(.*_)?(vat|tax|mwst|ust|tva|iva|gross|brutto|ttc|claimed|requested|beantragt|rate|price|"
    r"hours|hrs|qty|quantity)(_.*)?"
)
_CREDITED = re.compile(r"(.*_)?(credit|haben|crédit)(_.*)?")


def choose_costs(found: Proposal, keys: Mapping[int, str]) -> list[int]:
    """The parts, or their total unless that is the whole claim's."""
    places = [at for at, key in keys.items() if not _NO_COST.fullmatch(key)] or [*keys][:1]
    whole = [at for at in places if _WHOLE_COST.fullmatch(keys[at])]
    parts = [at for at in places if at not in whole]
    places = whole[:1] if whole and (not parts or _is_of_line(found, whole[0], parts)) else parts
    if len(places) > 1:
        found.doubts.append(
            f"The cost is the sum of {found.named(places)}. Take out any that is a rate, a "
            "quantity or a sum of the others."
        )
    if others := [at for at in keys if at not in places]:
        found.doubts.append(f"The cost leaves out {found.named(others)}. Check that it should.")
    if found.table == "claims" and re.search("debit|soll|débit", " ".join(keys.values())):
        credited = (at for at in places if _CREDITED.fullmatch(keys[at]))
        found.credits |= {found.file.headers[at]: ["*"] for at in credited}
    return places


def _is_of_line(found: Proposal, total: int, parts: Sequence[int]) -> bool:
    """It is their sum, or at least does not repeat from one row to the next."""

    def numbers(at: int) -> Floats:
        cells = found.file.columns[at][:SAMPLE]
        mark = shown_mark(cells) or "."
        return np.array([parse_number(cell, mark) or 0 for cell in cells])

    totals = numbers(total)
    repeated = np.sum(np.diff(totals) == 0) > 0.1 * totals.size
    return bool(np.allclose(totals, sum(map(numbers, parts)), atol=0.02) or not repeated)
