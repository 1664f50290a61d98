"""Which of a file's sums of money make the cost of a line, and in which currency."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecore.records.wording import column_key
from tasks.intake.files.currencies import Currencies, is_currency_column
from tasks.intake.files.currency_names import codes_of, names_in_header
from tasks.intake.files.valuations import second_valuations, values_the_whole
from tasks.intake.proposing.proposal import SAMPLE, Proposal

_WHOLE_COST = re.compile(r".*(total|gesamt|summe).*")
_NO_COST = re.compile(
    r"(.*_)?(vat|tax|mwst|ust|tva|iva|gross|brutto|ttc|claimed|requested|beantragt|rate|price|"
    r"hours|hrs|qty|quantity)(_.*)?"
)
_CREDITED = re.compile(r"(.*_)?(credit|haben|crédit)(_.*)?")
_LOCAL = re.compile(r"lc|lcy|hw|loc|local|locale|home|base|company|functional|hauswährung")
_OF_DOCUMENT = re.compile(
    r"in|en|dc|tc|fc|fcy|fw|doc|document|trans|transaction|foreign|orig|original|curr|currency|"
    r"crcy|ccy|devise|moneda|(beleg|fremd)währung"
)


def choose_costs(found: Proposal, keys: Mapping[int, str], currency: str | None) -> list[int]:
    """The parts, or their total unless that is the whole claim's."""
    places = [at for at, key in keys.items() if not _NO_COST.fullmatch(key)] or [*keys][:1]
    places = _in_one_currency(found, {at: keys[at] for at in places}, currency)
    twice = second_valuations(found.file, places)
    places = [at for at in places if at not in twice]
    whole = [
        at
        for at in places
        if _WHOLE_COST.fullmatch(keys[at]) or values_the_whole(found.file, at, places)
    ]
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
    totals = found.file.rough_numbers(total)[:SAMPLE]
    repeated = np.sum(np.diff(totals) == 0) > 0.1 * totals.size
    summed = sum(found.file.rough_numbers(at)[:SAMPLE] for at in parts)
    return bool(np.allclose(totals, summed, atol=0.02) or not repeated)


def _in_one_currency(found: Proposal, keys: Mapping[int, str], currency: str | None) -> list[int]:
    """Of columns that give one sum in different currencies, keep that of the company's books."""

    def rank(at: int) -> tuple[bool, ...]:
        names = names_in_header(found.file.headers[at])
        wanted = any(codes_of(name) & codes_of(currency or "") for name in names)
        return wanted, bool(names), _is_local(keys[at])

    def sum_of(at: int) -> tuple[object, ...]:
        names = [name.casefold() for name in names_in_header(found.file.headers[at])]
        words = [word for word in keys[at].split("_") if word not in names]
        stem = (w for w in words if not (_LOCAL.fullmatch(w) or _OF_DOCUMENT.fullmatch(w)))
        # Columns that are filled on different rows hold different sums.
        return *stem, (found.file.rough_numbers(at) != 0).tobytes()

    twins: dict[object, list[int]] = {}
    for at in keys:
        twins.setdefault(sum_of(at), []).append(at)
    chosen = [max(places, key=rank) for places in twins.values()]
    others = [at for at in keys if at not in chosen]
    if others and all(any(rank(at)) for at in chosen):
        _ignore_document_currency(found, chosen, others)
    return chosen


def _is_local(header: str) -> bool:
    return any(map(_LOCAL.fullmatch, column_key(header).split("_")))


def _ignore_document_currency(
    found: Proposal, converted: Sequence[int], stated: Sequence[int]
) -> None:
    """Ignore a currency column if the sums bear out that it is not that of the `converted` ones.

    Local may also mean the dealer's own currency. But converted sums are the more alike in size.
    """

    def spread(places: Sequence[int], currency: int) -> float:
        sums = pd.Series(sum(np.abs(found.file.rough_numbers(at)) for at in places))
        usual = sums.where(sums > 0).groupby(np.array(found.file.texts(currency))).median()
        return float(usual.max() / usual.min())

    for at, header in enumerate(found.file.headers):
        of_document = is_currency_column(found.file, at) and not _is_local(header)
        if of_document and spread(converted, at) <= spread(stated, at):
            found.ignore.append(header)
            found.doubts.append(
                f"{found.named(converted)} is taken to be in one currency already, so "
                f"{found.named([at])} is ignored."
            )


def propose_currency(found: Proposal, setting: str | None) -> None:
    """Propose the currency that the costs are in, or say why an import would refuse them."""
    if "cost" not in found.columns:
        return
    file, others = found.file, [*found.free, *found.by_place(found.keep)]
    others = [at for at in others if file.headers[at] not in found.ignore]
    currencies = Currencies.of(found.table, file, found.columns["cost"], others, found.counting)
    if objection := currencies.objection(setting):
        found.obstacle = f"An import will refuse {file.name}, since {objection}"
    elif currencies.name and not setting:
        reason = f"In {file.name}, {currencies.mentions[0]}. A file in another currency is refused."
        found.settings["currency"] = currencies.name, reason
