"""The stretch of the past from which a practice, such as goodwill, is learnt."""

from lifecore.arrays import Floats

_RECENT_MONTHS = 36.0
# A few cases in the last days are more likely chance than the start of a flood.
_ENOUGH_CASES, _LEAST_MONTHS, _LEAST_WITH_FEW = 10, 3.0, 12.0


def start_of_practice(times: Floats) -> float:
    """Return the time from which to count: three years back, or later if the practice is newer.

    The `times` of its cases are months from now. It began about one usual gap before the first.
    """
    least = _LEAST_MONTHS if times.size >= _ENOUGH_CASES else _LEAST_WITH_FEW
    return min(max(float(times.min()) * (1 + 1 / times.size), -_RECENT_MONTHS), -least)
