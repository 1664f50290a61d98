"""The kinds of claim in a file: goodwill, the work of campaigns, and recoveries from suppliers."""

import re
from collections.abc import Iterable

import numpy as np

from lifecore.records.wording import column_key
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.date_cells import is_day
from tasks.intake.files.lookalikes import looks_like, names_a_date
from tasks.intake.files.number_cells import is_number
from tasks.intake.files.unused import MOST_STATUSES
from tasks.intake.proposing.proposal import Proposal, quoted

_UNLESS_DENIED = r"(?!(.*_)?(no|non|not|keine?|ohne|sans|sin)_)"
_GOODWILL = re.compile(
    rf"{_UNLESS_DENIED}.*(good_?will|kulanz|[ck]oulance|ex_?gratia|gest[eo]_comm?ercial|cortes[ií]a|"
    r"commercial_gesture|policy_(adjustment|claim|repair)|customer_satisfaction).*|"
    r"policy|courtesy|concession|gw"
)
_SUPPLIER = r"supplier|vendor|lieferant|fournisseur|proveedor|fornitore|leverancier"
_RECOVERY = re.compile(
    rf"{_UNLESS_DENIED}((?=.*({_SUPPLIER})).*(recover(y|ies|ed)|credit|charge|refund|reimburs|repay|"
    r"debit|gutschrift|belastung|recours|avoir|abono|recupera|rivalsa|verhaal).*|.*regress)"
)
_RECOVERY_IF_NEGATIVE = re.compile(
    rf"{_UNLESS_DENIED}.*({_SUPPLIER}|recover(y|ies|ed)|recharge|back_?charge|recours|subrogat).*"
)
"""With a cost, a recovery may be the towing of a vehicle, and a supplier the one at fault."""
_CAMPAIGN = (
    r"campaign|recall|field_?(service_|safety_)?(action|fix|modification)|service_?(action|bulletin)|"
    r"retrofit|fsa|fsca|tsb|(rückruf|service|feld)_?aktions?|rückruf|aktions?|kampagnen?|campagne|"
    r"campaña|campagna|rappel|richiamo"
)
_OF_CAMPAIGN = re.compile(rf"(.*_)?({_CAMPAIGN})(_?(code|no|nr|number|nummer|id|ref\w*|name))?")
_REMARKS = re.compile(r".*(remark|comment|notes|^note$|free_text|bemerk|kommentar|notiz|observ).*")
_YES = re.compile(r"y|yes|x|1|true|j|ja|oui|s[ií]")
_NO = re.compile(r"n|no|0|false|nein|non")


def names_a_kind(values: Iterable[str]) -> bool:
    """Tell by the words alone, so that a column headed Type is not taken for the product."""
    keys = set(map(column_key, values))
    return any(words.fullmatch(key) for key in keys for words in (_GOODWILL, _RECOVERY))


def is_about_recoveries(header: str) -> bool:
    return bool(_RECOVERY_IF_NEGATIVE.fullmatch(column_key(header)))


def propose_kinds(found: Proposal) -> None:
    _settle_campaign(found)
    file, used = found.file, {at for places in found.columns.values() for at in places}
    for at, header in enumerate(file.headers):
        if not header or at in used or len(file.distinct(at)) > MOST_STATUSES:
            continue
        texts = sorted({as_text(cell) for cell in file.distinct(at)})
        if len(texts) < 2 or _REMARKS.fullmatch(column_key(header)):
            continue
        for text in texts:
            _settle_value(found, at, text)
        named = [text for text in texts if _OF_CAMPAIGN.fullmatch(column_key(text))]
        if named and "campaign" not in found.columns:
            found.doubts.append(
                f"{quoted(header)} holds {quoted(named[0])}, but no column looks like a campaign's "
                "code, so those claims count as failures. Map campaign to a column that is filled "
                "only for them."
            )


def _settle_value(found: Proposal, at: int, text: str) -> None:
    header = found.file.headers[at]
    is_flag = bool(_YES.fullmatch(column_key(text)))
    key = column_key(header if is_flag else text)  # A yes means what its header says.
    # A status says how far the recovery of a claim has come, and a flag that one is due.
    is_plain = not is_flag and not looks_like(header, "status") and _RECOVERY.fullmatch(key)
    if _GOODWILL.fullmatch(key):
        found.goodwill.setdefault(header, []).append(text)
    elif is_plain or (_RECOVERY_IF_NEGATIVE.fullmatch(key) and _takes_money_off(found, at, text)):
        found.recoveries.setdefault(header, []).append(text)


def _takes_money_off(found: Proposal, at: int, text: str) -> bool:
    costs = [found.file.rough_numbers(cost) for cost in found.columns.get("cost", ())]
    rows = found.rows_with({found.file.headers[at]: [text]})
    return bool(costs) and bool((np.sum(costs, axis=0)[rows] < 0).mean() > 0.5)


def _settle_campaign(found: Proposal) -> None:
    """A campaign's code is on some rows only, since ordinary claims have none."""
    file = found.file
    for at in found.free:
        header, cells = file.headers[at], file.distinct(at)
        if not _OF_CAMPAIGN.fullmatch(column_key(header)) or names_a_date(header):
            continue
        codes = [as_text(cell) for cell in cells if not is_absent(cell)]
        if any(is_day(code) and not is_number(code) for code in codes):
            continue
        if len(codes) == len(cells) or any(_NO.fullmatch(column_key(code)) for code in codes):
            found.ignore.append(header)
            found.doubts.append(
                f"{quoted(header)} is not taken as the campaign, since ordinary claims must leave "
                "that empty. As it is, a campaign's claims count as failures."
            )
        else:
            found.columns.setdefault("campaign", [at])
