"""A product without chance in it, whose compressor has a longer cover than its fan.

1,000 units enter service in each month up to December 2023, and are repaired. In each month of its
cover, a cohort has 2 claims of 100 on the fan and 1 of 400 on the compressor. So the cohorts aged 1
to 11 months have 2·(11 + … + 1) = 132 claims on the fan to come, and those aged 1 to 35 months have
35 + … + 1 = 630 on the compressor.
"""

import pandas as pd

import lifecore

AS_OF = "2023-12-31"
COVER = [{"modes": ["compressor"], "months": 36}]
TOML = 'warranty_months = 12\nrepeat_claims = "all"\n[[cover]]\nmodes = ["compressor"]\nmonths = 36'
PARTS = {"fan": (2, 100.0, 12), "compressor": (1, 400.0, 36)}


def tables(product="P", months=48, parts=PARTS, bad_lot=1):
    """The compressors of lot B, which is every fourth cohort, fail `bad_lot` times as often."""
    starts = pd.date_range(end="2023-12-01", periods=months, freq="MS")
    lots = ["B" if at % 4 == 0 else "A" for at in range(months)]
    cohorts = pd.DataFrame({"cohort": starts.astype(str), "in_service": starts, "lot": lots})
    claims = [
        (name, day + pd.Timedelta(days=14), mode, mode[0].upper() + "-1", cost, count * times)
        for at, (name, lot) in enumerate(zip(cohorts["cohort"], lots, strict=True))
        for mode, (count, cost, cover) in parts.items()
        for times in [bad_lot if (lot, mode) == ("B", "compressor") else 1]
        for day in starts[at : at + cover]
    ]
    columns = ["cohort", "failure_date", "mode", "part_number", "cost", "count"]
    cohorts = cohorts.assign(product=product, units=1_000)
    return cohorts, pd.DataFrame(claims, columns=columns).assign(product=product)


def fleet(cover=COVER, plan=None, **product):
    terms = {"as_of": AS_OF, "warranty_months": 12, "repaired": True, "cover": cover}
    return lifecore.make_fleet(*tables(**product), sales_plan=plan, **terms)
