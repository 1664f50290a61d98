"""The rules of a workspace, held against its records."""

from datetime import date

import pytest

from lifecore.errors import InputError
from tasks.checks.every import check_data
from tasks.checks.history import histories
from tasks.jobs.request import Request
from tasks.jobs.run import read_for
from tasks.settings_loading import load_settings
from tests.intake import AS_OF, load, read, settle

UNITS = "product,serial,in_service\nFan,F0,2024-06-01\n" + "".join(
    f"Pump,S{n},2023-01-01\n" for n in range(100)
)
COVER = '[[cover]]\nmodes = ["seal"]\nmonths = 36\n'
FIX = '[[campaigns]]\ncode = "FC-1"\nannounced = 2024-03-01\ntake_up = 0.5\ncost_per_unit = 10\n'
# Under a cover of 12 months, 20 seals and 40 motors fail in its last months, and 12 seals after it.
IN_COVER = [f"2023-{9 + n % 4:02}-10,{'motor' if n % 3 else 'seal'},10,20," for n in range(60)]
LATE = [f"2024-0{3 + n % 4}-10,seal,10,0," for n in range(12)]


def workspace(folder, rules, claims=(*IN_COVER, *LATE)):
    mapping = '[files.claims]\ncolumns.cost = ["Parts", "Labour"]\n'
    settle(folder, f"warranty_months = 12\nwithhold_stale = false\n{rules}\n{mapping}")
    lines = "".join(f"S{n},{line}\n" for n, line in enumerate(claims))
    header = "serial,failure_date,mode,Parts,Labour,campaign\n"
    load(folder, {"units": UNITS, "claims": header + lines})
    return load_settings(folder)


def findings(folder, *given):
    settings = workspace(folder, *given)
    found = check_data(read(folder), settings, AS_OF)
    return {one.kind: one for one in found if not one.kind.endswith(("_end", "_month"))}


@pytest.mark.parametrize(
    "asked",
    [
        Request(as_of=AS_OF),
        Request(as_of=AS_OF, products=("Fan",)),
        Request(as_of=date(2023, 3, 31)),
    ],
    ids=["all", "one product", "before the first claim"],
)
def test_a_rule_is_judged_by_the_whole_source(tmp_path, asked):
    rules = f'{COVER}products = ["Pump"]\n{FIX}products = ["Fan"]\n'
    assert read_for(asked, workspace(tmp_path, rules)).records
    settle(tmp_path, rules.replace("seal", "seel"))
    with pytest.raises(InputError, match=r"lifecore.toml: .* mode 'seel'.* Did you mean seal\?"):
        read_for(asked, load_settings(tmp_path))


def test_rules_that_contradict_each_other_stop_the_whole_run(tmp_path):
    workspace(tmp_path, "", IN_COVER[1:3])  # No seal has failed yet.
    settle(tmp_path, COVER + COVER.replace("36", "48"))
    with pytest.raises(InputError, match="contradict"):
        read_for(Request(as_of=AS_OF), load_settings(tmp_path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'{COVER}product = ["P"]', r"cover.0.product: unknown.* mean products\?"),
        (FIX.replace("take_up = 0.5\n", ""), "campaigns.0.take_up: Field required"),
        (f"cover = []\n{COVER}", "Add the new entry there"),
    ],
)
def test_a_badly_written_entry_is_named(tmp_path, text, message):
    settle(tmp_path, text)
    with pytest.raises(InputError, match=message):
        load_settings(tmp_path)


def test_a_part_that_runs_on_is_named_in_place_of_the_general_warning(tmp_path):
    claims = [*IN_COVER, *LATE, *LATE]
    [found] = findings(tmp_path, "", claims).values()
    assert (found.kind, found.product, found.cost) == ("part_past_cover", "Pump", 240)
    assert '{ modes = ["seal"], months = 18, pays = ["Parts"] }' in found.message


def test_with_its_rule_it_is_not(tmp_path):
    assert findings(tmp_path, f'{COVER}pays = ["Parts"]', [*IN_COVER, *LATE, *LATE]) == {}


def test_costs_that_the_rule_does_not_pay_are_found(tmp_path):
    claims = [*IN_COVER, *LATE, *["2024-06-10,seal,10,25,"] * 3]
    found = findings(tmp_path, f'{COVER}pays = ["Parts"]', claims)["cost_not_covered"]
    assert (found.cost, "3 claims had Labour paid too" in found.message) == (75, True)


def test_campaign_claims_need_an_entry_and_come_after_its_announcement(tmp_path):
    done = ["2024-02-10,motor,5,6,fc-1", "2024-03-01,motor,5,6,FC-1", "2024-04-10,motor,3,4,FC-2"]
    found = findings(tmp_path, FIX, [*IN_COVER, *done])
    assert {k: one.cost for k, one in found.items()} == {
        "campaign_too_early": 11,
        "undeclared_campaign": 7,
    }


def test_units_stay_at_risk_while_a_part_is_covered(tmp_path):
    settings = workspace(tmp_path, COVER)
    [pump] = (h for h in histories(read(tmp_path), settings, AS_OF) if h.product == "Pump")
    assert pump.failures.sum() == 72
    assert 0 < pump.at_risk[-1] < 68


def test_a_dear_part_with_its_own_cover_is_no_large_claim(tmp_path):
    claims = [*IN_COVER, "2023-10-10,battery,5000,0,"]
    assert "large_claim" in findings(tmp_path, "", claims)
    assert findings(tmp_path, COVER.replace("seal", "battery"), claims) == {}


def test_no_claim_is_past_the_cover_by_a_ship_date(tmp_path):
    assert findings(tmp_path, "sales_lag_months = 6", [*IN_COVER, *LATE, *LATE]) == {}


def test_a_rule_that_cannot_be_held_against_the_whole_source_is_remarked_on(tmp_path):
    def read_some(settings, as_of, products=()):
        if not products:
            raise InputError("A rate is missing.")
        return read(tmp_path, as_of, products)

    source = read_for(
        Request(as_of=AS_OF, products=("Fan",)), workspace(tmp_path, COVER), read_some
    )
    assert "names the mode 'seal'" in source.remarks[0]
