"""A run that has been computed but not yet published."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pyarrow as pa

RunKind = Literal["forecast", "recall", "backtest"]


@dataclass(frozen=True)
class Identity:
    """All that decides a run's results. Equal identities give equal results."""

    kind: RunKind
    as_of: date
    seed: int
    settings: str
    """Canonical JSON of the settings, and the options of a recall or backtest. No URL."""
    code_version: str
    input_hash: str
    all_products: bool
    """False when the run was narrowed to some products."""

    @property
    def replays_reserve(self) -> bool:
        """Whether it is a backtest of the reserve, which never displaces one of counts."""
        return "reserve" in (json.loads(self.settings).get("question") or ())


@dataclass(frozen=True)
class RunTables:
    identity: Identity
    tables: Mapping[str, "pa.Table"]
    """Every table of `TABLES` in its declared columns, without `run_id`. Some are empty."""
