"""What a run is asked to do. A request holds no data and no URL, so it may be a flow parameter."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from lifecore.backtest.criteria import BacktestCriteria
from lifecore.names import MAX_HORIZON
from tasks.settings import NotNegative, Positive, Share
from tasks.store.run_tables import RunKind


class RecallOptions(BaseModel):
    """Which units are suspect, and how many failures are too many."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    product: str
    threshold: int | None = Field(
        default=None, ge=0, description="Risk of more failures than this."
    )
    threshold_share: Share | None = Field(
        default=None, description="The same, as a share of the units."
    )
    where: dict[str, list[str]] = Field(
        default_factory=dict, description="Cohort attributes, each with the values to keep."
    )
    in_service_from: date | None = None
    in_service_to: date | None = None
    built_from: date | None = None
    built_to: date | None = None
    mode: str | None = Field(default=None, description="Count only this failure mode.")
    scan: bool = Field(default=False, description="Search for the worst batch.")
    recall_cost: NotNegative | None = Field(default=None, description="Cost of recalling one unit.")
    failure_cost: NotNegative | None = Field(default=None, description="Cost of one field failure.")
    part_number: str | None = Field(default=None, description="Count only this part's failures.")
    take_up: float | None = Field(
        default=None, gt=0, le=1, description="The share of the units that a recall brings in."
    )


class ReserveOptions(BaseModel):
    """The limits of a what-if: the reserve under another cover, which is never stored."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    warranty_months: Positive | None = None
    warranty_usage: Positive | None = None
    modes: tuple[str, ...] = ()
    part_numbers: tuple[str, ...] = ()
    """With modes or part numbers, only the cover of those parts changes."""

    @property
    def is_what_if(self) -> bool:
        return self != ReserveOptions()


class SparesOptions(BaseModel):
    """The demand for spare parts, in place of a forecast. It is never stored."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    spares: Literal[True] = True
    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)] | Literal["warranty"]
    """It holds for every product, so that their demands can be added."""
    level: float = Field(default=0.9, gt=0, lt=1, description="The chance that a stock is enough.")
    warranty_months: Positive | None = Field(default=None, description="Follow units to this age.")
    part_numbers: tuple[str, ...] = ()


class ReplayOptions(BaseModel):
    """Which past dates a backtest replays."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    every: int = Field(default=3, ge=1, description="Months between replayed dates.")
    since: date | None = Field(default=None, description="Replay no date before this.")


class ReserveBacktestOptions(ReplayOptions):
    """A backtest of the reserve. It scores every date that has one."""

    reserve: Literal[True] = True


class BacktestOptions(ReplayOptions):
    """A backtest of counts, and which of its cases to score."""

    horizons: tuple[Annotated[int, Field(ge=1, le=MAX_HORIZON)], ...] = Field(
        default=BacktestCriteria.horizons, min_length=1, description="Months ahead."
    )
    min_failures: int = Field(default=BacktestCriteria.min_failures, ge=0)
    min_at_risk: int = Field(default=BacktestCriteria.min_at_risk, ge=1)
    max_removed: float = Field(
        default=BacktestCriteria.max_removed,
        ge=0,
        le=1,
        description="Largest share removed in a window.",
    )


RunOptions = (
    RecallOptions | BacktestOptions | ReserveBacktestOptions | ReserveOptions | SparesOptions
)


class Request(BaseModel):
    """A forecast. Options add a what-if to it, or ask for spares, a recall run or a backtest."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    as_of: date
    products: tuple[str, ...] = ()
    """The products to compute. If it is empty, all are."""
    options: RunOptions | None = None
    by_group: bool = False
    """Whether it is refused unless it gives a reserve by group. It changes no result."""

    @property
    def kind(self) -> RunKind:
        if self.options is None or isinstance(self.options, ReserveOptions | SparesOptions):
            return "forecast"
        return "recall" if isinstance(self.options, RecallOptions) else "backtest"

    @property
    def selected(self) -> tuple[str, ...]:
        """The products asked for. Empty for all."""
        if isinstance(self.options, RecallOptions):
            return (self.options.product,)
        return tuple(dict.fromkeys(self.products))
