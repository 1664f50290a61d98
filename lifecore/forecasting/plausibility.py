"""A forecast set against the history that it came from: the last guard, for every method."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecore.adaptive.reference_curve import AGES, ReferenceCurves
from lifecore.arrays import Floats, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure

_FEWEST_FAILURES = 3
_MOST_BANDS = 12
_ABSURD_RATIO = 10.0  # To the highest failure rate on record.
_AGE_STEPS, _STEPS_BEFORE = 24, 3
# Claims stop dead at an age if so many were expected after it, and at most this share came.
_ENOUGH_MISSED, _STRAGGLERS = 20, 0.05


def highest_rate(exposures: Sequence[Exposure], lent: ReferenceCurves | None) -> float:
    """Return the highest failure rate that any band of age, month or build month has shown.

    It is taken at the top of what chance allows, and is infinite with too few failures to tell.
    Units that fail on arrival say nothing of later ages, so the first month is left out.
    """
    failures, time = np.hstack([part for exposure in exposures for part in _tallies(exposure)])
    shown = (failures >= _FEWEST_FAILURES) & (time > 0)
    if not shown.any():
        return np.inf
    highest = np.max((failures + 2 * np.sqrt(failures))[shown] / time[shown])
    if lent:
        ages = AGES[1:].clip(max=lent.whole.oldest)
        highest = max(highest, np.exp(lent.whole.log_rate(ages).max()))
    return float(highest)


def _tallies(exposure: Exposure) -> list[Floats]:
    """Tally failures and time at risk by band of age, and with dates by month and by build."""
    first, failures = _first_month(exposure), exposure.fleet.failures
    failures = failures.take(failures.age > first)
    fleet = replace(exposure.fleet, failures=failures)
    exposure = replace(exposure.between(first, np.inf), fleet=fleet)
    bands = int(np.clip(fleet.failure_count // _FEWEST_FAILURES, 1, _MOST_BANDS))
    edges = np.unique([first, *failures.dividing_ages(bands), fleet.oldest_age])
    tallies = [_by_age(exposure, edges)]
    if fleet.calendar:
        cells = Cells.by_month(exposure, failures, fleet.builds[1])
        for total in (cells.by_period, cells.by_group):
            tallies.append(np.array([total(cells.failures), total(cells.time_at_risk)]))
    return tallies


def _first_month(exposure: Exposure) -> float:
    return 1.0 if exposure.fleet.calendar else 0.0


def _by_age(exposure: Exposure, edges: Floats) -> Floats:
    """Return two rows: the failures and the time at risk between these ages."""
    failures, spans = exposure.fleet.failures, edges.size - 1
    if spans == 0:
        return np.zeros((2, 0))
    span = np.searchsorted(edges, failures.age).clip(1, spans) - 1
    return np.array([total_by(span, failures.count, spans), np.diff(exposure.time_up_to(edges))])


def absurd_reason(exposure: Exposure, increments: Floats, highest: float) -> str | None:
    """Return a reason to withhold if most failures to come rest on rates far above `highest`.

    `increments` of hazard are pools × columns. Past the oldest age seen, the limit grows in
    proportion to age, as ordinary wear would.
    """
    expected = exposure.survivors[:, None] * exposure.failure_probabilities(increments)
    rates, age = increments / np.maximum(exposure.time_ahead, 1e-300), exposure.age_ahead
    wear = np.maximum(age / (exposure.fleet.oldest_age or np.inf), 1)
    absurd = (rates > _ABSURD_RATIO * highest * wear) & (age > 2 * _first_month(exposure))
    if expected[absurd].sum() <= max(expected.sum() / 2, _FEWEST_FAILURES):
        return None
    times = np.exp(np.average(np.log(rates[absurd].clip(max=1e300)), weights=expected[absurd]))
    return (
        f"Most of the forecast rests on failure rates about {times / highest:,.0f} times the "
        "highest yet seen. Check the length of cover and the dates, or forecast a shorter horizon. "
        "To see it all the same, set withhold_absurd = false."
    )


def wrong_cover_note(exposure: Exposure) -> str | None:
    """Return a note if claims stop dead at an age at which units are said to be under cover."""
    fleet = exposure.fleet
    if fleet.failure_count < _ENOUGH_MISSED:
        return None
    step = 1.0 if fleet.calendar else fleet.oldest_age / _AGE_STEPS
    edges = np.arange(0, fleet.oldest_age + step, step)
    failures, time = _by_age(exposure, edges)
    rates = failures / np.maximum(time, 1e-300)
    later_failures, later_time = np.cumsum([failures[::-1], time[::-1]], axis=1)[:, ::-1]
    for end in range(_STEPS_BEFORE, failures.size):
        # The middle one of the last rates, so that neither a rush nor a fading tail counts.
        missed = np.median(rates[end - _STEPS_BEFORE : end]) * later_time[end]
        sudden = rates[end] <= 2 * _STRAGGLERS * rates[end - 2 : end].max()
        if missed >= _ENOUGH_MISSED and later_failures[end] <= _STRAGGLERS * missed and sudden:
            cover = fleet.cohorts.cover[fleet.cohorts.observed_to > edges[end]].max()
            stated = f"cover is stated to last {cover:.0f}"
            if cover == np.inf:
                stated = "no cover is stated"
            claims, setting = "Claims", "warranty_months"
            if fleet.part:
                claims, setting = f"Claims on {fleet.part}", "the months of its entry under cover"
            return (
                f"{claims} stop dead at an age of about {edges[end]:.4g}, though {stated}: "
                f"{later_failures[end]:,.0f} came later, where about {missed:,.0f} were to be "
                f"expected. The cover is probably wrong. Check {setting}."
            )
    return None
