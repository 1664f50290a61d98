"""Store charts and reporting dates."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "nevada_cells",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("entered", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_start", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("cohort_age", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("age_from", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("age_to", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("failures", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("nevada_cells_by_product", "nevada_cells", ["product", "run_id"], unique=False)
    op.create_table(
        "probability_plots",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("sample", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("age", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("share_failed", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("observed_from", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "probability_plots_by_product", "probability_plots", ["product", "run_id"], unique=False
    )
    op.create_table(
        "reporting_dates",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("reported_to", sa.Date(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "reporting_dates_by_product", "reporting_dates", ["product", "run_id"], unique=False
    )

    # Replaced in place, the view keeps its grants and the user's own views that rest on it.
    in_place = op.get_bind().dialect.name == "postgresql"
    if not in_place:
        op.execute("DROP VIEW forecast_vs_actual")
    op.execute(f"""\
{"CREATE OR REPLACE" if in_place else "CREATE"} VIEW forecast_vs_actual AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.product AS product,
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
    t.actual AS actual,
    t.actual_as_of AS actual_as_of,
    CASE WHEN t.period_end <= t.reported_to
        THEN t.actual BETWEEN t.lower AND t.upper END AS held,
    NOT EXISTS (
        SELECT 1 FROM products q JOIN runs n ON n.run_id = q.run_id
        WHERE q.product = t.product AND n.kind = 'forecast'
            AND n.as_of = r.as_of AND n.version > r.version
    ) AS is_last_version
FROM (
SELECT l.product, f.run_id, f.method, f.family, f.scope, f.step, f.period_start,
    f.period_end, f.level, f.lower, f.median, f.expected, f.upper, l.as_of AS actual_as_of,
    COALESCE((
        SELECT g.reported_to FROM reporting_dates g
        WHERE g.product = l.product AND g.run_id = l.run_id
    ), l.as_of) AS reported_to,
    CASE WHEN f.period_end <= l.as_of THEN CAST(SUM((
        SELECT COALESCE(SUM(a.failures), 0) FROM actuals a
        WHERE a.product = l.product AND a.run_id = l.run_id AND a.period_end = f.period_end
            AND (a.joined <= o.as_of OR s.planned_units > 0)
    )) OVER (
        PARTITION BY l.product, f.run_id, f.level,
            CASE WHEN f.scope = 'period' THEN f.step ELSE 0 END
        ORDER BY f.step
    ) AS BIGINT) END AS actual
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast' AND p.clock = 'dates' AND (p.status = 'ok' OR EXISTS (
        SELECT 1 FROM actuals a WHERE a.product = p.product AND a.run_id = p.run_id
    ))
) l
CROSS JOIN products s CROSS JOIN runs o CROSS JOIN forecasts f
WHERE l.recency = 1 AND s.product = l.product
    AND o.run_id = s.run_id AND o.kind = 'forecast' AND o.is_month_end
    AND f.product = s.product AND f.run_id = s.run_id
    AND f.is_headline = TRUE AND f.period_end IS NOT NULL
) t
JOIN runs r ON r.run_id = t.run_id""")
