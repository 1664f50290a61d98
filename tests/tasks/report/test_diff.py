import pandas as pd
import pytest

from lifecore.errors import InputError
from tasks.report.diff.runs import Diff, choose_pair, print_diff
from tasks.report.results import TableResults
from tests.report_runs import BAD_LOT, EARLIER, company, publish, steady


def rows_of(before, after):
    rows = Diff(before, after).rows()
    return {(row["product"], row["item"]): (row["before"], row["after"]) for row in rows}


def expected(computed, first, last):
    rows = computed.tables["forecasts"].to_pandas()
    rows = rows[(rows["product"] == BAD_LOT) & rows["step"].between(first, last)]
    return rows.query("is_headline and scope == 'period' and level == 0.9")["expected"].sum()


def test_runs_of_different_dates_are_compared_over_the_months_that_both_cover(stored):
    rows = rows_of(*choose_pair(stored.store, None, None, []))
    sums = expected(stored.computed["earlier"], 4, 12), expected(stored.computed["forecast"], 1, 9)
    assert rows[BAD_LOT, "expected failures, 2024-01 to 2024-09"] == pytest.approx(sums)
    dates = company()[BAD_LOT]["failures"]["failure_date"]
    new = dates.between(pd.Timestamp(EARLIER), "2023-12-31", inclusive="right").sum()
    assert rows[BAD_LOT, "failures: rows added"] == (None, new)
    assert rows[BAD_LOT, "cohorts: rows added"] == (None, 3)
    assert (BAD_LOT, "failures: rows backdated") not in rows
    assert rows["=1+1", "in the run"] == (False, True)


def test_corrected_rows_settings_and_families_are_told_apart(tmp_path):
    tables = steady("a")
    failures = tables["failures"]
    corrected = failures.drop(index=[0, 1]).copy()
    corrected.loc[2, "count"] += 5
    first, _ = publish(
        tmp_path,
        {"a": tables | {"failures": failures.drop(index=3)}},
        families=["weibull"],
        methods=["plug-in"],
    )
    (tmp_path / "lifecore.toml").write_text("[products.a]\ncost_per_claim = 7.0\n")
    second, _ = publish(
        tmp_path, {"a": tables | {"failures": corrected}}, families=["gamma"], methods=["direct"]
    )
    rows = rows_of(*(TableResults(one.identity, one.tables) for one in (first, second)))
    kinds = ("added", "backdated", "removed", "changed")
    assert [rows["a", f"failures: rows {kind}"][1] for kind in kinds] == [1, 1, 2, 1]
    was, now = rows["a", "failures: total"]
    assert now - was == 5 + failures["count"][3] - failures["count"][:2].sum()
    assert not any(item.startswith("cohorts") for _, item in rows)
    assert rows[None, "families"] == ('["weibull"]', '["gamma"]')
    assert rows["a", "cost_per_claim"] == (None, 7.0)
    assert rows["a", "best family"] == ("weibull", "gamma")
    assert rows["a", "headline method"] == ("plug-in", "direct")
    assert ("a", "upper bound at 90%, 2024-01 to 2024-12") in rows


@pytest.mark.parametrize("kind", ["forecast", "recall", "backtest"])
def test_a_run_does_not_differ_from_itself(stored, capsys, kind):
    pair = choose_pair(stored.store, kind, kind, [])
    rows = rows_of(*pair)
    assert rows
    assert all(before == after for before, after in rows.values())
    print_diff(*pair, "table")
    assert "No row changed." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("first", "second", "products", "message"),
    [
        ("recall", None, [], "No recall run comes before"),
        ("recall", "forecast", [], "different kinds"),
        (None, None, ["script"], "Did you mean <script>"),
    ],
)
def test_runs_that_cannot_be_compared_are_refused(stored, first, second, products, message):
    with pytest.raises(InputError, match=message):
        choose_pair(stored.store, first, second, products)
