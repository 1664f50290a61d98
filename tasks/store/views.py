"""The views for BI tools. None rests on another, so a migration can replace one alone."""

from textwrap import indent

from tasks.store.book_views import BOOK_VIEWS
from tasks.store.bookkeeping import AS_OF, KIND, RUN_ID, VERSION
from tasks.store.columns import PRODUCT, Column
from tasks.store.tables import PERIOD
from tasks.store.view import Selected, View, all_but, named, take

RUN = (RUN_ID, AS_OF, VERSION)
NEWEST_FIRST = "ORDER BY r.as_of DESC, r.version DESC"


def _ranked_products(condition: str = "", products: str = "products") -> str:
    """Each product's forecast runs as `l`, the latest with recency 1.

    A filter on `l.product` reaches inside, because the window is partitioned by it.
    """
    return f"""(
            SELECT p.*, r.as_of, r.version,
                ROW_NUMBER() OVER (PARTITION BY p.product {NEWEST_FIRST}) AS recency
            FROM {products} p JOIN runs r ON r.run_id = p.run_id
            WHERE r.kind = 'forecast'{condition}
        ) l"""


def _latest_rows(table: str, condition: str = "", products: str = "products") -> str:
    """The table's rows, as `t`, of each product's latest run. CROSS JOIN fixes SQLite's order."""
    return f"""
        {_ranked_products(products=products)}
        CROSS JOIN {table} t
        WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id{condition}"""


def _latest(
    name: str, table: str, description: str, condition: str = "", products: str = "products"
) -> View:
    selected = (*take("l", *RUN, PRODUCT), *take("t", *all_but(table, "product")), IS_CURRENT)
    return View(name, description, selected, _latest_rows(table, condition, products))


def _latest_with_company(name: str, table: str, description: str, order: str = "") -> View:
    source = f"""
        (
        SELECT l.as_of, l.version, t.* FROM {_latest_rows(table).strip()}
        UNION ALL
        SELECT r.as_of, r.version, t.* FROM {LATEST_OF_ALL.strip()}
        JOIN {table} t ON t.run_id = r.run_id AND t.product IS NULL
        ) l{order}"""
    return View(name, description, (*take("l", *RUN, *all_but(table)), IS_CURRENT), source)


def _latest_backtest(name: str, table: str, description: str) -> View:
    """Each product's rows from the latest run that gave it any in this table."""
    source = f"""
        (
            SELECT s.*, r.as_of, r.version,
                RANK() OVER (PARTITION BY s.product {NEWEST_FIRST}) AS recency
            FROM {table} s JOIN runs r ON r.run_id = s.run_id
            WHERE s.product IS NOT NULL OR r.all_products
        ) l
        WHERE l.recency = 1"""
    is_current = (
        f"""NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.all_products AND (n.as_of, n.version) > (l.as_of, l.version)
            AND EXISTS (SELECT 1 FROM {table} s WHERE s.run_id = n.run_id)
    )""",
        Column("is_current", "boolean", "False if a newer backtest of all products lacks it."),
    )
    return View(name, description, (*take("l", *RUN, *all_but(table)), is_current), source)


def _count(table: str, condition: str = "") -> str:
    return f"(SELECT COUNT(*) FROM {table} t WHERE t.run_id = r.run_id{condition})"


def raised_before(as_of: str) -> str:
    """The same alert as `t` and `d` at an earlier month's end. Its window may have moved."""
    return f"""
        SELECT 1 FROM batch_alerts b JOIN runs n ON n.run_id = b.run_id
        LEFT JOIN alert_details e
            ON e.product = b.product AND e.run_id = b.run_id AND e.batch = b.batch
        WHERE b.product = t.product AND n.kind = 'forecast' AND n.is_month_end AND n.as_of < {as_of}
            AND (b.batch = t.batch OR e.window_from <= d.window_to AND e.window_to >= d.window_from
                AND COALESCE(e.part_number, e.mode, '') = COALESCE(d.part_number, d.mode, ''))
    """


LATEST_OF_ALL = f"""
        (
            SELECT r.run_id, r.as_of, r.version FROM runs r
            WHERE r.kind = 'forecast' AND r.all_products {NEWEST_FIRST} LIMIT 1
        ) r"""
# SQLite uses an index for `is_headline = TRUE`, but not for `is_headline` alone.
HEADLINE = "\n            AND l.status = 'ok' AND t.is_headline = TRUE"
FORECAST = all_but("forecasts", "product", "is_headline")
MONTHLY = (*PERIOD, *named("forecasts", "expected", "expected_unsold", "cost_expected"))
CLOCK = named("products", "clock", "convention")
NOT_SUPERSEDED = """NOT EXISTS (
        SELECT 1 FROM runs n WHERE n.kind = 'forecast' AND n.all_products
            AND (n.as_of, n.version) > (l.as_of, l.version)
    )"""
IS_CURRENT: Selected = (
    NOT_SUPERSEDED,
    Column("is_current", "boolean", "False if a newer run of all products lacks this product."),
)
ALWAYS_CURRENT: Selected = (
    "TRUE",
    Column("is_current", "boolean", "Always true, since no older run shows here."),
)
IS_LAST_VERSION: Selected = (
    """NOT EXISTS (
        SELECT 1 FROM products q JOIN runs n ON n.run_id = q.run_id
        WHERE q.product = t.product AND n.kind = 'forecast'
            AND n.as_of = r.as_of AND n.version > r.version
    )""",
    Column("is_last_version", "boolean", "False if the product was rerun for this as-of date."),
)

# A product with complete samples and no cohorts has rows in `life` alone.
WITH_SAMPLES = """(
                SELECT product, run_id FROM products
                UNION ALL SELECT product, run_id FROM life WHERE sample IS NOT NULL
            )"""

# A withheld product may have no `actuals` at all, which must not read as no failures.
HAS_ACTUALS = """ AND p.clock = 'dates' AND (p.status = 'ok' OR EXISTS (
                SELECT 1 FROM actuals a WHERE a.product = p.product AND a.run_id = p.run_id
            ))"""
SCORED = f"""
        (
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
        FROM {_ranked_products(HAS_ACTUALS)}
        CROSS JOIN products s CROSS JOIN runs o CROSS JOIN forecasts f
        WHERE l.recency = 1 AND s.product = l.product
            AND o.run_id = s.run_id AND o.kind = 'forecast' AND o.is_month_end
            AND f.product = s.product AND f.run_id = s.run_id
            AND f.is_headline = TRUE AND f.period_end IS NOT NULL
        ) t
        JOIN runs r ON r.run_id = t.run_id"""

HEALTH = f"""
        (
        SELECT r.run_id, r.as_of, r.version, r.kind, 'published' AS status,
            r.created_at AS ended_at, r.all_products,
            {_count("products")} AS products,
            {_count("products", " AND t.status = 'withheld'")}
                AS withheld_products,
            {_count("notes", " AND t.kind = 'withheld'")}
                AS withheld,
            {_count("notes", " AND t.kind = 'alert'")} AS alerts,
            {_count("set_aside_rows")} AS set_aside_rows,
            CAST(NULL AS TEXT) AS message,
            {_count("warnings")} AS warnings,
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

_VIEWS = (
    View(
        "latest_forecast",
        "The headline forecast of each product's latest run. A withheld product has no rows.",
        (*take("l", *RUN, PRODUCT), *take("t", *FORECAST), *take("l", *CLOCK), IS_CURRENT),
        _latest_rows("forecasts", HEADLINE),
    ),
    View(
        "latest_status",
        "One row for each product: whether its latest run gave a forecast, and if not, why.",
        (*take("l", *RUN, *all_but("products")), IS_CURRENT),
        f"\n        {_ranked_products()}\n        WHERE l.recency = 1",
    ),
    View(
        "latest_monthly_expected",
        "One row for each product on the date clock and each month. Current rows are safe to sum.",
        (*take("l", *RUN, PRODUCT, *MONTHLY), IS_CURRENT),
        f"""
        (
        SELECT l.run_id, l.as_of, l.version, l.product,
            {", ".join(f"t.{column.name}" for column in MONTHLY)},
            ROW_NUMBER() OVER (PARTITION BY l.product, t.step) AS nth_level
        FROM {_latest_rows("forecasts", HEADLINE).strip()}
            AND t.scope = 'period' AND t.period_end IS NOT NULL
        ) l
        WHERE l.nth_level = 1""",
    ),
    View(
        "latest_portfolio",
        "Totals over products, with bounds, from the latest forecast run of all products.",
        (*take("r", *RUN), *take("t", *all_but("portfolio"))),
        f"{LATEST_OF_ALL}\n        JOIN portfolio t ON t.run_id = r.run_id",
    ),
    _latest_with_company(
        "latest_warranty_reserve",
        "warranty_reserve",
        "All claims still to be posted. The company's are from the last run of all products.",
    ),
    View(
        "latest_group_reserve",
        "The reserve by product group, and the company's, from the last run of all products.",
        (*take("r", *RUN), *take("t", *all_but("group_reserve")), ALWAYS_CURRENT),
        f"{LATEST_OF_ALL}\n        JOIN group_reserve t ON t.run_id = r.run_id",
    ),
    _latest(
        "latest_product_groups",
        "product_groups",
        "Each product's group, for joins, and how it compares with those whose model it shares.",
    ),
    _latest_with_company(
        "latest_simple_reserves",
        "simple_reserves",
        "The reserve by four simple methods. The company's is from the last run of all products.",
    ),
    _latest_with_company(
        "latest_warnings",
        "warnings",
        "What the checks found in the latest forecast runs: what withholds, and then by money.",
        "\n        ORDER BY l.withholds DESC, ABS(COALESCE(l.cost, 0)) DESC",
    ),
    _latest("latest_reserve_basis", "reserve_basis", "What the reserve holds, and leaves out."),
    *BOOK_VIEWS,
    _latest("latest_accrual_rates", "accrual_rates", "The warranty cost of a unit shipped now."),
    _latest(
        "latest_reserve_cash",
        "reserve_cash",
        "The reserve, by the month of its posting. It holds only current products, so it is safe "
        "to sum.",
        " AND " + indent(NOT_SUPERSEDED, "    ").lstrip(),
    ),
    _latest("latest_cost_by_age", "cost_by_age", "The cost of a claim by age: seen and assumed."),
    _latest("latest_claim_rates", "claim_rates", "Claims by build month and months in service."),
    _latest("latest_parts", "parts", "The claims of each part: to date, and still to come."),
    _latest("latest_modes", "modes", "The claims of each mode: to date, and still to come."),
    _latest("latest_cost_columns", "cost_columns", "Parts, labour and the like: paid and to come."),
    _latest_with_company(
        "latest_recoveries",
        "recoveries",
        "Still to be recovered from suppliers. The company's is from the last run of all products.",
    ),
    _latest("latest_part_recoveries", "part_recoveries", "The same for each part."),
    View(
        "latest_campaigns",
        "The field campaigns, as the last run of all products found them.",
        (*take("r", *RUN), *take("t", *all_but("campaigns"))),
        f"{LATEST_OF_ALL}\n        JOIN campaigns t ON t.run_id = r.run_id",
    ),
    _latest("latest_cohort_forecast", "cohort_forecasts", "Expected failures of each cohort."),
    _latest("latest_mode_forecast", "mode_forecasts", "The forecast of each failure mode."),
    _latest("latest_reserves", "reserves", "Failures and costs over the horizon only, in parts."),
    _latest("latest_effects", "effects", "Declared changes, the rush and the cost trend, sized."),
    _latest("latest_factors", "factors", "The hazard ratio of each value of each factor."),
    _latest("latest_estimates", "estimates", "The sales lag, the unsold units and the usage."),
    _latest("latest_extrapolation", "extrapolation", "The share beyond the oldest age seen."),
    _latest(
        "latest_life",
        "life",
        "Life intervals from each product's latest forecast run.",
        products=WITH_SAMPLES,
    ),
    View(
        "latest_batch_alerts",
        "Batches that the latest forecast run flagged, the largest excess cost first.",
        (
            *take("l", *RUN, PRODUCT),
            *take("t", *all_but("batch_alerts", "product")),
            *take("d", *all_but("alert_details", "product", "batch")),
            (
                f"NOT EXISTS ({raised_before('l.as_of')})",
                Column("is_new", "boolean", "True unless an earlier month's end raised it too."),
            ),
            IS_CURRENT,
        ),
        f"""
        {_ranked_products()}
        CROSS JOIN batch_alerts t
        LEFT JOIN alert_details d
            ON d.product = t.product AND d.run_id = t.run_id AND d.batch = t.batch
        WHERE l.recency = 1 AND t.product = l.product AND t.run_id = l.run_id
        ORDER BY COALESCE(d.excess_cost, 0) DESC, COALESCE(d.excess_claims, 0) DESC""",
    ),
    View(
        "latest_recall_risk",
        "The latest headline answer for each product, selection, threshold and horizon.",
        (
            *take("l", *RUN, *all_but("recall_answers")),
            *take("t", *all_but("recall_risk", "product", "threshold", "is_headline")),
            *take("d", *all_but("recall_decisions", "product")),
        ),
        f"""
        (
            SELECT a.*, r.as_of, r.version, ROW_NUMBER() OVER (
                PARTITION BY a.product, a.selection, a.threshold, a.horizon
                {NEWEST_FIRST}
            ) AS recency
            FROM recall_answers a JOIN runs r ON r.run_id = a.run_id
        ) l
        LEFT JOIN recall_risk t ON t.product = l.product AND t.run_id = l.run_id AND t.is_headline
        LEFT JOIN recall_decisions d ON d.product = l.product AND d.run_id = l.run_id
        WHERE l.recency = 1""",
    ),
    _latest_backtest(
        "latest_backtest_scores",
        "backtest_scores",
        "Each product's latest backtest. Rows for all together come from a run of all products.",
    ),
    _latest_backtest(
        "latest_reserve_backtest",
        "reserve_backtest_cases",
        "Each product's latest backtest of the reserve: past reserves beside what was paid since.",
    ),
    _latest_backtest(
        "latest_reserve_backtest_scores",
        "reserve_backtest_scores",
        "The sums of those backtests. Rows for all together come from a run of all products.",
    ),
    View(
        "forecast_history",
        "The headline forecast of every forecast run, replaced versions included.",
        (*take("r", *RUN), *take("t", PRODUCT, *FORECAST), *take("p", *CLOCK), IS_LAST_VERSION),
        """
        forecasts t
        JOIN runs r ON r.run_id = t.run_id
        JOIN products p ON p.product = t.product AND p.run_id = t.run_id
        WHERE r.kind = 'forecast' AND t.is_headline = TRUE""",
    ),
    View(
        "forecast_vs_actual",
        "Every headline forecast made at a month's end, beside the failures that followed.",
        (
            *take("r", *RUN),
            *take(
                "t",
                *named("forecasts", "product", "method", "family", "scope", "step"),
                *named("forecasts", "period_start", "period_end", "level"),
                *named("forecasts", "lower", "median", "expected", "upper"),
                Column("actual", "integer", "Failures of the units forecast. Null until known."),
                Column("actual_as_of", "date", "As-of date of the run that counted them."),
            ),
            (
                "CASE WHEN t.period_end <= t.reported_to\n"
                "        THEN t.actual BETWEEN t.lower AND t.upper END",
                Column(
                    "held",
                    "boolean",
                    "True if the bounds hold `actual`. Null until the period is 99% reported.",
                ),
            ),
            IS_LAST_VERSION,
        ),
        SCORED,
    ),
    View(
        "run_health",
        "One row for each run. A failed run has no `run_id`, `version` or counts.",
        take(
            "h",
            *RUN,
            KIND,
            Column("status", "text", "`published` or `failed`."),
            Column("ended_at", "timestamp", "When it was published or failed, in UTC."),
            Column("all_products", "boolean", "False when it was narrowed to some products."),
            Column("products", "integer", "Products in the run."),
            Column("withheld_products", "integer", "Those of them without a forecast."),
            Column("withheld", "integer", "Results withheld: its `notes` of that kind."),
            Column("alerts", "integer", "Alerts raised: its `notes` of that kind."),
            Column("set_aside_rows", "integer", "Bad source rows left out."),
            Column("message", "text", "The error of a failed run."),
            Column("warnings", "integer", "Its rows of the table `warnings`."),
            Column("cost_at_stake", "real", "The sum of their money at stake, which may overlap."),
            Column("first_warning", "text", "The one that ranks first, with its product."),
        ),
        HEALTH,
    ),
)
VIEWS = {view.name: view for view in _VIEWS}
