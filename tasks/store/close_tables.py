"""The tables of the month-end close. `TABLES` holds them with the others."""

from lifecore.names import DUE_WITHIN
from lifecore.reserving.by_group import NO_GROUP
from tasks.store.columns import COSTS, COUNTS, CURRENCY, LEVEL, PRODUCT, Column, Table

OR_COMPANY = Column("product", "text", "The product. Null for the company.")
_LEFT_OUT = Column("left_out", "text", "In the company's rows, the products that they do not hold.")
_RESERVE = (
    OR_COMPANY,
    Column(
        "part",
        "text",
        "`unreported` (already failed) and `future`; where a book has them `pending`, `goodwill` "
        "and `campaigns`; and `total`, the sum of those.",
    ),
    *COUNTS,
    *COSTS,
    CURRENCY,
    _LEFT_OUT,
)
GROUP_OR_COMPANY = Column(
    "product_group",
    "text",
    f"The group, or `{NO_GROUP}` for the products without one. Null for the company.",
)
_GROUP_RESERVE = (
    GROUP_OR_COMPANY,
    *_RESERVE[1:-1],
    Column("left_out", "text", "Its products that the figures do not hold."),
)
_EXTRAPOLATED = Column("extrapolated_share", "real", "Share of the reserve at ages never seen.")
_OF_A_CAUSE = (
    Column("claims", "integer", "Claims to date."),
    Column("cost", "real", "Their net cost."),
    Column("claims_to_come", "real", "Its share of the claims of the reserve."),
    Column("cost_to_come", "real", "Its share of the reserve."),
    CURRENCY,
)
_RECOVERED = (
    Column("cost_to_date", "real", "Recovered so far."),
    Column("cost_on_past_claims", "real", "Still to be recovered on the claims on record."),
    Column("cost_on_future_claims", "real", "To be recovered on the claims to come."),
    Column("cost_expected", "real", "The sum of those two: all that is still to be recovered."),
    CURRENCY,
)
_METHOD = Column(
    "method", "text", "The reserve's own method, such as `adaptive`, or one of the simple methods."
)
_IS_HEADLINE = Column("is_headline", "boolean", "True for the reserve that would have been booked.")
_ORIGIN = Column("origin", "date", "The month's end that was replayed.")

_PER_NEW_UNIT = (
    Column("cost_per_new_unit", "real", "What a unit shipped now would cost in all that cover."),
    Column("cost_per_new_unit_lower", "real", "Lower bound of the mean of many such units."),
    Column("cost_per_new_unit_upper", "real", "Upper bound of that mean."),
    Column("present_cost_per_new_unit", "real", "The same under today's cover: the accrual rate."),
    Column("present_cost_per_new_unit_lower", "real", "Its lower bound."),
    Column("present_cost_per_new_unit_upper", "real", "Its upper bound."),
    Column("new_unit_extrapolated_share", "real", "Share of the first cost at ages never seen."),
)
PER_NEW_UNIT = tuple(column.name for column in _PER_NEW_UNIT)
SPARES = Table(
    "spares",
    "The demand for each part over the horizon.",
    Column("product", "text", "The product. Null for the part's total over products."),
    Column("part_number", "text", "The part."),
    Column("expected", "real", "The expected repairs that use it."),
    Column("stock", "integer", "The fewest that are enough with the chance `level`."),
    Column("level", "real", "That chance. It is one-sided."),
    Column("goodwill", "real", "The expected repairs that are goodwill."),
    Column("campaigns", "real", "Those that are the work of campaigns."),
    Column("extrapolated_share", "real", "Share of `expected` at ages never seen."),
    Column("unassigned", "real", "Further repairs on its products, for which no part is known."),
    Column("left_out", "text", "In a total, the products that it does not hold."),
)
PLANNING_TABLES = (
    Table("what_if", "The reserve under another cover.", *_RESERVE, _EXTRAPOLATED),
    Table("group_what_if", "The same by product group.", *_GROUP_RESERVE),
    Table("cover_price", "The cost of a new unit under it.", OR_COMPANY, LEVEL, *_PER_NEW_UNIT),
    Table("group_cover_price", "The same by group.", GROUP_OR_COMPANY, LEVEL, *_PER_NEW_UNIT),
    SPARES,
    Table(
        "spares_basis",
        "One row for each product: what its demand holds. A withheld one has only its name.",
        PRODUCT,
        Column("expected", "real", "The expected repairs, whatever their part."),
        Column("unassigned", "real", "Those of them for which no part is known."),
        Column("period_end", "date", "The last day of a horizon of some months."),
        Column("period_length", "real", "On the age clock, the length of each of its periods."),
        Column("planned_units", "integer", "The units of its sales plan."),
        Column("repeat_claims", "integer", "Repeat claims so far, which the demand leaves out."),
        Column("has_usage_limit", "boolean", "True if usage may end a unit's cover."),
    ),
)
"""These are worked out on request, and are never stored."""
CLOSE_TABLES = (
    Table(
        "warranty_reserve",
        "All claims still to be posted on the units shipped, to the end of their cover.",
        *_RESERVE,
    ),
    Table(
        "group_reserve",
        "The reserve by product group. Only for a run of all products, of which some have a group.",
        *_GROUP_RESERVE,
    ),
    Table(
        "product_groups",
        "One row for each product that has a group, or shares a model with others.",
        PRODUCT,
        Column("product_group", "text", "Its group. Null if it has none."),
        Column("shared_model", "text", "The group or pool whose model it shares. Null if none."),
        Column("rate_ratio", "real", "Its claim rate over that of the group or pool."),
        Column("rate_ratio_lower", "real", "Lower end of that ratio's 90% interval."),
        Column("rate_ratio_upper", "real", "Upper end of that ratio's 90% interval."),
        Column("price_ratio", "real", "Its cost of a claim over that of the group or pool."),
    ),
    Table(
        "reserve_basis",
        "One row for each product: its reserve or why it has none, and what was posted so far.",
        PRODUCT,
        Column("reserve", "real", "The expected cost. Null if the total leaves it out."),
        Column("reason", "text", "Why it is left out."),
        Column("reserve_claims", "real", "The expected claims."),
        _EXTRAPOLATED,
        Column("units", "integer", "Units shipped."),
        Column("first_shipped", "date", "When the first of them came on record."),
        Column("claims", "integer", "Claims posted on known units, all repeat claims too."),
        Column("posted", "real", "Their net cost, as far as they state one."),
        Column("unpriced_claims", "integer", "Those of them that state none."),
        Column("claim_price", "real", "What each of those is taken to cost: `cost_per_claim`."),
        Column("repeat_claims", "integer", "Repeat claims that the forecasts leave out."),
        Column("repeat_cost", "real", "Their net cost."),
        CURRENCY,
    ),
    Table(
        "reserve_details",
        "One row for each product, with what the roll-forward and the auditor's sheets add to it.",
        PRODUCT,
        Column("undiscounted", "real", "The reserve before any discount. Null if it has none."),
        Column("years_ahead", "real", "Mean years for which a trend in prices acts on it."),
        Column("beside_triangles", "real", "What each simple method takes over from it as it is."),
        Column("unreserved_claims", "integer", "Posted claims of kinds that no reserve holds."),
        Column("unreserved_cost", "real", "Their net cost."),
        CURRENCY,
    ),
    Table(
        "dated_postings",
        "Each product's units and claims by when they came on record: by day for the last months, "
        "and by month before those.",
        PRODUCT,
        Column("period_end", "date", "The day, or the last day of the month."),
        Column("units", "integer", "Units shipped."),
        Column("claims", "integer", "Claims first posted, but for repeats that are left out."),
        Column("cost", "real", "Their net cost as it now stands."),
        CURRENCY,
    ),
    Table(
        "cost_by_origin",
        "The undiscounted cost of the ordinary claims inside cover, by build month and by part.",
        PRODUCT,
        Column("origin", "text", "`build_month`; and `part_number`, or without any `mode`."),
        Column("label", "text", "The month, like 2025-03, the part or the mode. Null if unnamed."),
        Column("units", "integer", "The units of that month, or else of the product."),
        Column("paid", "real", "Posted so far."),
        Column("to_come", "real", "Still to be posted, with the claims that are pending."),
        *(
            Column(name, "real", f"Of that, what is due by the end of month {months} from now.")
            for months, name in DUE_WITHIN.items()
        ),
        CURRENCY,
    ),
    Table(
        "cost_triangles",
        "The triangles behind the simple methods: one row for each product and cover.",
        PRODUCT,
        Column("cover", "text", "The parts whose own cover it is. Null for the unit's."),
        Column(
            "triangle",
            "text",
            "JSON. `paid` has each month of entry's costs by development month. `recorded` and "
            "`outstanding` have each development month's unit-months.",
        ),
        CURRENCY,
    ),
    Table(
        "campaign_basis",
        "All work under each product's campaigns: posted, pending and to come.",
        PRODUCT,
        Column("campaign_claims", "real", "Its claims."),
        Column("campaign_cost", "real", "Their cost. The roll-forward shows how it has changed."),
        CURRENCY,
    ),
    Table(
        "accrual_rates",
        "What a unit that is shipped now is expected to claim in all its cover.",
        PRODUCT,
        Column("claims_per_unit", "real", "Expected claims."),
        Column("cost_per_unit", "real", "Expected cost. Null when no cost is known."),
        Column("cost_lower", "real", "Lower end of its 90% interval."),
        Column("cost_upper", "real", "Upper end of its 90% interval."),
        CURRENCY,
    ),
    Table(
        "reserve_cash",
        "The reserve before any discount, by the month in which it is expected to be posted.",
        PRODUCT,
        Column("period_end", "date", "Last day of the month."),
        Column("claims", "real", "Expected claims."),
        Column("cost", "real", "Expected cost."),
        CURRENCY,
    ),
    Table(
        "simple_reserves",
        "The reserve by four simple methods. One that cannot be worked out has no row.",
        OR_COMPANY,
        Column(
            "method", "text", "`additive`, `chain-ladder`, `bornhuetter-ferguson` or `run-rate`."
        ),
        Column("cost_expected", "real", "The reserve by that method."),
        Column("reserve", "real", "The reserve to book, for the same products."),
        CURRENCY,
        _LEFT_OUT,
    ),
    Table(
        "cost_by_age",
        "What a claim has cost at each age, and what the model assumes, at today's prices.",
        PRODUCT,
        Column("mode", "text", "The failure mode. Null for all modes together."),
        Column("age_from", "real", "Start of the band of age: months on the date clock."),
        Column("age_to", "real", "End of the band."),
        Column("claims", "integer", "Claims with a cost that were seen in the band."),
        Column("cost_seen", "real", "Their mean cost at today's prices. Null with no claims."),
        Column("cost_assumed", "real", "The mean cost that the model gives a claim at that age."),
        Column("cost_lower", "real", "Lower end of that mean's 90% interval."),
        Column("cost_upper", "real", "Upper end of that mean's 90% interval."),
        Column("is_extrapolated", "boolean", "True past the oldest age seen."),
        CURRENCY,
    ),
    Table(
        "claim_rates",
        "The claims of each build month's units, from entry into service up to each age.",
        PRODUCT,
        Column("built", "date", "First day of the month of build, or else shipment or entry."),
        Column("months_in_service", "integer", "The age."),
        Column("units", "integer", "Units of that month."),
        Column("claims_per_1000", "real", "Claims up to that age, for 1,000 units."),
        Column("cost_per_unit", "real", "Their cost, for one unit."),
        Column("is_projected", "boolean", "True if it holds claims that are still to come."),
        CURRENCY,
    ),
    Table(
        "parts",
        "The claims of each part, the most costly first.",
        PRODUCT,
        Column("part_number", "text", "The part. Null for the claims that name none."),
        Column("mode", "text", "The failure mode of most of its claims."),
        *_OF_A_CAUSE,
    ),
    Table(
        "modes",
        "The claims of each failure mode, the most costly first.",
        PRODUCT,
        Column("mode", "text", "Null for the claims that name none."),
        *_OF_A_CAUSE,
    ),
    Table(
        "cost_columns",
        "The cost of claims by the source's own columns, such as parts and labour.",
        PRODUCT,
        Column("cost_column", "text", "One of the columns that add up to a claim's cost."),
        Column("cost", "real", "The net cost to date."),
        Column("cost_to_come", "real", "Its share of the reserve."),
        CURRENCY,
    ),
    Table(
        "recoveries",
        "What suppliers have repaid, and will still repay. It is never set against the reserve.",
        OR_COMPANY,
        *_RECOVERED,
    ),
    Table(
        "part_recoveries",
        "The same for each part, the largest sum to come first.",
        PRODUCT,
        Column("part_number", "text", "The part. Null where the repayments name none."),
        Column("mode", "text", "The failure mode."),
        Column("rate", "real", "The share repaid, of the cost columns in which suppliers repay."),
        *_RECOVERED,
    ),
    Table(
        "campaigns",
        "The field campaigns that have been announced, over all products that have a reserve.",
        Column("code", "text", "The campaign's code."),
        Column("units", "integer", "The units that it reaches."),
        Column("done", "integer", "Its approved claims."),
        Column("cost_to_date", "real", "Their net cost."),
        Column("cost_pending", "real", "Its share of the reserve's part `pending`."),
        Column("cost_expected", "real", "Its share of the reserve's part `campaigns`."),
        Column("cost_lower", "real", "Lower end of that share's 90% interval."),
        Column("cost_upper", "real", "Upper end of that share's 90% interval."),
        CURRENCY,
    ),
    Table(
        "reconciliation",
        "What became of the source's lines known on the as-of date. Only for all products.",
        Column("source_table", "text", "The table of the source."),
        Column("step", "text", "`read`, and then the steps that add up to it."),
        Column("lines", "integer", "Lines or rows."),
        Column("count", "integer", "Units, failures or claims."),
        Column("cost", "real", "Their net cost."),
        CURRENCY,
    ),
    Table(
        "reserve_backtest_cases",
        "Past reserves beside what was paid since, on the units that had been shipped.",
        PRODUCT,
        _ORIGIN,
        _METHOD,
        Column("months", "integer", "The months that have passed since. The costs are for those."),
        Column("cost_expected", "real", "The part of the reserve that was due to be posted."),
        Column("cost_lower", "real", "Lower end of its 90% interval. Null for a simple method."),
        Column("cost_upper", "real", "Upper end of its 90% interval. Null for a simple method."),
        Column("cost_actual", "real", "What was posted on those units, inside their cover."),
        Column(
            "unpriced_claims", "integer", "Claims on those units with no cost or `cost_per_claim`."
        ),
        Column("reserve", "real", "The whole reserve, to the end of cover."),
        _IS_HEADLINE,
        CURRENCY,
    ),
    Table(
        "reserve_backtest_withheld",
        "The past dates that a backtest of the reserve could not score.",
        PRODUCT,
        _ORIGIN,
        Column("reason", "text", "Why not."),
    ),
    Table(
        "reserve_backtest_scores",
        "How each method's past reserves compare with what was paid, over all replayed dates.",
        Column("product", "text", "The product. Null for all together."),
        _METHOD,
        _IS_HEADLINE,
        Column("cases", "integer", "Number of reserves scored."),
        Column("held", "integer", "Those whose 90% interval held. Null for a simple method."),
        Column("cost_expected", "real", "Sum of the cases' `cost_expected`."),
        Column("cost_actual", "real", "Sum of the cases' `cost_actual`."),
        Column("bias", "real", "The first sum over the second, less 1. Above 0, it ran high."),
        Column("error", "real", "Sum of the cases' absolute errors, over `cost_actual`."),
        CURRENCY,
    ),
)
