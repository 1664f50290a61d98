"""Store campaigns, recoveries and cost columns."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    # Replaced in place, a view keeps its grants and the user's own views that rest on it.
    create = "CREATE OR REPLACE "
    if op.get_bind().dialect.name != "postgresql":
        create = "CREATE "
        for name in ["reserve_roll_forward"]:
            op.execute(f"DROP VIEW {name}")

    op.create_table(
        "campaign_basis",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("campaign_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("campaign_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "campaign_basis_by_product", "campaign_basis", ["product", "run_id"], unique=False
    )
    op.create_table(
        "campaigns",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("code", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("done", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost_to_date", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_pending", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_table(
        "cost_columns",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("cost_column", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_to_come", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("cost_columns_by_product", "cost_columns", ["product", "run_id"], unique=False)
    op.create_table(
        "part_recoveries",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("part_number", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("rate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_to_date", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_on_past_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_on_future_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "part_recoveries_by_product", "part_recoveries", ["product", "run_id"], unique=False
    )
    op.create_table(
        "recoveries",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("cost_to_date", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_on_past_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_on_future_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("recoveries_by_product", "recoveries", ["product", "run_id"], unique=False)

    op.execute(
        create
        + """\
VIEW reserve_roll_forward AS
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
)
SELECT * FROM moved
UNION ALL
SELECT run_id, as_of, version, opening_as_of, NULL, MAX(currency), NULL, SUM(opening),
    SUM(closing), SUM(paid), SUM(new_units), SUM(in_rate), SUM(in_scope)
FROM moved GROUP BY run_id, as_of, version, opening_as_of
) t"""
    )
    op.execute("""\
CREATE VIEW latest_cost_columns AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.cost_column AS cost_column,
    t.cost AS cost,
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
CROSS JOIN cost_columns t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_recoveries AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.cost_to_date AS cost_to_date,
    l.cost_on_past_claims AS cost_on_past_claims,
    l.cost_on_future_claims AS cost_on_future_claims,
    l.cost_expected AS cost_expected,
    l.currency AS currency,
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
CROSS JOIN recoveries t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
UNION ALL
SELECT r.as_of, r.version, t.* FROM (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products ORDER BY r.as_of DESC, r.version DESC LIMIT 1
) r
JOIN recoveries t ON t.run_id = r.run_id AND t.product IS NULL
) l""")
    op.execute("""\
CREATE VIEW latest_part_recoveries AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    t.part_number AS part_number,
    t.mode AS mode,
    t.rate AS rate,
    t.cost_to_date AS cost_to_date,
    t.cost_on_past_claims AS cost_on_past_claims,
    t.cost_on_future_claims AS cost_on_future_claims,
    t.cost_expected AS cost_expected,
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
CROSS JOIN part_recoveries t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_campaigns AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.code AS code,
    t.units AS units,
    t.done AS done,
    t.cost_to_date AS cost_to_date,
    t.cost_pending AS cost_pending,
    t.cost_expected AS cost_expected,
    t.cost_lower AS cost_lower,
    t.cost_upper AS cost_upper,
    t.currency AS currency
FROM (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products ORDER BY r.as_of DESC, r.version DESC LIMIT 1
) r
JOIN campaigns t ON t.run_id = r.run_id""")
