import math

import pytest

from tasks.store.recompute import verify_recomputed
from tests.run_tables import run_tables

pytestmark = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


USED = {("numpy", "2.2.6"), ("processor", "x86_64 AVX2")}


def life(estimate=1.0, upper=math.inf, method="gpq", rows=2, used=USED):
    changing = {"estimate": estimate, "upper": upper, "method": method}
    libraries = [{"library": name, "release": release} for name, release in sorted(used)]
    return run_tables(life=[{"estimate": math.nan}, changing][:rows], run_libraries=libraries)


def check(store, again, code_version="1.0", here=USED):
    run = store.publish(life()).run
    return verify_recomputed(store, run, lambda _identity, _inputs: again, code_version, here)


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
    assert "code 1.0 (here 1.1)" in first.detail
    assert (first.status, second.status) == ("note", "note")


@pytest.mark.parametrize(
    ("here", "words"),
    [
        ({"numpy": "2.4.6"}, "Computed with numpy 2.2.6 (here 2.4.6). Results may differ"),
        ({"processor": "arm64"}, "processor x86_64 AVX2 (here arm64)"),
    ],
)
def test_so_are_other_libraries_and_machines(store, here, words):
    here = set((dict(USED) | here).items())
    first, second = check(store, life(1 + 3e-9, used=here), here=here)
    assert (first.status, second.status, second.table) == ("note", "note", "life")
    assert words in first.detail
    assert "largest relative difference is 3e-09" in second.detail
    assert [one.status for one in check(store, life(used=here), here=here)] == ["note", "ok"]


def test_a_run_of_workers_that_differ_is_not_expected_to_repeat(store):
    run = store.publish(life(used=USED | {("numpy", "2.4.6")})).run
    first, second = verify_recomputed(store, run, lambda *_: life(2.0), "1.0", USED)
    assert ("numpy 2.2.6 and 2.4.6 (here 2.2.6)" in first.detail, second.status) == (True, "note")


def test_input_that_cannot_be_read_is_a_finding(store):
    run = store.publish(life()).run
    [finding] = verify_recomputed(
        store, run, lambda _identity, inputs: inputs["absent"], "1.0", USED
    )
    assert (finding.table, finding.status) == ("inputs", "problem")
