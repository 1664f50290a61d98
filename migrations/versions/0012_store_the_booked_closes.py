"""Store the booked closes."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    # Replaced in place, a view keeps its grants and the user's own views that rest on it.
    create = "CREATE OR REPLACE "
    if op.get_bind().dialect.name != "postgresql":
        create = "CREATE "
        for name in ["reserve_roll_forward", "group_roll_forward"]:
            op.execute(f"DROP VIEW {name}")

    op.create_table(
        "book_log",
        sa.Column("entry_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("action", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("as_of", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("author", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("recorded_at", sa.DateTime(timezone=True), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("amount", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("undoes", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("accepted", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("provision", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("last_run_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("previous_digest", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("digest", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("entry_id"),
    )
    op.create_table(
        "booked_adjustments",
        sa.Column("entry_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("adjustment_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("amount", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("reason", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("author", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("since", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("age_days", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("entry_id", "row_order"),
    )
    op.create_table(
        "booked_balances",
        sa.Column("entry_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("product_group", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("opening_as_of", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("opening_run_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("scope", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_listed", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("opening", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("paid", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("new_units", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_estimate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("closing", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_claim_rate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_cost_per_claim", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_scope", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_unreserved", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_adjustments", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_unwinding", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_discount_rate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("reserve", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("adjustment", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("current", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("non_current", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("carried", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("current_share", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("discount", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("discount_rate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("recovered", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("recovered_to_date", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("to_recover", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("former_names", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_counted", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("first_shipped", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("posted", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("unpriced_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("claim_price", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("unreserved_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("unreserved_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("reserve_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("claims_per_unit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_per_unit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("campaign_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("campaign_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("entry_id", "row_order"),
    )
    op.create_index("booked_balances_by_product", "booked_balances", ["product"], unique=False)
    op.create_table(
        "booked_journal",
        sa.Column("entry_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("debit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("credit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("text", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("entry_id", "row_order"),
    )
    op.create_table(
        "cost_by_origin",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("origin", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("label", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("paid", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("to_come", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("due_in_1", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("due_in_2", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("due_in_3", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("due_in_6", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("due_in_12", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("due_in_24", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "cost_by_origin_by_product", "cost_by_origin", ["product", "run_id"], unique=False
    )
    op.create_table(
        "cost_triangles",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("cover", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("triangle", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "cost_triangles_by_product", "cost_triangles", ["product", "run_id"], unique=False
    )
    op.create_table(
        "dated_postings",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("period_end", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "dated_postings_by_product", "dated_postings", ["product", "run_id"], unique=False
    )
    op.create_table(
        "prepared_balances",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("product_group", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("opening_as_of", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("opening_run_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("scope", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_listed", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("opening", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("paid", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("new_units", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_estimate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("closing", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_claim_rate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_cost_per_claim", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_scope", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_unreserved", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_adjustments", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_unwinding", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("change_in_discount_rate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("reserve", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("adjustment", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("current", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("non_current", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("carried", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("current_share", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("discount", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("discount_rate", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("recovered", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("recovered_to_date", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("to_recover", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("former_names", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("is_counted", sa.Boolean(), autoincrement=False, nullable=True),
        sa.Column("units", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("first_shipped", sa.Date(), autoincrement=False, nullable=True),
        sa.Column("claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("posted", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("unpriced_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("claim_price", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("unreserved_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("unreserved_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("reserve_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("claims_per_unit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("cost_per_unit", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("campaign_claims", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("campaign_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index("prepared_balances_by_product", "prepared_balances", ["product"], unique=False)
    op.create_table(
        "reserve_details",
        sa.Column("run_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row_order", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("product", sa.Text(), autoincrement=False, nullable=True),
        sa.Column("undiscounted", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("years_ahead", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("beside_triangles", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("unreserved_claims", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("unreserved_cost", sa.Double(), autoincrement=False, nullable=True),
        sa.Column("currency", sa.Text(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("run_id", "row_order"),
    )
    op.create_index(
        "reserve_details_by_product", "reserve_details", ["product", "run_id"], unique=False
    )

    op.execute(
        create
        + """\
VIEW reserve_roll_forward AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.product AS product,
    t.opening_as_of AS opening_as_of,
    t.opening AS opening,
    t.paid AS paid,
    t.new_units AS new_units,
    t.change_in_estimate AS change_in_estimate,
    t.closing AS closing,
    t.change_in_claim_rate AS change_in_claim_rate,
    t.change_in_cost_per_claim AS change_in_cost_per_claim,
    t.change_in_scope AS change_in_scope,
    t.scope AS scope,
    t.currency AS currency,
    t.change_in_unreserved AS change_in_unreserved,
    t.change_in_adjustments AS change_in_adjustments,
    t.change_in_unwinding AS change_in_unwinding,
    t.change_in_discount_rate AS change_in_discount_rate,
    t.modelled AS modelled,
    t.adjustment AS adjustment,
    t.is_booked AS is_booked
FROM (
    SELECT e.run_id, TRUE AS is_booked, COALESCE(b.reserve, 0) AS modelled,
        b.product, b.product_group, b.opening_as_of, b.scope, b.opening, b.paid,
        b.new_units, b.change_in_estimate, b.closing,
        b.change_in_claim_rate, b.change_in_cost_per_claim,
        b.change_in_scope, b.change_in_unreserved,
        b.change_in_adjustments, b.change_in_unwinding,
        b.change_in_discount_rate, b.adjustment, b.currency
    FROM booked_balances b JOIN book_log e ON e.entry_id = b.entry_id
    WHERE b.is_listed AND b.opening_as_of IS NOT NULL AND e.action = 'book'
    AND NOT EXISTS (SELECT 1 FROM book_log u WHERE u.undoes = e.entry_id)
    UNION ALL
    SELECT b.run_id, FALSE, COALESCE(b.reserve, 0),
        b.product, b.product_group, b.opening_as_of, b.scope, b.opening, b.paid,
        b.new_units, b.change_in_estimate, b.closing,
        b.change_in_claim_rate, b.change_in_cost_per_claim,
        b.change_in_scope, b.change_in_unreserved,
        b.change_in_adjustments, b.change_in_unwinding,
        b.change_in_discount_rate, b.adjustment, b.currency
    FROM prepared_balances b WHERE b.is_listed AND b.opening_as_of IS NOT NULL
) t
JOIN runs r ON r.run_id = t.run_id"""
    )
    op.execute(
        create
        + """\
VIEW group_roll_forward AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    CASE WHEN t.product IS NOT NULL
        THEN COALESCE(t.product_group, '(no group)') END AS product_group,
    t.opening_as_of AS opening_as_of,
    SUM(ROUND(100 * t.opening)) / 100.0 AS opening,
    SUM(ROUND(100 * t.paid)) / 100.0 AS paid,
    SUM(ROUND(100 * t.new_units)) / 100.0 AS new_units,
    SUM(ROUND(100 * t.change_in_estimate)) / 100.0 AS change_in_estimate,
    SUM(ROUND(100 * t.closing)) / 100.0 AS closing,
    SUM(ROUND(100 * t.change_in_claim_rate)) / 100.0 AS change_in_claim_rate,
    SUM(ROUND(100 * t.change_in_cost_per_claim)) / 100.0 AS change_in_cost_per_claim,
    SUM(ROUND(100 * t.change_in_scope)) / 100.0 AS change_in_scope,
    t.currency AS currency,
    SUM(ROUND(100 * t.change_in_unreserved)) / 100.0 AS change_in_unreserved,
    SUM(ROUND(100 * t.change_in_adjustments)) / 100.0 AS change_in_adjustments,
    SUM(ROUND(100 * t.change_in_unwinding)) / 100.0 AS change_in_unwinding,
    SUM(ROUND(100 * t.change_in_discount_rate)) / 100.0 AS change_in_discount_rate,
    SUM(ROUND(100 * t.modelled)) / 100.0 AS modelled,
    SUM(ROUND(100 * t.adjustment)) / 100.0 AS adjustment,
    t.is_booked AS is_booked
FROM (
    SELECT e.run_id, TRUE AS is_booked, COALESCE(b.reserve, 0) AS modelled,
        b.product, b.product_group, b.opening_as_of, b.scope, b.opening, b.paid,
        b.new_units, b.change_in_estimate, b.closing,
        b.change_in_claim_rate, b.change_in_cost_per_claim,
        b.change_in_scope, b.change_in_unreserved,
        b.change_in_adjustments, b.change_in_unwinding,
        b.change_in_discount_rate, b.adjustment, b.currency
    FROM booked_balances b JOIN book_log e ON e.entry_id = b.entry_id
    WHERE b.is_listed AND b.opening_as_of IS NOT NULL AND e.action = 'book'
    AND NOT EXISTS (SELECT 1 FROM book_log u WHERE u.undoes = e.entry_id)
    UNION ALL
    SELECT b.run_id, FALSE, COALESCE(b.reserve, 0),
        b.product, b.product_group, b.opening_as_of, b.scope, b.opening, b.paid,
        b.new_units, b.change_in_estimate, b.closing,
        b.change_in_claim_rate, b.change_in_cost_per_claim,
        b.change_in_scope, b.change_in_unreserved,
        b.change_in_adjustments, b.change_in_unwinding,
        b.change_in_discount_rate, b.adjustment, b.currency
    FROM prepared_balances b WHERE b.is_listed AND b.opening_as_of IS NOT NULL
) t
JOIN runs r ON r.run_id = t.run_id
WHERE EXISTS (SELECT 1 FROM group_reserve g WHERE g.run_id = r.run_id)
GROUP BY r.run_id, r.as_of, r.version, t.opening_as_of, t.currency, t.is_booked,
    CASE WHEN t.product IS NOT NULL
THEN COALESCE(t.product_group, '(no group)') END"""
    )
    op.execute("""\
CREATE VIEW booked_closes AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.product AS product,
    COALESCE(t.reserve, 0) AS modelled,
    t.adjustment AS adjustment,
    t.closing AS booked,
    t.current AS current,
    t.non_current AS non_current,
    e.author AS booked_by,
    e.recorded_at AS booked_at,
    e.reason AS accepted_because,
    t.carried AS carried,
    t.to_recover AS to_recover,
    t.product_group AS product_group,
    t.currency AS currency,
    e.entry_id AS entry_id
FROM booked_balances t JOIN book_log e ON e.entry_id = t.entry_id
JOIN runs r ON r.run_id = e.run_id
WHERE e.action = 'book'
    AND NOT EXISTS (SELECT 1 FROM book_log u WHERE u.undoes = e.entry_id)
    AND (t.is_listed OR t.product IS NULL)""")
    op.execute("""\
CREATE VIEW close_adjustments AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.adjustment_id AS adjustment_id,
    t.product AS product,
    t.amount AS amount,
    t.reason AS reason,
    t.author AS author,
    t.since AS since,
    t.age_days AS age_days
FROM booked_adjustments t JOIN book_log e ON e.entry_id = t.entry_id
JOIN runs r ON r.run_id = e.run_id
WHERE e.action = 'book'
    AND NOT EXISTS (SELECT 1 FROM book_log u WHERE u.undoes = e.entry_id)""")
    op.execute("""\
CREATE VIEW journal_entries AS
SELECT
    r.run_id AS run_id,
    r.as_of AS as_of,
    r.version AS version,
    t.account AS account,
    t.debit AS debit,
    t.credit AS credit,
    t.text AS text,
    t.entry_id AS entry_id,
    t.row_order AS row_order
FROM booked_journal t JOIN book_log e ON e.entry_id = t.entry_id
JOIN runs r ON r.run_id = e.run_id
WHERE e.action = 'book'
    AND NOT EXISTS (SELECT 1 FROM book_log u WHERE u.undoes = e.entry_id)""")
