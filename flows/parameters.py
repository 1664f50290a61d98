"""What a caller may ask of a run, checked in the same way for commands and for flows."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from lifecore.errors import InputError
from lifecore.names import Convention, FamilyName, MethodName, Resampling
from tasks.dates import end_of_last_month
from tasks.jobs.request import (
    BacktestOptions,
    RecallOptions,
    Request,
    ReserveBacktestOptions,
    ReserveOptions,
    SparesOptions,
)
from tasks.settings import Settings
from tasks.settings_loading import plain_cause

Asked = TypeVar(
    "Asked", RecallOptions, BacktestOptions, ReserveBacktestOptions, ReserveOptions, SparesOptions
)

BACKTEST_DEFAULTS = {"levels": (0.5, 0.8, 0.9, 0.95), "replicates": 2000}
_ONLY_FOR_COUNTS = {
    "horizons": "--horizon",
    "min_failures": "--min-failures",
    "min_at_risk": "--min-at-risk",
    "max_removed": "--max-removed",
}


class Options(BaseModel):
    """Settings for this run only. What is left empty comes from the workspace."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    step: float | None = Field(None, description="Length of a period on the age clock.")
    methods: list[MethodName] | None = None
    families: list[FamilyName] | None = None
    levels: list[float] | None = Field(None, description="Two-sided levels, such as 0.9.")
    replicates: int | None = None
    seed: int | None = None
    shape: float | None = Field(None, description="A known Weibull shape.")
    convention: Convention | None = None
    resampling: Resampling | None = None


def ask(kind: type[Asked], parameters: Mapping[str, object], **changed: object) -> Asked:
    """Take the options of a recall, a backtest, a what-if or spares from a function's `parameters`.

    Those that it had to convert are given as `changed`. None means not given.
    """
    given = {name: parameters.get(name) for name in kind.model_fields} | changed
    try:
        return kind.model_validate({k: value for k, value in given.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        place = f"The option for {problem['loc'][0]}: " if problem["loc"] else ""
        raise InputError(place + plain_cause(problem["msg"])) from None


def ask_backtest(
    parameters: Mapping[str, object], levels: Sequence[float] | None, **changed: object
) -> BacktestOptions | ReserveBacktestOptions:
    """Take the options of either kind of backtest, as `ask` does. `levels` are any asked for."""
    given = {**parameters, **changed}
    if not given["reserve"]:
        return ask(BacktestOptions, given)
    for name, flag in _ONLY_FOR_COUNTS.items():
        if given[name] is not None:
            raise InputError(
                f"{flag} has no meaning with --reserve, which scores every past reserve over all "
                "the months since. Drop it, and choose the dates with --since and --every."
            )
    if levels and set(levels) != {0.9}:
        raise InputError("--level has no meaning with --reserve, whose level is 0.9. Drop it.")
    return ask(ReserveBacktestOptions, given)


def settings_for(request: Request, settings: Settings) -> Settings:
    """Refuse a request for a future day, and return the settings to run any other with."""
    today = max(date.today(), datetime.now(time_zone(settings)).date())
    if request.as_of > today:
        raise InputError(
            f"The as-of date {request.as_of} is in the future. Give {today} or an earlier day."
        )
    if isinstance(request.options, BacktestOptions):
        unset = BACKTEST_DEFAULTS.keys() - settings.model_fields_set
        return settings.model_copy(update={name: BACKTEST_DEFAULTS[name] for name in unset})
    return settings


def scheduled_as_of(moment: datetime, zone: ZoneInfo) -> date:
    """Return the end of the month before that of the moment, as seen in the user's zone."""
    # Prefect's times may be Pendulum's, whose methods it has deprecated.
    return end_of_last_month(datetime.fromtimestamp(moment.timestamp(), zone).date())


def time_zone(settings: Settings) -> ZoneInfo:
    try:
        return ZoneInfo(settings.timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"timezone: {settings.timezone!r} is not a time zone. "
            "Write it like UTC or Europe/Berlin."
        ) from None
