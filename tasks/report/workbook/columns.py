"""The columns of the close's sheets. People's scripts rely on these headings and their order."""

from lifecore.reserving.simple_methods import SIMPLE_METHODS
from tasks.report.xlsx.sheet import MONEY, MONTH, NUMBER, PERCENT, TEXT, WHOLE

PRODUCT = {"product": ("Product", TEXT)}
GROUP = {"product_group": ("Group", TEXT)}
IN_GROUP = {
    "shared_model": ("Shares the model of", TEXT),
    "rate_ratio": ("Claim rate ratio", NUMBER),
    "rate_ratio_lower": ("Lower 90% bound", NUMBER),
    "rate_ratio_upper": ("Upper 90% bound", NUMBER),
    "price_ratio": ("Cost per claim ratio", NUMBER),
}
OF_A_CAUSE = {
    "mode": ("Mode", TEXT),
    "claims": ("Claims to date", WHOLE),
    "cost": ("Cost to date", MONEY),
    "claims_to_come": ("Claims to come", NUMBER),
    "cost_to_come": ("Cost to come", MONEY),
}
WARNINGS = {"kind": ("Kind", TEXT), "cost": ("At stake", MONEY), "message": ("Warning", TEXT)}
RESERVE = {
    "part": ("Part", TEXT),
    "level": ("Level", PERCENT),
    "cost_expected": ("Expected cost", MONEY),
    "cost_lower": ("Lower bound", MONEY),
    "cost_upper": ("Upper bound", MONEY),
    "expected": ("Expected claims", NUMBER),
}
ACCRUALS = {
    "cost_per_unit": ("Cost per unit", MONEY),
    "cost_lower": ("Lower 90% bound", MONEY),
    "cost_upper": ("Upper 90% bound", MONEY),
    "claims_per_unit": ("Claims per unit", "0.0000"),
}
SIMPLE = {
    **{name: (name.capitalize(), MONEY) for name in ("reserve", *SIMPLE_METHODS)},
    "left_out": ("Left out", TEXT),
}
CASH = {"period_end": ("Month", MONTH), "cost": ("Cost", MONEY), "claims": ("Claims", NUMBER)}
RATES = {
    "built": ("Built", MONTH),
    "months_in_service": ("Months in service", WHOLE),
    "units": ("Units", WHOLE),
    "claims_per_1000": ("Claims per 1,000", NUMBER),
    "cost_per_unit": ("Cost per unit", MONEY),
    "is_projected": ("Projected", TEXT),
}
ALERTS = {
    "batch": ("Batch", TEXT),
    "is_new": ("New", TEXT),
    "failures": ("Claims to date", WHOLE),
    "expected_if_typical": ("If typical", NUMBER),
    "ratio": ("Ratio", NUMBER),
    "excess_claims": ("Excess claims to come", NUMBER),
    "excess_cost": ("Excess cost to come", MONEY),
}
COST_COLUMNS = {
    "cost_column": ("Kind of cost", TEXT),
    "cost": ("Cost to date", MONEY),
    "cost_to_come": ("Cost to come", MONEY),
}
CAMPAIGNS = {
    "code": ("Campaign", TEXT),
    "units": ("Units", WHOLE),
    "done": ("Done", WHOLE),
    "cost_to_date": ("Cost to date", MONEY),
    "cost_pending": ("Pending", MONEY),
    "cost_expected": ("Cost to come", MONEY),
    "cost_lower": ("Lower 90% bound", MONEY),
    "cost_upper": ("Upper 90% bound", MONEY),
}
RECOVERIES = {
    "mode": ("Mode", TEXT),
    "rate": ("Share repaid", PERCENT),
    "cost_to_date": ("Recovered", MONEY),
    "cost_on_past_claims": ("On past claims", MONEY),
    "cost_on_future_claims": ("On future claims", MONEY),
    "cost_expected": ("To recover", MONEY),
}
RECONCILIATION = {
    "source_table": ("Table", TEXT),
    "step": ("Step", TEXT),
    "lines": ("Lines", WHOLE),
    "count": ("Count", WHOLE),
    "cost": ("Cost", MONEY),
}
