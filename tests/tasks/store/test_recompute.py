import math

import pytest

from tasks.store.recompute import verify_recomputed
from tests.run_tables import run_tables

pytestmark = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def life(estimate=1.0, upper=math.inf, method="gpq", rows=2):
    changing = {"estimate": estimate, "upper": upper, "method": method}
    return run_tables(life=[{"estimate": math.nan}, changing][:rows])


def check(store, again, code_version="1.0"):
    run = store.publish(life()).run
    return verify_recomputed(store, run, lambda _identity, _inputs: again, code_version)


def test_rounding_is_tolerated_and_nothing_more(store):
    assert [finding.status for finding in check(store, life(1 + 1e-13))] == ["ok"]
    changed = {
        "`estimate` in 1 of 2 rows, first in row 2: 1.0000001, not 1.0": life(1.0000001),
        "None, not 1.0": life(None),
        "not inf": life(upper=1e308),
        "direct, not gpq": life(method="direct"),
        "1 rows, not 2": life(rows=1),
    }
    for words, again in changed.items():
        [finding] = check(store, again)
        assert (finding.table, finding.status) == ("life", "problem")
        assert words in finding.detail


def test_other_code_is_pointed_out_and_its_differences_are_no_problem(store):
    first, second = check(store, life(2.0), "1.1")
    assert "code 1.0; this is 1.1" in first.detail
    assert (first.status, second.status) == ("note", "note")


def test_input_that_cannot_be_read_is_a_finding(store):
    run = store.publish(life()).run
    [finding] = verify_recomputed(store, run, lambda _identity, inputs: inputs["absent"], "1.0")
    assert (finding.table, finding.status) == ("inputs", "problem")
