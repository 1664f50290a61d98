"""Blaming rows of a typed table, and listing them in one error."""

from collections.abc import Iterable
from itertools import chain
from string import Formatter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lifecore.errors import InputError
from lifecore.records.tables import FAULT, Fault, FaultCode
from lifecore.records.values import as_text

BAD_OWNER = "its cohort or unit has a bad row. Correct that one"
_MOST_LISTED, _MOST_OF_A_KIND = 50, 10


class Faults:
    """A typed table, and the first fault found in each of its rows."""

    def __init__(self, frame: pd.DataFrame, **context: object) -> None:
        self.frame, self.context = frame, context
        self.faults = frame[FAULT].to_numpy(copy=True)
        self.good = pd.isna(self.faults)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.frame[name].to_numpy()

    def has(self, name: str) -> NDArray[np.bool_]:
        return self.frame[name].notna().to_numpy()

    def flag(
        self, wrong: ArrayLike, reason: str, code: FaultCode = "invalid", **columns: NDArray[Any]
    ) -> None:
        """Blame rows. Braces in `reason` name a column, one of `columns`, or the context."""
        rows = np.flatnonzero(np.asarray(wrong) & self.good)
        if not rows.size:
            return
        names = {name for _, name, _, _ in Formatter().parse(reason) if name} - set(self.context)
        shown = {n: _shown((columns[n] if n in columns else self[n])[rows]) for n in names}
        for at, row in enumerate(rows):
            values = {name: shown[name][at] for name in names}
            self.faults[row] = Fault(reason.format(**self.context, **values), code, reason)
        self.good[rows] = False

    def require(self, *names: str, among: NDArray[np.bool_] | bool = True) -> None:
        for name in names:
            word = "serial" if name == "cohort" and self.context.get("noun") == "unit" else name
            cure = "Fill it in, with 0 for none" if name in ("count", "units") else "Fill it in"
            self.flag(among & ~self.has(name), f"{word} is empty. {cure}")

    def marked(self) -> pd.DataFrame:
        return self.frame.assign(**{FAULT: pd.Series(self.faults, self.frame.index, dtype=object)})


def bad_rows_error(rows: Iterable[tuple[str, Fault]], advice: str = "") -> InputError:
    """Return one error for bad rows, given with their places. It lists a few of each kind."""
    kinds: dict[str, list[str]] = {}
    for place, fault in rows:
        if fault.code not in ("bad_owner", "bad_line"):
            kinds.setdefault(fault.check, []).append(f"{place}: {fault.reason}.")
    total = sum(map(len, kinds.values()))
    if total <= 1:
        return InputError("\n".join([*chain(*kinds.values()), advice]).strip())
    lines, left = [f"{total:,} rows are bad. {advice}".strip()], total
    for messages in kinds.values():
        if len(lines) > _MOST_LISTED:
            lines.append(f"... and {left:,} more.")
            break
        lines += messages[:_MOST_OF_A_KIND]
        if len(messages) > _MOST_OF_A_KIND:
            lines.append(f"... and {len(messages) - _MOST_OF_A_KIND:,} more of this kind.")
        left -= len(messages)
    return InputError("\n".join(lines))


def _shown(values: NDArray[Any]) -> list[str | None]:
    days = values.astype("M8[D]") if values.dtype.kind == "M" else values
    return [as_text(value) for value in days.tolist()]
