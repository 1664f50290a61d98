"""Running totals, in charts and in tables of failures or removals."""

import numpy as np
import pytest

from lifecore.errors import InputError
from lifecore.records.running_totals import CountSeries
from tests.intake import rows, uploads

P = {"product": "P"}
ASKED = "--cumulative or --no-cumulative"


def counts(seed, shape):
    """Poisson returns of eleven ship months, with a Weibull's rise by age."""
    rng, due = np.random.default_rng(seed), np.diff(60 * (np.arange(12) / 11) ** shape)
    return [rng.poisson(due[: 11 - month]) for month in range(11)]


def with_dips(returns):
    """As running totals, of which two fall by 1 and stay lower."""
    totals = [np.cumsum(own) for own in returns]
    for own in totals[:2]:
        own[6:] -= own[6] - own[5] + 1
    return totals


def chart(values):
    head = "Ship month,Units," + ",".join(map(str, range(1, 12)))
    lines = [f"2024-{at + 1:02},900," + ",".join(map(str, own)) for at, own in enumerate(values)]
    return {"nevada": "\n".join([head, *lines])}


def table(values, header, day="failure_date"):
    lines = [
        f"c{at},2024-{at + age + 2:02},{value}"
        for at, own in enumerate(values)
        for age, value in enumerate(own)
    ]
    return "\n".join([f"cohort,{day},{header}", *reversed(lines)])


@pytest.mark.parametrize("shape", [0.6, 1, 1.5, 2, 3])
def test_running_totals_with_dips_are_told_from_counts(shape):
    for returns in (counts(seed, shape) for seed in range(40)):
        assert CountSeries.of_lists(with_dips(returns)).seem_running_totals()
        assert not CountSeries.of_lists(returns).seem_running_totals()


def test_a_short_chart_that_starts_high_and_rises_smoothly_holds_counts():
    returns = [[44, 50, 53, 66, 67, 65], [51, 52, 55, 60, 79], [33, 54, 65, 66], [40, 48, 59]]
    assert not CountSeries.of_lists(returns).seem_running_totals()


def test_a_chart_that_dips_is_asked_about_and_then_adds_up_to_its_last_totals(tmp_path):
    totals = with_dips(counts(0, 1.2))
    with pytest.raises(InputError, match=ASKED):
        uploads(tmp_path, chart(totals), P)
    _, failures = uploads(tmp_path, chart(totals), P | {"cumulative": True})
    assert failures.rows.groupby("cohort")["count"].sum().tolist() == [own[-1] for own in totals]
    assert "reversed claim" in failures.notes[0]


def test_a_dip_is_taken_off_the_latest_returns_and_an_empty_cell_adds_none(tmp_path):
    files = {"nevada": "Month,Units,1,2,3,4,5,6\n2024-01,900,4,7,8,6,,9"}
    _, failures = uploads(tmp_path, files, P | {"cumulative": True})
    assert failures.rows["count"].tolist() == [4, 2, 0, 0, 0, 3]


@pytest.mark.parametrize(
    ("name", "day"), [("failures", "failure_date"), ("removals", "removal_date")]
)
def test_a_table_of_running_totals_is_asked_about_and_then_gives_its_counts(tmp_path, name, day):
    returns = counts(0, 1.2)
    (plain,) = uploads(tmp_path, {name: table(returns, "count", day)}, P)
    files = {name: table(map(np.cumsum, returns), "count", day)}
    with pytest.raises(InputError, match=ASKED):
        uploads(tmp_path, files, P)
    (found,) = uploads(tmp_path, files, P | {"cumulative": True})
    assert rows(found.rows, "cohort", day, "count") == rows(plain.rows, "cohort", day, "count")
    (as_is,) = uploads(tmp_path, files, P | {"cumulative": False})
    assert as_is.rows["count"].sum() == sum(np.cumsum(own).sum() for own in returns)


@pytest.mark.parametrize(
    "header", ["Cum. claims", "Running total", "Returns to date", "Qty (YTD)", "Ausfälle kumuliert"]
)
def test_a_header_that_names_running_totals_is_never_passed_over(tmp_path, header):
    files = {"failures": table([[2, 5], [3]], header)}
    with pytest.raises(InputError, match=f"looks like a count|{ASKED}"):
        uploads(tmp_path, files, P)
    with pytest.raises(InputError, match=ASKED):
        uploads(tmp_path, files, P | {"columns": {"count": header}})


def test_each_mode_has_its_own_running_total(tmp_path):
    files = {"failures": "cohort,age,mode,count\na,1,x,2\na,1,y,9\na,2,x,3\na,2,y,14"}
    (found,) = uploads(tmp_path, files, P | {"cumulative": True})
    assert found.rows["count"].tolist() == [2, 9, 1, 5]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"failures": table([[9, 12, 3]], "count")}, "row 2: the running total falls from 12 to 3"),
        ({"failures": "cohort,age,count\na,1,2\na,1,3"}, "row 3: its cohort has another"),
        (
            {
                "failures": table(with_dips(counts(0, 1)), "count"),
                "removals": table([[1, 1]], "count", "removal_date"),
            },
            "Only failures.csv",
        ),
    ],
)
def test_what_cannot_be_running_totals_is_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        uploads(tmp_path, files, P | {"cumulative": True})


def test_a_small_triangle_in_months_that_never_falls_is_asked_about(tmp_path):
    text = "Year,Units,12,24,36\n2021,900,20,45,80\n2022,900,25,52,\n2023,900,19,,\n"
    with pytest.raises(InputError, match=ASKED):
        uploads(tmp_path, {"nevada": text}, P)
    assert (
        uploads(tmp_path, {"nevada": text}, P | {"cumulative": True})[1].rows["count"].sum() == 151
    )


@pytest.mark.parametrize("values", [[[1, 2]] * 9, [[1] * 7] * 3 + [[1] * 4] * 4 + [[1, 1, 2]]])
def test_short_or_flat_series_in_a_table_are_plain_counts(tmp_path, values):
    [found] = uploads(tmp_path, {"failures": table(values, "count")}, P)
    assert found.rows["count"].sum() == sum(map(sum, values))
