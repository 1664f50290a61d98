"""Lists the names and limits that a request may use. It imports nothing heavy."""

from typing import Literal

MethodName = Literal["plug-in", "calibration", "direct", "gpq", "adaptive", "weibayes"]
FamilyName = Literal[
    "weibull",
    "lognormal",
    "loglogistic",
    "frechet",
    "exponential",
    "gamma",
    "inverse-gaussian",
    "limited-failure",
    "two-weibull",
    "dead-on-arrival",
]
Convention = Literal["dated", "interval", "exact", "mid-period"]
ChartPeriod = Literal["week", "month", "quarter", "half-year", "year"]
Resampling = Literal["auto", "exact", "grouped"]
Horizon = int | Literal["warranty"]

DEFAULT_LEVELS = (0.8, 0.9, 0.95)
MAX_HORIZON = 600
MIN_REPLICATES = 100
MAX_REPLICATES = 1_000_000
MAX_GOODWILL_SHARE = 0.02
"""If at most this share of readings is past the usage limit, those claims count as goodwill."""
RESERVE_PARTS = ("unreported", "future", "pending", "goodwill", "campaigns")
"""The parts that add up to a reserve. The last three are shown only where a book has them."""
GROUP = "product_group"
"""The attribute of cohorts that names their product's group."""
BY_BUILD_MONTH = "build_month"
"""Marks the rows of `cost_by_origin` that are for a build month, and not a part or a mode."""
DUE_WITHIN = {months: f"due_in_{months}" for months in (1, 2, 3, 6, 12, 24)}
"""The numbers of months for which a close stores what each build month and part is due to cost,
with the name of each one's column."""
