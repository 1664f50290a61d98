"""Store campaigns, recoveries and cost columns."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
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
