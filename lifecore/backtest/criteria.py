"""Says which cases a backtest scores. It imports nothing heavy, so commands start quickly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BacktestCriteria:
    """A case needs these failures and units at its origin, and at most this share removed after."""

    horizons: tuple[int, ...] = (3, 6, 12)
    min_failures: int = 5
    min_at_risk: int = 200
    max_removed: float = 0.1
