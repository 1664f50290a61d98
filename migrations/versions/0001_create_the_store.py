"""Create the store."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "actuals",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("joined", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("failures", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "actuals_by_product", "actuals", ["product", "run_id", "period_end"], unique=False
    )
    op.create_table(
        "backtest_cases",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("origin", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("horizon", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("level", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("lower", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("median", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("upper", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("actual", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "backtest_cases_by_product", "backtest_cases", ["product", "run_id"], unique=False
    )
    op.create_table(
        "backtest_scores",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("horizon", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("level", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cases", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("coverage", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("below", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("above", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("width", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("score", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("bias", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "backtest_scores_by_product", "backtest_scores", ["product", "run_id"], unique=False
    )
    op.create_table(
        "batch_alerts",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("batch", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("failures", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected_if_typical", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("ratio", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("ratio_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("ratio_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("p_value", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("batch_alerts_by_product", "batch_alerts", ["product", "run_id"], unique=False)
    op.create_table(
        "cohort_forecasts",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("cohort", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("at_risk", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("step", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("period_start", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "cohort_forecasts_by_product", "cohort_forecasts", ["product", "run_id"], unique=False
    )
    op.create_table(
        "failed_runs",
        sa.Column("failure_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("as_of", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("failed_at", sa.DateTime(timezone=True), autoincrement=False, nullable=True),
        sa.Column("message", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("failure_id"),
    )
    op.create_table(
        "fits",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("status", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("log_likelihood", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("aic", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("is_best", sa.Boolean(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("fits_by_product", "fits", ["product", "run_id"], unique=False)
    op.create_table(
        "forecasts",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("scope", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("step", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("period_start", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("level", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("lower", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("median", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("upper", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected_unsold", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_median", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "forecasts_by_product", "forecasts", ["product", "run_id", "is_headline"], unique=False
    )
    op.create_table(
        "inputs",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("records", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("inputs_by_product", "inputs", ["product", "run_id"], unique=False)
    op.create_table(
        "life",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("sample", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("target", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("age", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("level", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("estimate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("recommended", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("extrapolated", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("extrapolation", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("life_by_product", "life", ["product", "run_id"], unique=False)
    op.create_table(
        "lifecore_store",
        sa.Column("store_id", sa.Text(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("store_id"),
    )
    op.create_table(
        "methods",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("status", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("replicates", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("dropped", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("resampling", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("methods_by_product", "methods", ["product", "run_id"], unique=False)
    op.create_table(
        "mode_forecasts",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("scope", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("step", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("period_start", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("level", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("lower", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("median", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("upper", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "mode_forecasts_by_product", "mode_forecasts", ["product", "run_id"], unique=False
    )
    op.create_table(
        "notes",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("message", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("notes_by_product", "notes", ["product", "run_id"], unique=False)
    op.create_table(
        "parameters",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("mode", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("parameter", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("estimate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("standard_error", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("parameters_by_product", "parameters", ["product", "run_id"], unique=False)
    op.create_table(
        "portfolio",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("scope", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("step", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("period_start", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("level", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("lower", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("median", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("upper", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_median", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("products", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("costed_products", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_table(
        "products",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("status", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("clock", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("convention", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("headline_method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("headline_family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("headline_reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("horizon", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("period_length", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cohorts", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("at_risk", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("planned_units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("failures", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("removals", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("oldest_age", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("products_by_product", "products", ["product", "run_id"], unique=False)
    op.create_table(
        "recall_answers",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("selection", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("summary", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("threshold", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("horizon", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("at_risk", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("failures", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expected_if_typical", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("ratio", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("ratio_lower", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("ratio_upper", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("borrowed_shape", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("recall_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("wait_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("recall_cheaper", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "recall_answers_by_product", "recall_answers", ["product", "run_id"], unique=False
    )
    op.create_table(
        "recall_curve",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("threshold", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("probability", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("recall_curve_by_product", "recall_curve", ["product", "run_id"], unique=False)
    op.create_table(
        "recall_risk",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("threshold", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("probability", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("monte_carlo_error", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("expected", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("upper_90", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("upper_95", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("upper_99", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("recall_risk_by_product", "recall_risk", ["product", "run_id"], unique=False)
    op.create_table(
        "recall_timing",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("family", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_headline", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("step", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("period_start", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("probability", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "recall_timing_by_product", "recall_timing", ["product", "run_id"], unique=False
    )
    op.create_table(
        "reserves",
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
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("reserves_by_product", "reserves", ["product", "run_id"], unique=False)
    op.create_table(
        "run_digests",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("table_name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("digest", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "table_name"),
    )
    op.create_table(
        "runs",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("as_of", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("version", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), autoincrement=False, nullable=True),
        sa.Column("seed", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("settings", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("code_version", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("input_hash", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("all_products", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("is_month_end", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("uid", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id"),
        sa.UniqueConstraint("kind", "as_of", "version", name="runs_one_of_each_version"),
    )
    op.create_table(
        "set_aside_rows",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("place", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("content", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "set_aside_rows_by_product", "set_aside_rows", ["product", "run_id"], unique=False
    )
    op.create_table(
        "variance",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("step", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("source", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("variance", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("share", sa.Double(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("variance_by_product", "variance", ["product", "run_id"], unique=False)

    op.execute("""\
CREATE VIEW latest_forecast AS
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
    l.convention AS convention
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN forecasts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
    AND l.status = 'ok' AND t.is_headline = TRUE""")
    op.execute("""\
CREATE VIEW latest_status AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.status AS status,
    l.reason AS reason,
    l.clock AS clock,
    l.convention AS convention,
    l.headline_method AS headline_method,
    l.headline_family AS headline_family,
    l.headline_reason AS headline_reason,
    l.horizon AS horizon,
    l.period_length AS period_length,
    l.cohorts AS cohorts,
    l.units AS units,
    l.at_risk AS at_risk,
    l.planned_units AS planned_units,
    l.failures AS failures,
    l.removals AS removals,
    l.oldest_age AS oldest_age,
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
WHERE l.recency = 1""")
    op.execute("""\
CREATE VIEW latest_monthly_expected AS
SELECT
    l.run_id AS run_id,
    l.as_of AS as_of,
    l.version AS version,
    l.product AS product,
    l.step AS step,
    l.period_start AS period_start,
    l.period_end AS period_end,
    l.expected AS expected,
    l.expected_unsold AS expected_unsold,
    l.cost_expected AS cost_expected,
    NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    ) AS is_current
FROM (
SELECT l.run_id, l.as_of, l.version, l.product,
    t.step, t.period_start, t.period_end, t.expected, t.expected_unsold, t.cost_expected,
    ROW_NUMBER() OVER (PARTITION BY l.product, t.step) AS nth_level
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN forecasts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
    AND l.status = 'ok' AND t.is_headline = TRUE
    AND t.scope = 'period' AND t.period_end IS NOT NULL
) l
WHERE l.nth_level = 1""")
    op.execute("""\
CREATE VIEW latest_portfolio AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.scope AS scope,
    t.step AS step,
    t.period_start AS period_start,
    t.period_end AS period_end,
    t.level AS level,
    t.lower AS lower,
    t.median AS median,
    t.expected AS expected,
    t.upper AS upper,
    t.cost_lower AS cost_lower,
    t.cost_median AS cost_median,
    t.cost_expected AS cost_expected,
    t.cost_upper AS cost_upper,
    t.products AS products,
    t.costed_products AS costed_products
FROM (
    SELECT r.run_id, r.as_of, r.version FROM runs r
    WHERE r.kind = 'forecast' AND r.all_products ORDER BY r.as_of DESC, r.version DESC LIMIT 1
) r
JOIN portfolio t ON t.run_id = r.run_id""")
    op.execute("""\
CREATE VIEW latest_cohort_forecast AS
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
    t.expected AS expected
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN cohort_forecasts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_mode_forecast AS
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
    t.upper AS upper
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN mode_forecasts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_reserves AS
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
    t.cost_upper AS cost_upper
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN reserves t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_life AS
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
    t.extrapolation AS extrapolation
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
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_batch_alerts AS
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
    t.p_value AS p_value
FROM (
    SELECT p.*, r.as_of, r.version,
        ROW_NUMBER() OVER (PARTITION BY p.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM products p JOIN runs r ON r.run_id = p.run_id
    WHERE r.kind = 'forecast'
) l
CROSS JOIN batch_alerts t
WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id""")
    op.execute("""\
CREATE VIEW latest_recall_risk AS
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
    t.upper_99 AS upper_99
FROM (
    SELECT a.*, r.as_of, r.version, ROW_NUMBER() OVER (
        PARTITION BY a.product, a.selection, a.threshold, a.horizon
        ORDER BY r.as_of DESC, r.version DESC
    ) AS recency
    FROM recall_answers a JOIN runs r ON r.run_id = a.run_id
) l
LEFT JOIN recall_risk t ON t.product = l.product AND t.run_id = l.run_id AND t.is_headline
WHERE l.recency = 1""")
    op.execute("""\
CREATE VIEW latest_backtest_scores AS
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
    l.bias AS bias
FROM (
    SELECT s.*, r.as_of, r.version,
        RANK() OVER (PARTITION BY s.product ORDER BY r.as_of DESC, r.version DESC) AS recency
    FROM backtest_scores s JOIN runs r ON r.run_id = s.run_id
    WHERE s.product IS NOT NULL OR r.all_products
) l
WHERE l.recency = 1""")
    op.execute("""\
CREATE VIEW forecast_history AS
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
    t.expected_unsold AS expected_unsold,
    t.cost_lower AS cost_lower,
    t.cost_median AS cost_median,
    t.cost_expected AS cost_expected,
    t.cost_upper AS cost_upper,
    p.clock AS clock,
    p.convention AS convention,
    NOT EXISTS (
        SELECT 1 FROM products q JOIN runs n ON n.run_id = q.run_id
        WHERE q.product = t.product AND n.kind = 'forecast'
            AND n.as_of = r.as_of AND n.version > r.version
    ) AS is_last_version
FROM forecasts t
JOIN runs r ON r.run_id = t.run_id
JOIN products p ON p.product = t.product AND p.run_id = t.run_id
WHERE r.kind = 'forecast' AND t.is_headline = TRUE""")
    op.execute("""\
CREATE VIEW forecast_vs_actual AS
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
    t.actual BETWEEN t.lower AND t.upper AS held,
    NOT EXISTS (
        SELECT 1 FROM products q JOIN runs n ON n.run_id = q.run_id
        WHERE q.product = t.product AND n.kind = 'forecast'
            AND n.as_of = r.as_of AND n.version > r.version
    ) AS is_last_version
FROM (
SELECT l.product, f.run_id, f.method, f.family, f.scope, f.step, f.period_start,
    f.period_end, f.level, f.lower, f.median, f.expected, f.upper, l.as_of AS actual_as_of,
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
    op.execute("""\
CREATE VIEW run_health AS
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
    h.message AS message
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
    CAST(NULL AS TEXT) AS message
FROM runs r
UNION ALL
SELECT NULL, f.as_of, NULL, f.kind, 'failed', f.failed_at,
    NULL, NULL, NULL, NULL, NULL, NULL, f.message
FROM failed_runs f
) h""")
