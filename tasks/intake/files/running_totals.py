"""Failures or removals whose count is a running total for each cohort."""

from collections.abc import Sequence
from dataclasses import replace

from lifecore.errors import InputError
from lifecore.records.running_totals import CountSeries
from tasks.intake.files.lookalikes import looks_like
from tasks.intake.files.upload import Upload
from tasks.intake.schema import is_kept

ASK = "may hold running totals. Say which with --cumulative or --no-cumulative."


def with_plain_counts(uploads: Sequence[Upload], cumulative: bool | None) -> list[Upload]:
    """Turn running totals into counts if the user says so. If they only seem to be such, ask."""
    counted = [upload for upload in uploads if upload.count_header]
    doubtful = [upload for upload in counted if _seems_running(upload)]
    if doubtful and cumulative is None:
        raise InputError(f"{doubtful[0].file}: {doubtful[0].count_header!r} {ASK}")
    if cumulative and 0 < len(doubtful) < len(counted):
        raise InputError(f"Only {doubtful[0].file} seems to hold running totals. Import it alone.")
    return [as_counts(one) if cumulative and one.count_header else one for one in uploads]


def _seems_running(upload: Upload) -> bool:
    named = looks_like(upload.count_header, "running_total")
    sample = upload.rows.head(50_000)
    series = CountSeries.of_table(sample, is_kept(sample))
    return named or (series.are_long and series.seem_running_totals())


def as_counts(upload: Upload) -> Upload:
    """Put what each running total adds in its place."""
    totals, rows = CountSeries.of_table(upload.rows, is_kept(upload.rows)), upload.rows.copy()
    rows.loc[rows.index[totals.rows], "count"] = totals.increments(
        lambda row: upload.origin(row)[0]
    )
    note = f"{upload.file}: each running total counts for what it adds to the cohort's one before."
    if totals.dip:
        note += " Where one dips, as after a reversed claim, the counts before it were lowered."
    return replace(upload, rows=rows, notes=(*upload.notes, note))
