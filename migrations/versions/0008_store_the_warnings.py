"""Store the warnings."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    # Replaced in place, a view keeps its grants and the user's own views that rest on it.
    create = "CREATE OR REPLACE "
    if op.get_bind().dialect.name != "postgresql":
        create = "CREATE "
        for name in ["run_health"]:
            op.execute(f"DROP VIEW {name}")

    op.create_table(
        "warnings",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("message", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("withholds", sa.Boolean(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("warnings_by_product", "warnings", ["product", "run_id"], unique=False)

    op.execute("""\
CREATE VIEW latest_warnings AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.kind AS kind,
    l.message AS message,
    l.cost AS cost,
    l.currency AS currency,
    l.withholds AS withholds,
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
CROSS JOIN warnings t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
UNION ALL
SELECT r.as_of, r.version, t.* FROM (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products ORDER BY r.as_of DESC, r.version DESC LIMIT 1
) r
JOIN warnings t ON t.run_id = r.run_id AND t.product IS NULL
) l
ORDER BY l.withholds DESC, ABS(COALESCE(l.cost, 0)) DESC""")
    op.execute(
        create
        + """\
VIEW run_health AS
SELECT
    h.run_id AS run_id,
    h.as_of AS as_of,
    h.version AS version,
    h.kind AS kind,
    h.status AS status,
    h.ended_at AS ended_at,
    h.all_products AS all_products,
    h.products AS products,
    h.withheld_products AS withheld_products,
    h.withheld AS withheld,
    h.alerts AS alerts,
    h.set_aside_rows AS set_aside_rows,
    h.message AS message,
    h.warnings AS warnings,
    h.cost_at_stake AS cost_at_stake,
    h.first_warning AS first_warning
FROM (
SELECT r.run_id, r.as_of, r.version, r.kind, 'published' AS status,
    r.created_at AS ended_at, r.all_products,
    (SELECT COUNT(*) FROM products t WHERE t.run_id = r.run_id) AS products,
    (SELECT COUNT(*) FROM products t WHERE t.run_id = r.run_id AND t.status = 'withheld')
        AS withheld_products,
    (SELECT COUNT(*) FROM notes t WHERE t.run_id = r.run_id AND t.kind = 'withheld')
        AS withheld,
    (SELECT COUNT(*) FROM notes t WHERE t.run_id = r.run_id AND t.kind = 'alert') AS alerts,
    (SELECT COUNT(*) FROM set_aside_rows t WHERE t.run_id = r.run_id) AS set_aside_rows,
    CAST(NULL AS TEXT) AS message,
    (SELECT COUNT(*) FROM warnings t WHERE t.run_id = r.run_id) AS warnings,
    (SELECT SUM(ABS(t.cost)) FROM warnings t WHERE t.run_id = r.run_id) AS cost_at_stake,
    (
        SELECT COALESCE(t.product || ': ', '') || t.message FROM warnings t
        WHERE t.run_id = r.run_id
        ORDER BY t.withholds DESC, ABS(COALESCE(t.cost, 0)) DESC, t.row_order LIMIT 1
    ) AS first_warning
FROM runs r
UNION ALL
SELECT NULL, f.as_of, NULL, f.kind, 'failed', f.failed_at,
    NULL, NULL, NULL, NULL, NULL, NULL, f.message, NULL, NULL, NULL
FROM failed_runs f
) h"""
    )
