"""Which of a file's sums of money make the cost of a line, and in which currency."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecore.records.currency_names import (
    are_unlike,
    code_of,
    codes_of,
    common_codes,
    names_in_header,
)
from lifecore.records.wording import column_key
from tasks.intake.files.currencies import Currencies, Mention, is_currency_column
from tasks.intake.files.valuations import second_valuations, values_the_whole
from tasks.intake.proposing.proposal import SAMPLE, Proposal, quoted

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
    """Propose the currency that the costs are in, and how to convert those in others."""
    if "cost" not in found.columns:
        return
    file, others = found.file, [*found.free, *found.by_place(found.keep)]
    others = [at for at in others if file.headers[at] not in found.ignore]
    currencies = Currencies.of(found.table, file, found.columns["cost"], others, found.counting)
    objection = currencies.objection(setting)
    if objection and (column := _to_convert(currencies, setting)):
        _propose_conversion(found, column, setting)
    elif objection:
        found.obstacle = f"An import will refuse {file.name}, since {objection}"
    elif currencies.name and not setting:
        reason = f"In {file.name}, {currencies.mentions[0]}. A file in another currency is refused."
        found.settings["currency"] = currencies.name, reason


def _to_convert(currencies: Currencies, setting: str | None) -> Mention | None:
    """Find the one column that names other currencies, if no cost's header contradicts it."""
    columns = [
        one
        for one in currencies.mentions
        if one.place == "column"
        and (one.is_mixed or any(are_unlike(name, setting or "") for name in one.lines))
    ]
    in_header = any(one.place == "header" for one in currencies.mentions)
    return columns[0] if len(columns) == 1 and not in_header else None


def _propose_conversion(found: Proposal, column: Mention, setting: str | None) -> None:
    found.columns["currency"] = [found.file.headers.index(column.header)]
    lines = Counter[str]()
    for name, count in column.lines.items():
        lines[code_of(name)] += count
    if not setting:
        setting = lines.most_common(1)[0][0]
        reason = f"In {found.file.name}, {column}. Check that your books are in the commonest."
        found.settings["currency"] = setting, reason
    others = sorted(code for code in lines if not common_codes([code, setting]))
    rates = ", ".join(f"{code if code.isalpha() else quoted(code)} = ..." for code in others)
    found.obstacle = (
        f"{found.file.name} has costs in {' and '.join(others)}, so a run needs to know what one "
        f"unit is in {setting}. Import monthly rates with --exchange-rates FILE (currency, month, "
        f"rate), or set one for all months: exchange_rates = {{ {rates} }}."
    )
