"""Columns that value one repair twice, such as the sum claimed and the sum approved."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from lifecore.records.wording import column_key
from tasks.intake.files.file_table import FileTable

_STAGES = (
    r"paid|settled|reimbursed|bezahlt|gezahlt|erstatt|payé|pagad",
    r"approved|accepted|allowed|authori[sz]ed|actual|final|genehmigt|anerkannt|approuvé|aprobad",
    r"claimed|requested|submitted|invoiced|billed|estimate|beantragt|gefordert|demandé|reclamad",
)
"""From the valuation that is most surely the maker's cost to the least."""
_NO_STAGE = 1.5
"""A header without such a word ranks between approved and claimed."""
_PART = re.compile(
    r"labou?r|parts?|material|travel|freight|handling|sublet|misc|other|shipping|lohn|arbeit|teile|"
    r"fahrt|fracht|pièces|main_d|déplacement|mano|piezas"
)


def second_valuations(file: FileTable, costs: Sequence[int]) -> list[int]:
    """List the columns that value the same repair, or the same part of it, as a better column."""
    kept: list[int] = []
    for at in sorted(costs, key=lambda at: _stage(file, at)):
        rivals = (one for one in kept if _parts(file, one) == _parts(file, at))
        if not any(_agree(file, at, [one]) for one in rivals):
            kept.append(at)
    return [at for at in costs if at not in kept]


def values_the_whole(file: FileTable, at: int, costs: Sequence[int]) -> bool:
    """Tell whether a column values all that the others give in parts, such as labour and travel."""
    parts = [one for one in costs if _parts(file, one)]
    return bool(parts) and at not in parts and _agree(file, at, parts)


def on_valuations(file: FileTable, costs: Sequence[int]) -> Iterator[str]:
    """Warn of a mapping that adds up two valuations."""
    for at in second_valuations(file, costs):
        yield (
            f"Warning: {file.name}: {file.headers[at]!r} seems to value the same repairs as "
            "another column of the cost, so each would count twice. Map only one."
        )


def _stage(file: FileTable, at: int) -> float:
    key = column_key(file.headers[at])
    return next((n for n, words in enumerate(_STAGES) if re.search(words, key)), _NO_STAGE)


def _parts(file: FileTable, at: int) -> list[str]:
    return _PART.findall(column_key(file.headers[at]))


def _agree(file: FileTable, at: int, others: Sequence[int]) -> bool:
    """Tell whether sums stand on the same rows, and are one repair's by their headers or sizes."""
    own, theirs = file.rough_numbers(at), np.sum([*map(file.rough_numbers, others)], axis=0)
    both = (own > 0) & (theirs > 0) & np.isfinite(own + theirs)
    if 2 * both.sum() <= min(np.count_nonzero(own), np.count_nonzero(theirs)):
        return False
    if _stage(file, at) != _stage(file, others[0]):
        return True
    sizes, ratios = np.log(own[both]), np.log(own[both] / theirs[both])
    return bool(both.sum() > 4 and abs(ratios.mean()) < 0.4 and ratios.std() < sizes.std() / 2)
