"""Store the checks on the reserve."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "cost_by_age",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("age_from", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("age_to", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost_seen", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_assumed", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("is_extrapolated", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("cost_by_age_by_product", "cost_by_age", ["product", "run_id"], unique=False)
    op.create_table(
        "reserve_backtest_cases",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("origin", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("months", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_actual", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("unpriced_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("reserve", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "reserve_backtest_cases_by_product",
        "reserve_backtest_cases",
        ["product", "run_id"],
        unique=False,
    )
    op.create_table(
        "reserve_backtest_scores",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("cases", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("held", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_actual", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("bias", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("error", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "reserve_backtest_scores_by_product",
        "reserve_backtest_scores",
        ["product", "run_id"],
        unique=False,
    )
    op.create_table(
        "reserve_backtest_withheld",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("origin", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "reserve_backtest_withheld_by_product",
        "reserve_backtest_withheld",
        ["product", "run_id"],
        unique=False,
    )
    op.create_table(
        "simple_reserves",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("reserve", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("left_out", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "simple_reserves_by_product", "simple_reserves", ["product", "run_id"], unique=False
    )

    op.execute("""\
CREATE VIEW latest_simple_reserves AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.method AS method,
    l.cost_expected AS cost_expected,
    l.reserve AS reserve,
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
CROSS JOIN simple_reserves t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
UNION ALL
SELECT r.as_of, r.version, t.* FROM (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products ORDER BY r.as_of DESC, r.version DESC LIMIT 1
) r
JOIN simple_reserves t ON t.run_id = r.run_id AND t.product IS NULL
) l""")
    op.execute("""\
CREATE VIEW latest_cost_by_age AS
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
    t.currency AS currency
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN cost_by_age t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_reserve_backtest AS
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
    l.currency AS currency
FROM (
    SELECT s.*, r.as_of, r.version,
        RANK() OVER (PARTITION BY s.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM reserve_backtest_cases s JOIN runs r ON r.run_id = s.run_id
    WHERE s.product IS NOT NULL OR r.all_products
) l
WHERE l.recency = 1""")
    op.execute("""\
CREATE VIEW latest_reserve_backtest_scores AS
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
    l.currency AS currency
FROM (
    SELECT s.*, r.as_of, r.version,
        RANK() OVER (PARTITION BY s.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM reserve_backtest_scores s JOIN runs r ON r.run_id = s.run_id
    WHERE s.product IS NOT NULL OR r.all_products
) l
WHERE l.recency = 1""")
