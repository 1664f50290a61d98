"""The columns that several tables have."""

from tasks.store.columns import Column

PRODUCT = Column("product", "text", "The product.")
METHOD = Column("method", "text", "How the interval was made.")
FAMILY = Column("family", "text", "The life distribution, or `average` for an average of curves.")
MODE = Column("mode", "text", "The failure mode. Null when modes are pooled.")
IS_HEADLINE = Column("is_headline", "boolean", "True for the one method and family to act on.")
STATUS = Column("status", "text", "`ok`, or `withheld`.")
REASON = Column("reason", "text", "Why there is no result.")
LEVEL = Column("level", "real", "Two-sided level of the interval, with equal tails.")
SCOPE = Column("scope", "text", "`period` for one step, `cumulative` for all steps up to it.")
STEP = Column("step", "integer", "The period, from 1 to the horizon.")
PERIOD = (
    STEP,
    Column("period_start", "date", "First day of the step's period. Null on the age clock."),
    Column("period_end", "date", "Last day of the step's period. Null on the age clock."),
)
EXPECTED = Column(
    "expected",
    "real",
    "Expected number of failures: at the estimate, or for `adaptive` at the centre of its draws.",
)
COUNTS = (
    LEVEL,
    Column("lower", "integer", "Lower bound of the number of failures."),
    Column("median", "integer", "Median number of failures."),
    EXPECTED,
    Column("upper", "integer", "Upper bound of the number of failures."),
)
COSTS = (
    Column("cost_lower", "real", "Lower bound of the cost. Null when no cost is known."),
    Column("cost_median", "real", "Median cost."),
    Column("cost_expected", "real", "Expected cost."),
    Column("cost_upper", "real", "Upper bound of the cost."),
)
AT_RISK = Column("at_risk", "integer", "Units in service and under cover on the as-of date.")
RATIO = (
    Column("failures", "integer", "Failures of the batch so far."),
    Column("expected_if_typical", "real", "Its failures, had it failed like the other units."),
    Column("ratio", "real", "Its failure rate over that of the others, at equal ages and months."),
    Column("ratio_lower", "real", "Lower end of the ratio's 90% confidence interval."),
    Column("ratio_upper", "real", "Upper end of the ratio's 90% confidence interval."),
)
PROBABILITY = Column("probability", "real", "Probability of more failures than the threshold.")
THRESHOLD = Column("threshold", "integer", "A number of failures.")
HORIZON = Column("horizon", "integer", "Number of periods ahead.")
CURRENCY = Column("currency", "text", "The `currency` of the settings, if one is set.")
