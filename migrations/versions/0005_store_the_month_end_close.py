"""Store the month-end close."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    # Replaced in place, a view keeps its grants and the user's own views that rest on it.
    create = "CREATE OR REPLACE "
    if op.get_bind().dialect.name != "postgresql":
        create = "CREATE "
        for name in ["latest_batch_alerts", "latest_recall_risk"]:
            op.execute(f"DROP VIEW {name}")

    op.create_table(
        "accrual_rates",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("claims_per_unit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_per_unit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "accrual_rates_by_product", "accrual_rates", ["product", "run_id"], unique=False
    )
    op.create_table(
        "alert_details",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("batch", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("part_number", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("window_from", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("window_to", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("excess_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("excess_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("summary", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "alert_details_by_product", "alert_details", ["product", "run_id"], unique=False
    )
    op.create_table(
        "claim_rates",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("built", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("months_in_service", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("claims_per_1000", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_per_unit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("is_projected", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("claim_rates_by_product", "claim_rates", ["product", "run_id"], unique=False)
    op.create_table(
        "modes",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("claims_to_come", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_to_come", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("modes_by_product", "modes", ["product", "run_id"], unique=False)
    op.create_table(
        "parts",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("part_number", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("claims_to_come", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_to_come", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("parts_by_product", "parts", ["product", "run_id"], unique=False)
    op.create_table(
        "recall_decisions",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("to_end_of_cover", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "recall_decisions_by_product", "recall_decisions", ["product", "run_id"], unique=False
    )
    op.create_table(
        "reconciliation",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("source_table", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("step", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("lines", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("count", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_table(
        "reserve_basis",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("reserve", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("reserve_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("extrapolated_share", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("first_shipped", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("posted", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("unpriced_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("claim_price", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("repeat_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("repeat_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "reserve_basis_by_product", "reserve_basis", ["product", "run_id"], unique=False
    )
    op.create_table(
        "reserve_cash",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("reserve_cash_by_product", "reserve_cash", ["product", "run_id"], unique=False)
    op.create_table(
        "warranty_reserve",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("part", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("level", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("lower", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("median", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("upper", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_median", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("left_out", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "warranty_reserve_by_product", "warranty_reserve", ["product", "run_id"], unique=False
    )

    op.execute("""\
CREATE VIEW latest_warranty_reserve AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.part AS part,
    l.level AS level,
    l.lower AS lower,
    l.median AS median,
    l.expected AS expected,
    l.upper AS upper,
    l.cost_lower AS cost_lower,
    l.cost_median AS cost_median,
    l.cost_expected AS cost_expected,
    l.cost_upper AS cost_upper,
    l.currency AS currency,
    l.left_out AS left_out,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
SELECT l.as_of, l.version, t.* FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN warranty_reserve t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
UNION ALL
SELECT r.as_of, r.version, t.* FROM (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products ORDER BY r.as_of DESC, r.version DESC LIMIT 1
) r
JOIN warranty_reserve t ON t.run_id = r.run_id AND t.product IS NULL
) l""")
    op.execute("""\
CREATE VIEW latest_reserve_basis AS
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
    t.currency AS currency
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN reserve_basis t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW reserve_roll_forward AS
SELECT
    t.run_id AS run_id,
    t.as_of AS as_of,
    t.version AS version,
    t.product AS product,
    t.opening_as_of AS opening_as_of,
    (t.opening) / 100.0 AS opening,
    (t.paid) / 100.0 AS paid,
    (t.new_units) / 100.0 AS new_units,
    (t.closing - t.opening + t.paid - t.new_units) / 100.0 AS change_in_estimate,
    (t.closing) / 100.0 AS closing,
    (t.in_rate) / 100.0 AS change_in_claim_rate,
    (t.closing - t.opening + t.paid - t.new_units
        - t.in_rate - t.in_scope) / 100.0 AS change_in_cost_per_claim,
    (t.in_scope) / 100.0 AS change_in_scope,
    t.scope AS scope,
    t.currency AS currency
FROM (
WITH closes AS (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products AND r.is_month_end
        AND EXISTS (SELECT 1 FROM reserve_basis b WHERE b.run_id = r.run_id)
        AND NOT EXISTS (
            SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
                AND n.as_of = r.as_of AND n.version > r.version
        )
), pairs AS (
    SELECT r.run_id, r.as_of, r.version, o.run_id AS opening_id, o.as_of AS opening_as_of
    FROM closes r
    JOIN closes o ON o.as_of = (SELECT MAX(c.as_of) FROM closes c WHERE c.as_of < r.as_of)
), listed AS (
    SELECT p.*, b.product FROM pairs p JOIN reserve_basis b ON b.run_id = p.run_id
    WHERE b.reserve IS NOT NULL
    UNION
    SELECT p.*, b.product FROM pairs p JOIN reserve_basis b ON b.run_id = p.opening_id
    WHERE b.reserve IS NOT NULL
), joined AS (
    SELECT l.*, COALESCE(b.currency, a.currency) AS currency,
        CASE WHEN b.reserve IS NULL THEN 'left out'
            WHEN a.reserve IS NOT NULL THEN NULL
            WHEN a.product IS NULL AND b.first_shipped > l.opening_as_of THEN NULL
            ELSE 'brought in' END AS scope,
        ROUND(100 * COALESCE(a.reserve, 0)) AS opening,
        ROUND(100 * COALESCE(b.reserve, 0)) AS closing,
        ROUND(100 * (b.posted - COALESCE(a.posted, 0) + COALESCE(b.claim_price, 0)
            * (b.unpriced_claims - COALESCE(a.unpriced_claims, 0)))) AS paid,
        ROUND(100 * (b.units - COALESCE(a.units, 0)) * COALESCE(c.cost_per_unit, 0))
            AS new_units,
        ROUND(100 * (
            b.reserve_claims - COALESCE(a.reserve_claims, 0)
            + b.claims - COALESCE(a.claims, 0)
            - (b.units - COALESCE(a.units, 0)) * COALESCE(c.claims_per_unit, 0)
        ) * COALESCE(
            a.reserve / NULLIF(a.reserve_claims, 0),
            b.reserve / NULLIF(b.reserve_claims, 0), 0
        )) AS in_rate
    FROM listed l
    LEFT JOIN reserve_basis a ON a.product = l.product AND a.run_id = l.opening_id
    LEFT JOIN reserve_basis b ON b.product = l.product AND b.run_id = l.run_id
    LEFT JOIN accrual_rates c ON c.product = l.product AND c.run_id = l.run_id
), moved AS (
    SELECT run_id, as_of, version, opening_as_of, product, currency, scope,
        opening, closing,
        CASE WHEN scope IS NULL THEN paid ELSE 0 END AS paid,
        CASE WHEN scope IS NULL THEN new_units ELSE 0 END AS new_units,
        CASE WHEN scope IS NULL THEN in_rate ELSE 0 END AS in_rate,
        CASE WHEN scope IS NULL THEN 0 ELSE closing - opening END AS in_scope
    FROM joined
)
SELECT * FROM moved
UNION ALL
SELECT run_id, as_of, version, opening_as_of, NULL, MAX(currency), NULL, SUM(opening),
    SUM(closing), SUM(paid), SUM(new_units), SUM(in_rate), SUM(in_scope)
FROM moved GROUP BY run_id, as_of, version, opening_as_of
) t""")
    op.execute("""\
CREATE VIEW latest_accrual_rates AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.claims_per_unit AS claims_per_unit,
    t.cost_per_unit AS cost_per_unit,
    t.cost_lower AS cost_lower,
    t.cost_upper AS cost_upper,
    t.currency AS currency
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN accrual_rates t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_reserve_cash AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.period_end AS period_end,
    t.claims AS claims,
    t.cost AS cost,
    t.currency AS currency
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN reserve_cash t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_claim_rates AS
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
    t.currency AS currency
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN claim_rates t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_parts AS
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
    t.currency AS currency
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN parts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_modes AS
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
    t.currency AS currency
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN modes t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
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
    ) AS is_new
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
VIEW latest_recall_risk AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.selection AS selection,
    l.summary AS summary,
    l.threshold AS threshold,
    l.horizon AS horizon,
    l.at_risk AS at_risk,
    l.failures AS failures,
    l.expected_if_typical AS expected_if_typical,
    l.ratio AS ratio,
    l.ratio_lower AS ratio_lower,
    l.ratio_upper AS ratio_upper,
    l.borrowed_shape AS borrowed_shape,
    l.recall_cost AS recall_cost,
    l.wait_cost AS wait_cost,
    l.recall_cheaper AS recall_cheaper,
    t.method AS method,
    t.family AS family,
    t.probability AS probability,
    t.monte_carlo_error AS monte_carlo_error,
    t.expected AS expected,
    t.upper_90 AS upper_90,
    t.upper_95 AS upper_95,
    t.upper_99 AS upper_99,
    d.to_end_of_cover AS to_end_of_cover,
    d.currency AS currency
FROM (
    SELECT a.*, r.as_of, r.version, ROW_NUMBER() OVER (
        PARTITION BY a.product, a.selection, a.threshold, a.horizon
        ORDER BY r.as_of DESC, r.version DESC
    ) AS recency
    FROM recall_answers a JOIN runs r ON r.run_id = a.run_id
) l
LEFT JOIN recall_risk t ON t.product = l.product AND t.run_id = l.run_id AND t.is_headline
LEFT JOIN recall_decisions d ON d.product = l.product AND d.run_id = l.run_id
WHERE l.recency = 1"""
    )
