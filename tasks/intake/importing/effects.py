"""In words, what an import removes and what it does to the stored cost."""

from collections.abc import Iterator

import pandas as pd

from lifecore.records.values import as_text
from tasks.intake.importing.accounting import row_costs
from tasks.intake.importing.plan import Plan
from tasks.intake.schema import FILTERED

MOST_LISTED = 100
_NAMING = (
    *("product", "claim", "line", "serial", "cohort", "sample", "month", "failure_date"),
    *("removal_date", "reported_date", "age", "units", "count", "lifetime"),
)


def describe_cost_change(plan: Plan, currency: str | None, dry_run: bool) -> str:
    if not plan.cost_change:
        return f"The stored cost {'would' if dry_run else 'did'} not change."
    change = f"{plan.cost_change:+,.2f} {currency or ''}".rstrip()
    return f"The stored cost {'would change' if dry_run else 'changed'} by {change}."


def describe_removals(plan: Plan, dry_run: bool) -> Iterator[str]:
    """List each table's removed rows, the dearest first. Only a dry run lists any number."""
    verb = "Would remove" if dry_run else "Removed"
    for table, rows in plan.removed.items():
        costs = row_costs(rows).sort_values(ascending=False, key=abs, kind="stable")
        listed = costs if dry_run else costs.iloc[:MOST_LISTED]
        for row, cost in zip(rows.loc[listed.index].to_dict("records"), listed, strict=True):
            facts = [f"{name} {as_text(row[name])}" for name in _NAMING if pd.notna(row.get(name))]
            facts += [f"cost {cost:,.2f}"] * pd.notna(cost)
            facts += [f"not counted ({row.get(FILTERED)})"] * pd.notna(row.get(FILTERED))
            yield f"{verb} from {table}: {', '.join(facts)}."
        if len(rest := costs.iloc[len(listed) :]):
            cost = f", at a cost of {rest.sum():,.2f}" * bool(rest.notna().any())
            yield f"{verb} from {table}: {len(rest):,} more{cost}."
