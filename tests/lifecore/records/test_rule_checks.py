"""Rules that contradict each other or match nothing are refused, and right ones never are."""

import pandas as pd
import pytest

import lifecore
from lifecore.errors import InputError

COHORTS = pd.DataFrame(
    {
        "product": ["Pump", "Pump", "Fan", "Mixer"],
        "cohort": ["a", "b", "c", "d"],
        "units": [100, 50, 100, 100],
        "in_service": ["2023-01-01", "2023-06-01", "2023-01-01", "2025-06-01"],
        "Country": ["DE", "SE", "DE", "FI"],
    }
)
CLAIMS = pd.DataFrame(
    {
        "product": ["Pump", "Pump", "Fan", "Pump"],
        "cohort": ["a", "b", "c", "a"],
        "failure_date": ["2023-05-01", "2023-09-01", "2023-05-01", "2025-03-01"],
        "mode": ["seal", "seal", "motor", "valve"],
        "part_number": ["S-1", "S-2", "M-1", "V-1"],
        "cost": 30.0,
        "cost: Parts": 10.0,
        "cost: Labour": 20.0,
    }
)
SEAL = {"modes": ["seal"], "months": 60}
FIX = {"code": "FC-1", "announced": "2024-01-01", "take_up": 0.5, "cost_per_unit": 10}


def pump(cohorts=COHORTS, claims=CLAIMS, **rules):
    return lifecore.make_fleet(
        cohorts, claims, product="Pump", as_of="2024-12-31", warranty_months=24, **rules
    )


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"cover": SEAL | {"products": "Pmp"}}, "product 'Pmp'.*Did you mean Pump"),
        ({"cover": SEAL | {"modes": ["seal", "moter"]}}, "mode 'moter'.*Did you mean motor"),
        ({"cover": {"part_numbers": "M1", "months": 60}}, "number 'M1'.*Did you mean M-1"),
        ({"cover": SEAL | {"where": {"Contry": "SE"}}}, "attribute 'Contry'.*Did you mean Country"),
        ({"cover": SEAL | {"where": {"Country": "SWE"}}}, "Country 'SWE'.*Did you mean SE"),
        ({"cover": SEAL | {"pays": "Part"}}, "cost column 'Part'.*Did you mean Parts"),
        ({"cover": SEAL | {"products": "Fan", "where": {"Country": "SE"}}}, "reaches no unit"),
        ({"campaigns": FIX | {"built_to": "2020-01-01"}}, "campaign FC-1 reaches no unit"),
        ({"campaigns": [FIX, FIX | {"code": "fc-1"}]}, "Two campaigns have the code FC-1"),
        ({"cover": [SEAL, SEAL | {"months": 48, "where": {"Country": "SE"}}]}, "50 units of Pump"),
        ({"cover": [SEAL, {"part_numbers": "S-2", "months": 48}]}, "contradict"),
        ({"cover": [{"modes": "valve", "months": n} for n in (36, 48)]}, "contradict"),
    ],
)
def test_a_wrong_rule_is_refused_with_its_cure(rules, message):
    with pytest.raises(InputError, match=message):
        pump(**rules)


RIGHT = {
    "cover": [
        SEAL | {"where": {"country": "se"}},
        SEAL | {"months": 48, "where": {"Country": ["DE", "FI"]}},
        {"modes": "motor", "months": 36, "products": "Fan"},
        {"modes": "valve", "months": 36},
    ],
    "campaigns": FIX | {"products": "Mixer"},
}


def test_a_rule_may_concern_another_product_or_a_later_day():
    assert pump(**RIGHT).notes == ()


def test_in_the_tables_of_one_product_a_rule_that_matches_nothing_gets_a_note():
    notes = pump(COHORTS[:2], CLAIMS[CLAIMS["product"] == "Pump"], **RIGHT).notes
    assert [note.split("'")[1] for note in notes] == ["FI", "Fan", "Mixer"]


def test_tables_that_name_no_product_are_the_whole_source():
    tables = (rows[:2].drop(columns="product") for rows in (COHORTS, CLAIMS))
    with pytest.raises(InputError, match="Did you mean seal"):
        lifecore.make_fleet(*tables, as_of="2024-12-31", cover=[SEAL | {"modes": "seel"}])
