"""The views of the reserve's movement, by product and by group, for BI tools.

They follow from what each close stored, so they stay right when either is run again or out of
order. Their formulas are those of `lifecore.reserving.roll_forward`, called on SQL in place of
numbers, and a test holds their rows against that module's.
"""

from dataclasses import dataclass
from typing import Any

from lifecore.reserving.by_group import NO_GROUP
from lifecore.reserving.roll_forward import Balance, accrued, extra_campaigns, extra_claims, paid
from tasks.store.bookkeeping import AS_OF, RUN_ID, VERSION
from tasks.store.close_tables import GROUP_OR_COMPANY, OR_COMPANY
from tasks.store.columns import CURRENCY, Column
from tasks.store.view import Selected, View, take


@dataclass(frozen=True)
class _Sql:
    """A number in a query. Arithmetic on it writes the SQL that does that arithmetic."""

    text: str
    is_sum: bool = False

    def __add__(self, other: "_Sql") -> "_Sql":
        return _Sql(f"{self.text} + {other.text}", is_sum=True)

    def __sub__(self, other: "_Sql") -> "_Sql":
        return _Sql(f"{self.text} - {other}", is_sum=True)

    def __mul__(self, other: "_Sql") -> "_Sql":
        return _Sql(f"{self} * {other}")

    def __str__(self) -> str:
        return f"({self.text})" if self.is_sum else self.text


def _columns(sql: str, *names: str) -> dict[str, Any]:
    return {name: _Sql(sql.format(name)) for name in names}


_TOTALS = ("units", "claims", "posted", "unpriced_claims", "reserve_claims")
_OF_CAMPAIGNS = ("campaign_claims", "campaign_cost")
_OPENING = Balance(
    **_columns("COALESCE(a.{}, 0)", *_TOTALS), **_columns("COALESCE(d.{}, 0)", *_OF_CAMPAIGNS)
)
_CLOSING = Balance(
    **_columns("b.{}", *_TOTALS),
    **_columns("COALESCE(b.{}, 0)", "claim_price"),
    **_columns("COALESCE(e.{}, 0)", *_OF_CAMPAIGNS),
    **_columns("COALESCE(c.{}, 0)", "claims_per_unit", "cost_per_unit"),
)
CLOSES = """
            SELECT r.run_id, r.as_of, r.version FROM runs r
            WHERE r.kind = 'forecast' AND r.all_products AND r.is_month_end
                AND EXISTS (SELECT 1 FROM reserve_basis b WHERE b.run_id = r.run_id)
                AND NOT EXISTS (
                    SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
                        AND n.as_of = r.as_of AND n.version > r.version
                )
"""
_ESTIMATE = "t.closing - t.opening + t.paid - t.new_units"
_MONEY = {
    "opening": ("t.opening", "The reserve at the close before."),
    "paid": ("t.paid", "Net postings on known units since then."),
    "new_units": ("t.new_units", "The units shipped since then, at this close's accrual rate."),
    "change_in_estimate": (_ESTIMATE, "Closing − opening + paid − new units."),
    "closing": ("t.closing", "The reserve at this close."),
    "change_in_claim_rate": ("t.in_rate", "Its part due to more claims, and to campaigns."),
    "change_in_cost_per_claim": (
        f"{_ESTIMATE}\n        - t.in_rate - t.in_scope",
        "Its part due to what a claim costs.",
    ),
    "change_in_scope": ("t.in_scope", "Its part due to a product that is brought in or left out."),
}
_SUMS = """SUM(opening),
            SUM(closing), SUM(paid), SUM(new_units), SUM(in_rate), SUM(in_scope)"""
_OPENED = Column("opening_as_of", "date", "The as-of date of the close before.")
_MOVED = f"""
        WITH closes AS ({CLOSES}        ), pairs AS (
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
                ROUND(100 * {paid(_OPENING, _CLOSING)}) AS paid,
                ROUND(100 * {accrued(_OPENING, _CLOSING)}) AS new_units,
                ROUND(100 * {extra_claims(_OPENING, _CLOSING)} * COALESCE(
                    a.reserve / NULLIF(a.reserve_claims, 0),
                    b.reserve / NULLIF(b.reserve_claims, 0), 0
                )) + ROUND(100 * {extra_campaigns(_OPENING, _CLOSING)}) AS in_rate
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
        )"""
"""Each product's lines, in cents, as `moved`."""


def roll_forward() -> View:
    source = f"""
        ({_MOVED}
        SELECT * FROM moved
        UNION ALL
        SELECT run_id, as_of, version, opening_as_of, NULL, MAX(currency), NULL, {_SUMS}
        FROM moved GROUP BY run_id, as_of, version, opening_as_of
        ) t"""
    scope = Column("scope", "text", "`brought in` or `left out`, if only one close has a reserve.")
    return View(
        "reserve_roll_forward",
        "The movement of the reserve. A close is the last run of all products for a month's end.",
        (*_lines(OR_COMPANY), *take("t", scope, CURRENCY)),
        source,
    )


def group_roll_forward() -> View:
    """Follows `movement_by_group`: a product is in its group of the later close that holds it."""
    source = f"""
        ({_MOVED}, grouped AS (
            SELECT m.*, COALESCE(g.product_group, '{NO_GROUP}') AS product_group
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
        SELECT run_id, as_of, version, opening_as_of, NULL, MAX(currency), {_SUMS}
        FROM grouped GROUP BY run_id, as_of, version, opening_as_of
        ) t"""
    return View(
        "group_roll_forward",
        "The same by product group. Each product counts wholly in its group at the later close.",
        (*_lines(GROUP_OR_COMPANY), *take("t", CURRENCY)),
        source,
    )


def _lines(label: Column) -> tuple[Selected, ...]:
    return (
        *take("t", RUN_ID, AS_OF, VERSION, label, _OPENED),
        *((f"({sql}) / 100.0", Column(n, "real", text)) for n, (sql, text) in _MONEY.items()),
    )
