"""The day from which each row is known, and the rows as they stood on an as-of date."""

from datetime import date

import numpy as np
import pandas as pd

from lifecore.arrays import Days
from lifecore.records.kinds import PENDING, STATUS, submitted_days, with_rejections_dated
from lifecore.records.values import days_in

KNOWN_FROM = ("observed_from", "failure_date", "reported_date", "removal_date")
"""A row is unknown until the latest of these dates, and a cohort also until it was dispatched.
A claim that states its status is known from the day on which it was submitted."""
_NO_DAY = np.datetime64("NaT", "s")


def shipped_days(cohorts: pd.DataFrame) -> Days:
    """Return each cohort's ship date. On the age clock that is NaT: `shipped` is an attribute."""
    return np.where(np.isnan(cohorts["age"].to_numpy()), days_in(cohorts["shipped"]), _NO_DAY)


def last_days_of_cover(cohorts: pd.DataFrame) -> Days:
    """Return each cohort's `warranty_end`. It is NaT if that is no date, or on the age clock."""
    days = days_in(cohorts["warranty_end"], "warranty_end")
    return np.where(np.isnan(cohorts["age"].to_numpy()), days, _NO_DAY)


def dispatched(cohorts: pd.DataFrame) -> Days:
    """Return the first day on which each cohort is known to have left the maker, or NaT."""
    return np.asarray(np.fmin(cohorts["in_service"].to_numpy(), shipped_days(cohorts)))


def known_from(frame: pd.DataFrame) -> Days:
    """Return the day from which each row is known, or NaT for a row without dates."""
    days = dispatched(frame) if "convention" in frame else np.full(len(frame), "NaT", "M8[s]")
    for name in KNOWN_FROM:
        if name in frame and frame[name].dtype == days.dtype:
            dates = submitted_days(frame) if name == "reported_date" else frame[name].to_numpy()
            days = np.fmax(days, dates)
    return days


def known_rows(frame: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Return the rows as they stood on `as_of`."""
    day = np.datetime64(as_of, "s")
    frame = with_statuses_on(frame, as_of)
    frame = frame[~(known_from(frame) > day)]
    if "observed_to" in frame:
        frame = frame.assign(
            observed_to=np.minimum(frame["observed_to"].to_numpy(), day),
            in_service=frame["in_service"].mask(frame["in_service"] > day),
        )
    return frame


def with_statuses_on(claims: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Make the claims pending that had been submitted by `as_of`, and were decided later."""
    if STATUS not in claims or claims[STATUS].isna().all():
        return claims
    claims, day = with_rejections_dated(claims), np.datetime64(as_of, "s")
    waiting = (claims["reported_date"] > day) & (submitted_days(claims) <= day)
    return claims.assign(
        reported_date=claims["reported_date"].mask(waiting),
        **{STATUS: claims[STATUS].mask(waiting, PENDING)},
    )
