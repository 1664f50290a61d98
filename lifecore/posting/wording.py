"""What a reader is told of a disruption: the cause, what was done, and what they can do."""

from collections.abc import Sequence
from datetime import date

from lifecore.fleet.disruptions import Backlog, Migration
from lifecore.posting.backlogs import LONGEST_STOP, PATIENCE
from lifecore.records.wording import plural, some


def is_news(backlog: Backlog, as_of: date) -> bool:
    """Whether a backlog deserves a warning. A yearly pause, or one long over, gets only a note."""
    return not backlog.yearly and (as_of - backlog.last).days < 30 * PATIENCE


def backlog_message(backlog: Backlog, as_of: date) -> str:
    span = f"from {backlog.first} to {backlog.slow_until}"
    posted = plural(backlog.postings, "claim was", "claims were") if backlog.postings else None
    facts = f"{posted or 'no claim was'} posted, against a usual {backlog.usual_postings:,}"
    if backlog.too_long:
        return (
            f"Posting has stopped for over {LONGEST_STOP} months, which is too long to estimate "
            f"the backlog: {span}, {facts}. Import any claims that are missing. If they are "
            "waiting to be posted, list those months in backlog_months. If there truly were none, "
            "set withhold_stale = false."
        )
    if backlog.yearly:
        cause = f"Posting paused {span}, as it did in earlier years: {facts}."
    else:
        cause = f"Posting fell into a {'declared ' * backlog.declared}backlog {span}: {facts}."
    if not backlog.held:
        over = "No claim seems to be held up now" if is_news(backlog, as_of) else "It is over"
        return f"{cause} {over}. Its postings are left out of the usual report delay."
    done = (
        f"About {plural(backlog.held, 'claim is', 'claims are')} taken to be still held up, and "
        "so to be part of the reserve, not a fall in failures."
    )
    if backlog.yearly or backlog.declared:
        return f"{cause} {done}"
    return (
        f"{cause} {done} A claims file that was not imported looks the same: if so, import it. If "
        "failures truly fell, set find_backlogs = false."
    )


def migration_message(move: Migration) -> str:
    days = f"{move.first}" if move.first == move.last else f"{move.first} to {move.last}"
    delay = (
        "Too few other claims show the delay, so it is judged from how far the latest months fall "
        "short of the earlier ones."
        if move.posted
        else "The delay is estimated from the other postings."
    )
    return (
        f"{move.claims:,} claims carry the posting date {days}, though they go back to failures of "
        f"{move.earliest_failure}. That is taken for a migration to a new system, and not for a "
        f"report delay. {delay} An earlier as-of date does not see these claims, so give them "
        "their original posting dates if you have those."
    )


def left_out_message(months: Sequence[str]) -> str:
    return (
        f"The failures of {some(months, 12)} are left out of the fit, with the time at risk then, "
        "as leave_out_months asks. They still count as paid. Take a month off that list if its "
        "like may come again."
    )
