"""The tables that a run fills. Each also has the `run_id` of its run."""

from tasks.store.close_tables import CLOSE_TABLES
from tasks.store.columns import Column, Table
from tasks.store.shared_columns import COSTS, COUNTS, CURRENCY, EXPECTED, LEVEL, PRODUCT

METHOD = Column("method", "text", "How the interval was made.")
FAMILY = Column("family", "text", "The life distribution, or `average` for an average of curves.")
MODE = Column("mode", "text", "The failure mode. Null when modes are pooled.")
IS_HEADLINE = Column("is_headline", "boolean", "True for the one method and family to act on.")
STATUS = Column("status", "text", "`ok`, or `withheld`.")
REASON = Column("reason", "text", "Why there is no result.")
SCOPE = Column("scope", "text", "`period` for one step, `cumulative` for all steps up to it.")
STEP = Column("step", "integer", "The period, from 1 to the horizon.")
PERIOD = (
    STEP,
    Column("period_start", "date", "First day of the step's period. Null on the age clock."),
    Column("period_end", "date", "Last day of the step's period. Null on the age clock."),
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

_TABLES = (
    Table(
        "products",
        "One row for each product of a run: what it holds and which forecast is its headline.",
        (
            PRODUCT,
            STATUS,
            REASON,
            Column("clock", "text", "`dates` or `ages`."),
            Column("convention", "text", "How dates became ages. Null on the age clock."),
            Column("headline_method", "text", "The method to act on."),
            Column("headline_family", "text", "The family of the headline method."),
            Column("headline_reason", "text", "Why that method is the headline."),
            HORIZON,
            Column("period_length", "real", "Length of a period on the age clock."),
            Column("cohorts", "integer", "Number of cohorts."),
            Column("units", "integer", "Units ever in service."),
            AT_RISK,
            Column("planned_units", "integer", "Units of the sales plan within the horizon."),
            Column("failures", "integer", "Failures so far."),
            Column("removals", "integer", "Units that left service without failing."),
            Column("oldest_age", "real", "Oldest age observed: months on the date clock."),
        ),
    ),
    Table(
        "notes",
        "What a reader of the run should know.",
        (
            Column("product", "text", "The product. Null for the whole run."),
            Column("kind", "text", "`alert` and `withheld` need attention; `note` informs."),
            Column("message", "text", "One or two plain sentences."),
        ),
    ),
    Table(
        "fits",
        "One row for each family tried.",
        (
            PRODUCT,
            MODE,
            FAMILY,
            Column("status", "text", "`ok`, or the kind of trouble."),
            REASON,
            Column("log_likelihood", "real", "The maximum of the log-likelihood."),
            Column("aic", "real", "Akaike's information criterion. Lower is better."),
            Column("is_best", "boolean", "True for the lowest AIC."),
        ),
    ),
    Table(
        "parameters",
        "The estimates of each fitted family. Ages are months on the date clock.",
        (
            PRODUCT,
            MODE,
            FAMILY,
            Column("parameter", "text", "Name of the parameter."),
            Column("estimate", "real", "Maximum-likelihood estimate."),
            Column("standard_error", "real", "From the observed information."),
        ),
    ),
    Table(
        "methods",
        "One row for each method and family tried.",
        (
            PRODUCT,
            METHOD,
            FAMILY,
            IS_HEADLINE,
            STATUS,
            REASON,
            Column("replicates", "integer", "Replicates drawn. 0 for plug-in."),
            Column("dropped", "integer", "Replicates that had no estimate."),
            Column("resampling", "text", "`exact`, `grouped` or `weights`."),
        ),
    ),
    Table(
        "forecasts",
        "Counts and costs of future failures, by every method.",
        (
            PRODUCT,
            METHOD,
            FAMILY,
            IS_HEADLINE,
            SCOPE,
            *PERIOD,
            *COUNTS,
            Column("expected_unsold", "real", "The part of `expected` due to planned sales."),
            *COSTS,
        ),
    ),
    Table(
        "mode_forecasts",
        "The headline forecast of each failure mode.",
        (PRODUCT, MODE, SCOPE, *PERIOD, *COUNTS),
    ),
    Table(
        "cohort_forecasts",
        "The headline forecast's expected failures, by cohort and period.",
        (PRODUCT, Column("cohort", "text", "The cohort."), AT_RISK, *PERIOD, EXPECTED),
    ),
    Table(
        "reserves",
        "The headline forecast up to the horizon, in its parts. It is not the reserve.",
        (
            PRODUCT,
            Column(
                "part",
                "text",
                "`unreported` (already failed), `sold`, `unsold` (planned sales) or `total`.",
            ),
            *COUNTS,
            *COSTS,
        ),
    ),
    Table(
        "portfolio",
        "The headline forecasts of all products on the date clock, added draw by draw.",
        (
            SCOPE,
            *PERIOD,
            *COUNTS,
            *COSTS,
            Column("products", "integer", "Products in the total."),
            Column("costed_products", "integer", "Those of them whose cost is known."),
        ),
    ),
    *CLOSE_TABLES,
    Table(
        "variance",
        "Where the variance of the adaptive cumulative forecast comes from.",
        (
            PRODUCT,
            STEP,
            Column("source", "text", "`chance`, `parameters`, `family` or `drift`."),
            Column("variance", "real", "Variance of the count from this source."),
            Column("share", "real", "Its share of the whole."),
        ),
    ),
    Table(
        "effects",
        "Factors on the rate or the cost of claims that the headline has estimated.",
        (
            PRODUCT,
            Column("kind", "text", "`change`, `rush` (before cover ends) or `cost trend`."),
            MODE,
            Column("label", "text", "Which change, which month of cover, or `a year`."),
            Column("ratio", "real", "The factor: 0.5 halves, and 1.04 adds 4%."),
            Column("lower", "real", "Lower end of its 90% interval."),
            Column("upper", "real", "Upper end of its 90% interval."),
        ),
    ),
    Table(
        "factors",
        "The hazard ratio of each value of the attributes named in `factors`.",
        (
            PRODUCT,
            Column("factor", "text", "The attribute."),
            Column("value", "text", "Its value, or `(empty)`."),
            Column("ratio", "real", "The hazard of these units over the average unit's."),
            Column("ratio_lower", "real", "Lower end of its 90% interval."),
            Column("ratio_upper", "real", "Upper end of its 90% interval."),
            Column("units", "integer", "Units with this value."),
            Column("failures", "integer", "Their failures so far."),
        ),
    ),
    Table(
        "estimates",
        "What the records leave open about sales and usage, as estimated from them.",
        (
            PRODUCT,
            Column(
                "name",
                "text",
                "`sales lag` (mean, months), `registered share`, `unsold units`, `usage per "
                "month` (median), `usage spread` (of its log) or `driven by usage` (a chance).",
            ),
            MODE,
            Column("estimate", "real", "Point estimate."),
            Column("lower", "real", "Lower end of its 90% interval. Null for a chance."),
            Column("upper", "real", "Upper end of its 90% interval. Null for a chance."),
        ),
    ),
    Table(
        "extrapolation",
        "How much of the headline lies at ages that no unit has reached.",
        (
            PRODUCT,
            Column("oldest_age", "real", "Oldest age observed: months on the date clock."),
            Column("share", "real", "Share of the expected cost, or else count, beyond it."),
        ),
    ),
    Table(
        "life",
        "How long a unit lasts. On the date clock, in months unless the target is `in usage`.",
        (
            PRODUCT,
            Column("sample", "text", "The complete sample. Null for field data."),
            Column("target", "text", "What is estimated or predicted."),
            Column("age", "real", "The age that the target refers to, if any."),
            METHOD,
            FAMILY,
            LEVEL,
            Column("lower", "real", "Lower bound."),
            Column("estimate", "real", "Point estimate."),
            Column("upper", "real", "Upper bound. It may be infinite."),
            Column("recommended", "boolean", "True for the method to use for this target."),
            Column("extrapolated", "boolean", "True if it lies beyond the oldest age seen."),
            Column("extrapolation", "real", "Its age as a multiple of the oldest age seen."),
        ),
    ),
    Table(
        "actuals",
        "Failures so far by calendar month, against which older forecasts are scored.",
        (
            PRODUCT,
            Column("joined", "date", "End of the month in which the units were first seen."),
            Column("period_end", "date", "End of the month of failure."),
            Column("failures", "integer", "Failures. Months without any have no row."),
        ),
    ),
    Table(
        "reporting_dates",
        "How far the `actuals` are complete.",
        (
            PRODUCT,
            Column("reported_to", "date", "Failures up to this day are at least 99% reported."),
        ),
    ),
    Table(
        "nevada_cells",
        "Failures so far beside those that the best fit expects, by cohorts and period.",
        (
            PRODUCT,
            Column("family", "text", "The best family of each failure mode."),
            Column("entered", "date", "First day of the cohorts' months. Null on the age clock."),
            Column("period_start", "date", "First day of the period of failure."),
            Column("period_end", "date", "Last day of that period."),
            Column("cohort_age", "real", "On the age clock, the youngest cohort's age now."),
            Column("age_from", "real", "On the age clock, where the span of age starts."),
            Column("age_to", "real", "Where it ends."),
            Column("failures", "integer", "Failures on record."),
            Column("expected", "real", "Failures that the fit expects."),
        ),
    ),
    Table(
        "probability_plots",
        "The share failed by each age: in the data, and under the best families.",
        (
            PRODUCT,
            MODE,
            Column("sample", "text", "The complete sample. Null for field data."),
            Column("family", "text", "The life distribution. Null for a point of the data."),
            Column("age", "real", "Months on the date clock."),
            Column("share_failed", "real", "The share failed by that age."),
            Column("observed_from", "real", "Below this age, few units were observed."),
        ),
    ),
    Table(
        "batch_alerts",
        "Batches with more failures than chance and the search explain.",
        (
            PRODUCT,
            Column("batch", "text", "The attribute value or build months, and any part or mode."),
            Column("units", "integer", "Units in the batch."),
            *RATIO,
            Column("p_value", "real", "Corrected for the number of batches searched."),
        ),
    ),
    Table(
        "alert_details",
        "One row for each of the `batch_alerts`: what fails, and what that will cost.",
        (
            PRODUCT,
            Column("batch", "text", "As in `batch_alerts`."),
            Column("mode", "text", "The failure mode. Null for all claims."),
            Column("part_number", "text", "The part. Null for all claims, or all of a mode."),
            Column("window_from", "date", "First day of the build months, if it is such."),
            Column("window_to", "date", "Their last day."),
            Column("excess_claims", "real", "Claims to come, over those of a typical batch."),
            Column("excess_cost", "real", "Their cost, by which alerts are ranked."),
            CURRENCY,
            Column("summary", "text", "The alert in plain sentences, as in `notes`."),
        ),
    ),
    Table(
        "recall_answers",
        "One row for each recall run.",
        (
            PRODUCT,
            Column("selection", "text", "Which units and failures the question is about."),
            Column("summary", "text", "The answer in plain sentences."),
            THRESHOLD,
            HORIZON,
            AT_RISK,
            *RATIO,
            Column("borrowed_shape", "boolean", "True if the age curve is that of the rest."),
            Column("recall_cost", "real", "Cost of recalling the units at risk now."),
            Column("wait_cost", "real", "Expected cost of their failures: see `to_end_of_cover`."),
            Column("recall_cheaper", "real", "Probability that recalling costs less."),
        ),
    ),
    Table(
        "recall_decisions",
        "How far the costs of `recall_answers` look ahead. Without a row, over the horizon.",
        (
            PRODUCT,
            Column("to_end_of_cover", "boolean", "False if `wait_cost` ends with the horizon."),
            CURRENCY,
        ),
    ),
    Table(
        "recall_risk",
        "The risk of passing the threshold within the horizon, by every method.",
        (
            PRODUCT,
            METHOD,
            FAMILY,
            IS_HEADLINE,
            THRESHOLD,
            PROBABILITY,
            Column("monte_carlo_error", "real", "Standard error due to simulation."),
            EXPECTED,
            Column("upper_90", "integer", "One-sided 90% upper bound of the failures."),
            Column("upper_95", "integer", "One-sided 95% upper bound of the failures."),
            Column("upper_99", "integer", "One-sided 99% upper bound of the failures."),
        ),
    ),
    Table(
        "recall_curve",
        "The exceedance curve: the risk within the horizon, for a range of thresholds.",
        (PRODUCT, METHOD, FAMILY, IS_HEADLINE, THRESHOLD, PROBABILITY),
    ),
    Table(
        "recall_timing",
        "The risk of having passed the threshold by the end of each period.",
        (PRODUCT, METHOD, FAMILY, IS_HEADLINE, *PERIOD, PROBABILITY),
    ),
    Table(
        "backtest_cases",
        "Replayed cumulative forecasts beside what then happened.",
        (
            PRODUCT,
            Column("origin", "date", "The as-of date that was replayed."),
            HORIZON,
            METHOD,
            FAMILY,
            IS_HEADLINE,
            *COUNTS,
            Column("actual", "integer", "Failures among the units then in service."),
        ),
    ),
    Table(
        "backtest_scores",
        "How well each method's intervals held.",
        (
            Column("product", "text", "The product. Null for all together."),
            METHOD,
            Column("family", "text", "The family. `best` follows the lowest AIC case by case."),
            Column("horizon", "integer", "Months ahead. Null for all together."),
            LEVEL,
            Column("cases", "integer", "Number of forecasts scored."),
            Column("coverage", "real", "Share of intervals that held the actual count."),
            Column("below", "real", "Share with the actual count under the lower bound."),
            Column("above", "real", "Share with the actual count over the upper bound."),
            Column("width", "real", "Mean width, on the scale log(1 + count)."),
            Column("score", "real", "Mean interval score on that scale. Lower is better."),
            Column("bias", "real", "Mean of median less actual on that scale."),
        ),
    ),
    Table(
        "inputs",
        "The grouped input of the run, from which it can be recomputed.",
        (PRODUCT, Column("records", "text", "The product's source rows, as JSON.")),
    ),
    Table(
        "run_libraries",
        "The libraries and machines that computed the run. Others may round differently.",
        (
            Column("library", "text", "Such as `numpy`; or `system` or `processor`."),
            Column("release", "text", "Its version. Workers that differ have a row each."),
        ),
    ),
    Table(
        "set_aside_rows",
        "Bad source rows that the run left out.",
        (
            PRODUCT,
            Column("place", "text", "The table or file, and the row."),
            Column("reason", "text", "What is wrong with it."),
            Column("content", "text", "The row, as JSON."),
        ),
    ),
)
TABLES = {table.name: table for table in _TABLES}
