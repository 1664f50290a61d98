"""A claim's stages: the statuses that count or wait, and the days of submission and approval."""

import re
from collections import Counter

from lifecore.records.wording import column_key
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.date_cells import is_day
from tasks.intake.files.fill_down import with_statuses
from tasks.intake.files.lookalikes import ACCEPTED, PENDING, REJECTED, looks_like
from tasks.intake.files.number_cells import is_number
from tasks.intake.files.unused import MOST_STATUSES
from tasks.intake.proposing.kinds import is_about_recoveries
from tasks.intake.proposing.modes import describes_faults
from tasks.intake.proposing.proposal import Proposal, quoted
from tasks.intake.schema import CLAIMS_OF, OWNERS

_WAITING = re.compile(
    r"(.*_)?(a?waiting|in_(progress|process|bearbeitung|behandeling|attesa)|en_cours|pendiente|"
    r"under_(investigation|assessment|evaluation)|eingereicht|soumise?|undecided|queried|pended|"
    r"resubmitted|to_be_approved|not_yet)(_.*)?|new|neu|received|processing|entered"
)
_PAYMENT = re.compile(r".*(pay|zahlung|paiement|pago|settlement).*")
_DRAFT = re.compile(r"(.*_)?(draft|entwurf|brouillon|not_(yet_)?submitted)(_.*)?")
_REVERSED = re.compile(r"reversed|credited_back|extourn\w+|revertid[oa]")
_SUBMITTED = r"submi[st]|receiv|receipt|eingang|eingereicht|einreich|soumis|réception|filed|lodged"
_BEGUN = r"report|creat|open|enter|entry|erfass|meld"
_DECIDED = (
    r"post(ed|ing)|book(ed|ing)|gl_|buchung|gebucht|comptab|contab|budat",
    r"approv|approb|aproba|accept|authori[sz]|decision|decided|adjudic|genehmig|freigabe|entscheid",
    r"paid|payment|settle|bezahlt|zahlung|paiement",
)
_OF_OTHER_THINGS = re.compile(r"part|supplier|vendor|recover|due")


def _is_waiting(key: str) -> bool:
    """Whether a claim has yet to be approved. One that only waits for its payment has been."""
    waits = bool(PENDING.fullmatch(key) or _WAITING.fullmatch(key))
    return waits and not _PAYMENT.fullmatch(key) and not ACCEPTED.fullmatch(key.split("_")[0])


def propose_days(found: Proposal) -> list[int]:
    """Map `submitted_date`, and return the candidates for `reported_date`, the likeliest first.

    A file with only one day has that as `reported_date`.
    """
    file, reported = found.file, found.columns.pop("reported_date", [])

    def dates(words: str, among: list[int]) -> list[int]:
        keys = {at: column_key(file.headers[at]) for at in among}
        named = (at for at, key in keys.items() if re.search(words, key))
        return [at for at in named if not _OF_OTHER_THINGS.search(keys[at]) and are_days(at)]

    def are_days(at: int) -> bool:
        values = found.values(at)[:200]
        days = [value for value in values if is_day(value)]
        return 2 * len(days) > len(values) and (at in reported or not all(map(is_number, days)))

    places = list(dict.fromkeys([*reported, *found.free]))
    decided = list(dict.fromkeys(at for words in _DECIDED for at in dates(words, places)))
    others = [at for at in places if at not in decided]
    submitted = dates(_SUBMITTED, others)
    if found.pending and not submitted:
        submitted = dates(_BEGUN, others)
    if not (submitted and decided):
        return reported or decided
    found.columns["submitted_date"] = submitted[:1]
    # An approved claim may have no day of posting or payment yet.
    counting = found.counting
    return sorted(decided, key=lambda at: file.converted(at, is_absent)[counting].sum())


def propose_statuses(found: Proposal) -> None:
    """Propose the values that count under `keep`, and those that wait under `pending`."""
    for at in (at for at in found.free if not describes_faults(found, at)):
        header = found.file.headers[at]
        if len(found.file.distinct(at)) > MOST_STATUSES or is_about_recoveries(header):
            continue
        counts = Counter(with_statuses(found.file, found.columns, [at]).texts(at))
        keys = {text: column_key(text) for text in counts}
        refused = [text for text, key in keys.items() if REJECTED.fullmatch(key)]
        if looks_like(header, "status"):
            marked = (text for text, key in keys.items() if _REVERSED.fullmatch(key))
            refused += [text for text in marked if not _has_credits(found, at, text)]
        of_events = found.table in OWNERS and looks_like(header, "status")
        if len(keys) < 2 or not (refused or of_events):
            continue
        standing = [t for t in sorted(keys) if t not in refused and not _DRAFT.fullmatch(keys[t])]
        waiting = [text for text in standing if _is_waiting(keys[text])]
        others = [text for text in standing if text not in waiting]
        clear = refused or any(ACCEPTED.fullmatch(keys[text]) for text in others)
        found.keep[header] = others if clear else []
        found.file = with_statuses(found.file, found.columns, [at])
        listed = ", ".join(f"{quoted(text)} ({n:,} rows)" for text, n in counts.most_common())
        cure = "Only those under keep count" if clear else "List those that count under keep"
        if waiting and found.table in CLAIMS_OF.values():
            found.pending[header] = waiting
            cure += ". Those under pending wait for approval, and are a part of the reserve"
        found.doubts.append(f"{quoted(header)} holds {listed}. {cure}.")


def _has_credits(found: Proposal, at: int, status: str) -> bool:
    """Tell whether rows of this status take money off, so that they must count."""
    rows = found.file.converted(at, as_text) == status
    return any(
        (found.file.rough_numbers(cost)[rows] < 0).any() for cost in found.columns.get("cost", ())
    )
