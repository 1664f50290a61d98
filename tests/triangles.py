"""A book of three cohorts under three months of cover, small enough to reserve on paper.

| Entry | Units | Cost in month 1 | In month 2 | In month 3 |
|---|---|---|---|---|
| January | 100 | 100 | 200 | 150 |
| February | 200 | 400 | 100 | |
| March | 100 | 300 | | |
"""

import pandas as pd

import lifecore

APRIL = "2024-04-30"
COHORTS = pd.DataFrame(
    {
        "cohort": ["jan", "feb", "mar"],
        "units": [100, 200, 100],
        "in_service": ["2024-01-01", "2024-02-01", "2024-03-01"],
    }
)


def claims(*rows):
    """From (cohort, month of 2024, cost)."""
    dated = [(cohort, f"2024-{month:02}-15", cost) for cohort, month, cost in rows]
    return pd.DataFrame(dated, columns=["cohort", "failure_date", "cost"])


CLAIMS = claims(
    *(("jan", 2, 100.0), ("jan", 3, 200.0), ("jan", 4, 150.0)),
    *(("feb", 3, 400.0), ("feb", 4, 100.0), ("mar", 4, 300.0)),
)


def on_paper(cohorts=COHORTS, failures=CLAIMS, as_of=APRIL, **rules):
    usual = {"convention": "interval", "warranty_months": 3}
    return lifecore.make_fleet(cohorts, failures, as_of=as_of, **usual | rules)
