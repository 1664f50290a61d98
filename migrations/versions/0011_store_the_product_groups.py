"""Store the product groups."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "group_reserve",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product_group", sa.Text(), autoincrement=False, nullable=True),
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
    op.create_table(
        "product_groups",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("product_group", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("shared_model", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("rate_ratio", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("rate_ratio_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("rate_ratio_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("price_ratio", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "product_groups_by_product", "product_groups", ["product", "run_id"], unique=False
    )

    op.execute("""\
CREATE VIEW latest_group_reserve AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.product_group AS product_group,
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
    t.currency AS currency,
    t.left_out AS left_out,
    TRUE AS is_current
FROM (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products ORDER BY r.as_of DESC, r.version DESC LIMIT 1
) r
JOIN group_reserve t ON t.run_id = r.run_id""")
    op.execute("""\
CREATE VIEW latest_product_groups AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.product_group AS product_group,
    t.shared_model AS shared_model,
    t.rate_ratio AS rate_ratio,
    t.rate_ratio_lower AS rate_ratio_lower,
    t.rate_ratio_upper AS rate_ratio_upper,
    t.price_ratio AS price_ratio,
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
CROSS JOIN product_groups t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW group_roll_forward AS
SELECT
    t.run_id AS run_id,
    t.as_of AS as_of,
    t.version AS version,
    t.product_group AS product_group,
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
        ROUND(100 * (b.posted - COALESCE(a.posted, 0) + COALESCE(b.claim_price, 0) *
            (b.unpriced_claims - COALESCE(a.unpriced_claims, 0)))) AS paid,
        ROUND(100 * (b.units - COALESCE(a.units, 0)) * COALESCE(c.cost_per_unit, 0)) AS new_units,
        ROUND(100 * (b.reserve_claims - COALESCE(a.reserve_claims, 0) + b.claims -
            COALESCE(a.claims, 0) - (b.units - COALESCE(a.units, 0)) * COALESCE(c.claims_per_unit,
            0) - (COALESCE(e.campaign_claims, 0) - COALESCE(d.campaign_claims, 0))) * COALESCE(
            a.reserve / NULLIF(a.reserve_claims, 0),
            b.reserve / NULLIF(b.reserve_claims, 0), 0
        )) + ROUND(100 * (COALESCE(e.campaign_cost, 0) - COALESCE(d.campaign_cost, 0))) AS in_rate
    FROM listed l
    LEFT JOIN reserve_basis a ON a.product = l.product AND a.run_id = l.opening_id
    LEFT JOIN reserve_basis b ON b.product = l.product AND b.run_id = l.run_id
    LEFT JOIN accrual_rates c ON c.product = l.product AND c.run_id = l.run_id
    LEFT JOIN campaign_basis d ON d.product = l.product AND d.run_id = l.opening_id
    LEFT JOIN campaign_basis e ON e.product = l.product AND e.run_id = l.run_id
), moved AS (
    SELECT run_id, as_of, version, opening_as_of, product, currency, scope,
        opening, closing,
        CASE WHEN scope IS NULL THEN paid ELSE 0 END AS paid,
        CASE WHEN scope IS NULL THEN new_units ELSE 0 END AS new_units,
        CASE WHEN scope IS NULL THEN in_rate ELSE 0 END AS in_rate,
        CASE WHEN scope IS NULL THEN 0 ELSE closing - opening END AS in_scope
    FROM joined
), grouped AS (
    SELECT m.*, COALESCE(g.product_group, '(no group)') AS product_group
    FROM moved m
    JOIN pairs p ON p.run_id = m.run_id
    LEFT JOIN reserve_basis b ON b.product = m.product AND b.run_id = m.run_id
    LEFT JOIN product_groups g
        ON g.product = m.product AND g.run_id = COALESCE(b.run_id, p.opening_id)
    WHERE EXISTS (SELECT 1 FROM group_reserve r WHERE r.run_id = m.run_id)
)
SELECT run_id, as_of, version, opening_as_of, product_group, MAX(currency) AS currency,
    SUM(opening) AS opening, SUM(closing) AS closing, SUM(paid) AS paid,
    SUM(new_units) AS new_units, SUM(in_rate) AS in_rate, SUM(in_scope) AS in_scope
FROM grouped GROUP BY run_id, as_of, version, opening_as_of, product_group
UNION ALL
SELECT run_id, as_of, version, opening_as_of, NULL, MAX(currency), SUM(opening),
    SUM(closing), SUM(paid), SUM(new_units), SUM(in_rate), SUM(in_scope)
FROM grouped GROUP BY run_id, as_of, version, opening_as_of
) t""")
