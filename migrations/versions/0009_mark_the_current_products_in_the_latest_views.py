"""Mark the current products in the latest views."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    # Replaced in place, a view keeps its grants and the user's own views that rest on it.
    create = "CREATE OR REPLACE "
    if op.get_bind().dialect.name != "postgresql":
        create = "CREATE "
        for name in [
            "latest_forecast",
            "latest_cohort_forecast",
            "latest_mode_forecast",
            "latest_reserves",
            "latest_life",
            "latest_backtest_scores",
            "latest_effects",
            "latest_extrapolation",
            "latest_factors",
            "latest_estimates",
            "latest_reserve_basis",
            "latest_accrual_rates",
            "latest_reserve_cash",
            "latest_claim_rates",
            "latest_parts",
            "latest_modes",
            "latest_batch_alerts",
            "latest_cost_by_age",
            "latest_reserve_backtest",
            "latest_reserve_backtest_scores",
        ]:
            op.execute(f"DROP VIEW {name}")

    op.execute(
        create
        + """\
VIEW latest_forecast AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.method AS method,
    t.family AS family,
    t.scope AS scope,
    t.step AS step,
    t.period_start AS period_start,
    t.period_end AS period_end,
    t.level AS level,
    t.lower AS lower,
    t.median AS median,
    t.expected AS expected,
    t.upper AS upper,
    t.expected_unsold AS expected_unsold,
    t.cost_lower AS cost_lower,
    t.cost_median AS cost_median,
    t.cost_expected AS cost_expected,
    t.cost_upper AS cost_upper,
    l.clock AS clock,
    l.convention AS convention,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN forecasts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
    AND l.status = 'ok' AND t.is_headline = TRUE"""
    )
    op.execute(
        create
        + """\
VIEW latest_reserve_basis AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.reserve AS reserve,
    t.reason AS reason,
    t.reserve_claims AS reserve_claims,
    t.extrapolated_share AS extrapolated_share,
    t.units AS units,
    t.first_shipped AS first_shipped,
    t.claims AS claims,
    t.posted AS posted,
    t.unpriced_claims AS unpriced_claims,
    t.claim_price AS claim_price,
    t.repeat_claims AS repeat_claims,
    t.repeat_cost AS repeat_cost,
    t.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN reserve_basis t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_accrual_rates AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.claims_per_unit AS claims_per_unit,
    t.cost_per_unit AS cost_per_unit,
    t.cost_lower AS cost_lower,
    t.cost_upper AS cost_upper,
    t.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN accrual_rates t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_reserve_cash AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.period_end AS period_end,
    t.claims AS claims,
    t.cost AS cost,
    t.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN reserve_cash t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id AND NOT EXISTS (
    SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
        AND (n.as_of, n.version) > (l.as_of, l.version)
)"""
    )
    op.execute(
        create
        + """\
VIEW latest_cost_by_age AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.mode AS mode,
    t.age_from AS age_from,
    t.age_to AS age_to,
    t.claims AS claims,
    t.cost_seen AS cost_seen,
    t.cost_assumed AS cost_assumed,
    t.cost_lower AS cost_lower,
    t.cost_upper AS cost_upper,
    t.is_extrapolated AS is_extrapolated,
    t.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN cost_by_age t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_claim_rates AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.built AS built,
    t.months_in_service AS months_in_service,
    t.units AS units,
    t.claims_per_1000 AS claims_per_1000,
    t.cost_per_unit AS cost_per_unit,
    t.is_projected AS is_projected,
    t.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN claim_rates t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_parts AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.part_number AS part_number,
    t.mode AS mode,
    t.claims AS claims,
    t.cost AS cost,
    t.claims_to_come AS claims_to_come,
    t.cost_to_come AS cost_to_come,
    t.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN parts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_modes AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.mode AS mode,
    t.claims AS claims,
    t.cost AS cost,
    t.claims_to_come AS claims_to_come,
    t.cost_to_come AS cost_to_come,
    t.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN modes t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_cohort_forecast AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.cohort AS cohort,
    t.at_risk AS at_risk,
    t.step AS step,
    t.period_start AS period_start,
    t.period_end AS period_end,
    t.expected AS expected,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN cohort_forecasts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_mode_forecast AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.mode AS mode,
    t.scope AS scope,
    t.step AS step,
    t.period_start AS period_start,
    t.period_end AS period_end,
    t.level AS level,
    t.lower AS lower,
    t.median AS median,
    t.expected AS expected,
    t.upper AS upper,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN mode_forecasts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_reserves AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.part AS part,
    t.level AS level,
    t.lower AS lower,
    t.median AS median,
    t.expected AS expected,
    t.upper AS upper,
    t.cost_lower AS cost_lower,
    t.cost_median AS cost_median,
    t.cost_expected AS cost_expected,
    t.cost_upper AS cost_upper,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN reserves t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_effects AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.kind AS kind,
    t.mode AS mode,
    t.label AS label,
    t.ratio AS ratio,
    t.lower AS lower,
    t.upper AS upper,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN effects t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_factors AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.factor AS factor,
    t.value AS value,
    t.ratio AS ratio,
    t.ratio_lower AS ratio_lower,
    t.ratio_upper AS ratio_upper,
    t.units AS units,
    t.failures AS failures,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN factors t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_estimates AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.name AS name,
    t.mode AS mode,
    t.estimate AS estimate,
    t.lower AS lower,
    t.upper AS upper,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN estimates t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_extrapolation AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.oldest_age AS oldest_age,
    t.share AS share,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN extrapolation t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_life AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.sample AS sample,
    t.target AS target,
    t.age AS age,
    t.method AS method,
    t.family AS family,
    t.level AS level,
    t.lower AS lower,
    t.estimate AS estimate,
    t.upper AS upper,
    t.recommended AS recommended,
    t.extrapolated AS extrapolated,
    t.extrapolation AS extrapolation,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM (
        SELECT product, run_id FROM products
        UNION ALL SELECT product, run_id FROM life WHERE sample IS NOT NULL
    ) p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN life t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id"""
    )
    op.execute(
        create
        + """\
VIEW latest_batch_alerts AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.batch AS batch,
    t.units AS units,
    t.failures AS failures,
    t.expected_if_typical AS expected_if_typical,
    t.ratio AS ratio,
    t.ratio_lower AS ratio_lower,
    t.ratio_upper AS ratio_upper,
    t.p_value AS p_value,
    d.mode AS mode,
    d.part_number AS part_number,
    d.window_from AS window_from,
    d.window_to AS window_to,
    d.excess_claims AS excess_claims,
    d.excess_cost AS excess_cost,
    d.currency AS currency,
    d.summary AS summary,
    NOT EXISTS (
        SELECT 1 FROM batch_alerts b JOIN runs n ON n.run_id = b.run_id
        LEFT JOIN alert_details e
            ON e.product = b.product AND e.run_id = b.run_id AND e.batch = b.batch
        WHERE b.product = t.product AND n.kind = 'forecast' AND n.is_month_end AND n.as_of < l.as_of
            AND (b.batch = t.batch OR e.window_from <= d.window_to AND e.window_to >= d.window_from
                AND COALESCE(e.part_number, e.mode, '') = COALESCE(d.part_number, d.mode, ''))
    ) AS is_new,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN batch_alerts t
LEFT JOIN alert_details d
    ON d.product = t.product AND d.run_id = t.run_id AND d.batch = t.batch
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
ORDER BY COALESCE(d.excess_cost, 0) DESC, COALESCE(d.excess_claims, 0) DESC"""
    )
    op.execute(
        create
        + """\
VIEW latest_backtest_scores AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.method AS method,
    l.family AS family,
    l.horizon AS horizon,
    l.level AS level,
    l.cases AS cases,
    l.coverage AS coverage,
    l.below AS below,
    l.above AS above,
    l.width AS width,
    l.score AS score,
    l.bias AS bias,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.all_products AND (n.as_of, n.version) > (l.as_of, l.version)
            AND EXISTS (SELECT 1 FROM backtest_scores s WHERE s.run_id = n.run_id)
    ) AS is_current
FROM (
    SELECT s.*, r.as_of, r.version,
        RANK() OVER (PARTITION BY s.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM backtest_scores s JOIN runs r ON r.run_id = s.run_id
    WHERE s.product IS NOT NULL OR r.all_products
) l
WHERE l.recency = 1"""
    )
    op.execute(
        create
        + """\
VIEW latest_reserve_backtest AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.origin AS origin,
    l.method AS method,
    l.months AS months,
    l.cost_expected AS cost_expected,
    l.cost_lower AS cost_lower,
    l.cost_upper AS cost_upper,
    l.cost_actual AS cost_actual,
    l.unpriced_claims AS unpriced_claims,
    l.reserve AS reserve,
    l.is_headline AS is_headline,
    l.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.all_products AND (n.as_of, n.version) > (l.as_of, l.version)
            AND EXISTS (SELECT 1 FROM reserve_backtest_cases s WHERE s.run_id = n.run_id)
    ) AS is_current
FROM (
    SELECT s.*, r.as_of, r.version,
        RANK() OVER (PARTITION BY s.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM reserve_backtest_cases s JOIN runs r ON r.run_id = s.run_id
    WHERE s.product IS NOT NULL OR r.all_products
) l
WHERE l.recency = 1"""
    )
    op.execute(
        create
        + """\
VIEW latest_reserve_backtest_scores AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.method AS method,
    l.is_headline AS is_headline,
    l.cases AS cases,
    l.held AS held,
    l.cost_expected AS cost_expected,
    l.cost_actual AS cost_actual,
    l.bias AS bias,
    l.error AS error,
    l.currency AS currency,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.all_products AND (n.as_of, n.version) > (l.as_of, l.version)
            AND EXISTS (SELECT 1 FROM reserve_backtest_scores s WHERE s.run_id = n.run_id)
    ) AS is_current
FROM (
    SELECT s.*, r.as_of, r.version,
        RANK() OVER (PARTITION BY s.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM reserve_backtest_scores s JOIN runs r ON r.run_id = s.run_id
    WHERE s.product IS NOT NULL OR r.all_products
) l
WHERE l.recency = 1"""
    )
