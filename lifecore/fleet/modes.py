"""Which failure modes are forecast apart, and which together."""

from collections.abc import Sequence

import numpy as np

from lifecore.arrays import total_by
from lifecore.fleet.tables import Failures

FEWEST_IN_A_MODE = 4
MOST_MODES = 8


def mode_counts(claims: Failures) -> dict[str, float]:
    """Count the claims of each mode, the commonest first."""
    mode, names = claims.numbered_modes
    counts = total_by(mode, claims.count, names.size)
    return {names[at]: float(counts[at]) for at in np.argsort(-counts, kind="stable")}


def mode_groups(claims: Failures) -> list[tuple[str, ...]]:
    """Group the modes for fitting: each common one alone, and then all the rare ones together."""
    by_mode = mode_counts(claims)
    names, counts = list(by_mode), np.array(list(by_mode.values()))
    alone = min(int(np.sum(counts >= FEWEST_IN_A_MODE)), MOST_MODES)
    if 0 < counts[alone:].sum() < FEWEST_IN_A_MODE:  # The rest need one more mode to be fitted.
        alone = max(alone - 1, 0)
    return [(name,) for name in names[:alone]] + [tuple(names[alone:])] * (alone < len(names))


def in_modes(claims: Failures, modes: Sequence[str]) -> Failures:
    return claims.take(claims.of_modes(modes))


def split_modes(claims: Failures, groups: Sequence[Sequence[str]]) -> dict[str | None, Failures]:
    """Return each group's claims by its name. With fewer than two groups, all are under None."""
    if len(groups) < 2:
        return {None: claims}
    return {group_name(modes): in_modes(claims, modes) for modes in groups}


def group_name(modes: Sequence[str]) -> str:
    return " + ".join(modes[:3]) + " + others" * (len(modes) > 3)
