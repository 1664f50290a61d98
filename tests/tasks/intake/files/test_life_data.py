"""One table of times, as Weibull++, Minitab, JMP and R keep it."""

from collections import Counter

import numpy as np
import pytest

from lifecore.errors import InputError
from tests.intake import load, read, rows, steps

P = {"product": "P"}
EXACT = [(120.5, True, 1), (300, True, 2), (300, False, 3), (450, True, 1), (500, False, 5)]


def held(folder):
    """The failures by their interval, and the running units by their age."""
    records, failed = read(folder).records["P"], Counter()
    for start, end, count in rows(records.failures, "age_from", "age", "count"):
        failed[start, end] += count
    lost = records.failures.groupby("cohort")["count"].sum()
    running = Counter()
    for name, age, units in rows(records.cohorts, "cohort", "age", "units"):
        running[age] += units - lost.get(name, 0)
    return failed, +running


def table(header, line, each=False):
    lines = [line(time, failed, n) for time, failed, n in EXACT for _ in range(n if each else 1)]
    return "\n".join([header, *lines])


def coded(header, failed, running):
    return table(header, lambda time, own, _: f"{time},{failed if own else running}", each=True)


FORMS = {
    "Weibull++": (
        table(
            "Number in State,State F or S,State End Time (hr)",
            lambda time, failed, n: f"{n},{'SF'[failed]},{time}",
        ),
        {},
    ),
    "R": (coded("time,status", 1, 0), {}),
    "R, with 2 for a failure": (coded("time,status", 2, 1), {"failed": ["2"]}),
    "JMP": (coded("Hours,Censor", 0, 1), {"failed": ["0"]}),
    "censored or not": (coded("Cycles,Censored", "no", "yes"), {}),
    "words under any header": (coded("km,Result", "Fail", "Pass"), {}),
    "German": (coded("Stunden,Ausgefallen", "ja", "nein").replace(",", ";").replace(".", ","), {}),
    "in the mode": (coded("Miles,Failure mode", "seal", "Censored"), {}),
    "a plus": (table("life,n", lambda time, failed, n: f"{time}{'' if failed else '+'},{n}"), {}),
    "Minitab": (
        table("Start,End,Frequency", lambda time, own, n: f"{time},{time if own else '*'},{n}"),
        {},
    ),
    "SurPyval": (table("x,c,n", lambda time, failed, n: f"{time},{1 - failed},{n}"), {}),
    "a legend": (coded("Hours,Status (0=failed 1=censored)", 0, 1), {}),
    "half a legend": (coded("Hours,Censored (0=yes)", 1, 0), {}),
    "named columns": (
        coded("Laufzeit,Kz", "X", "O"),
        {"columns": {"age": "Laufzeit", "status": "Kz"}, "failed": ["X"]},
    ),
}


@pytest.mark.parametrize(("content", "options"), FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_units(tmp_path, content, options):
    load(tmp_path, {"life_data": content}, P | options)
    failed = {(None, 120.5): 1, (None, 300): 2, (None, 450): 1}
    assert held(tmp_path) == (failed, {300: 3, 500: 5})


@pytest.mark.parametrize(
    "content",
    [
        "from,to,count\n*,100,2\n100,200,3\n200,*,4\n",
        "time1,time2,n\nNA,100,2\n100,200,3\n200,NA,4\n",
        "lower,upper,count\n0,100,2\n100,200,3\n200,Inf,4\n",
        "xl,xr,c,n\n100,100,-1,2\n100,200,2,3\n200,200,1,4\n",
        "left,right,count\n0,100,2\n100,200,3\n200,-1,4\n",
        "left,right,count\n,100,2\n100,200,3\n200,,4\n",
        "Number in State,Last Inspected,State F or S,State End Time\n"
        "2,0,F,100\n3,100,F,200\n4,200,S,200",
    ],
)
def test_an_interval_may_be_open_at_either_end(tmp_path, content):
    load(tmp_path, {"life_data": content}, P)
    assert held(tmp_path) == ({(0, 100): 2, (100, 200): 3}, {200: 4})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (coded("Hours,Censor", 0, 1), "--failed VALUE"),
        (coded("time,status", 2, 1), "--failed VALUE"),
        (coded("time,status", "F", ""), "--failed VALUE"),
        ("time\n1\n2\n", "no column that says which units failed"),
        ("start,stop,event\n0,5,1\n2,9,0\n", "'start' may limit the ages"),
        ("entry,time,event\n0,5,1\n2,9,0\n", "'entry' may limit the ages"),
        ("time,status,No. of units\n5,F,2\n9,S,30\n", "looks like a count"),
        ("time,failures,suspended\n5,2,0\n9,1,30\n", "'failures' looks like a count"),
        ("time,status,w\n5,F,1\n7,F,1\n9,S,288\n", "'w' looks like a count"),
        ("N,time,status\n1,5,F\n2,6,F\n3,9,S\n4,9,S\n", "may number the rows"),
        ("time,status,age\n5,1,70\n9,0,61\n", "both 'time' and 'age'"),
        (coded("Hours,Not censored", 1, 0), "--failed VALUE"),
        (coded("Hours,Operational status", "no", "yes"), "--failed VALUE"),
        ("from,to\n9,5\n1,*\n", "row 2: the interval from 9 ends at 5"),
        ("from,to\n1,-2\n1,*\n", "row 2: .*negative"),
        ("time,status\n-1,S\n5,F\n", "row 2: .*negative"),
        ("ID,time,status\na,3,F\na,5,F\nb,4,F\nb,9,S\nc,7,S", "'ID' repeats"),
        ("from,to\n1,#N/A\n1,*\n", "row 2: age '#N/A' is not a number"),
        ("time,status\n5,F\n7,\n9,S", "row 3: the status is empty"),
        ("time,status\n5,F\nabout 9,S", "row 3: age 'about 9' is not a number"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, {"life_data": content}, P)


def test_naming_the_failures_overrides_no_other_word_for_one(tmp_path):
    with pytest.raises(InputError, match="not clear which"):
        load(tmp_path, {"life_data": "time,status\n5,F\n7,Failed\n9,S"}, P | {"failed": ["F"]})


def test_a_later_table_replaces_an_earlier_one_unless_units_would_be_lost(tmp_path):
    load(tmp_path, {"life_data": "time,status\n5,F\n9,S\n9,S"}, P)
    later = {"life_data": "time,status\n5,F\n11,F\n14,S"}
    load(tmp_path, later, P)
    assert held(tmp_path) == ({(None, 5): 1, (None, 11): 1}, {14: 1})
    assert not any(table.products for table in load(tmp_path, later, P).tables.values())
    with pytest.raises(InputError, match="has 2 units of P, and would replace the 3"):
        load(tmp_path, {"life_data": "time,status\n5,F\n9,S"}, P)


def test_a_bad_row_is_set_aside_with_its_units(tmp_path):
    content = "time,status,n\n5,F,2\n9,S,10\nold,S,80\n"
    plan = load(tmp_path, {"life_data": content}, P, on_bad_rows="set_aside")
    assert steps(plan.ledger, "cohorts")["set aside"] == (1, 80, None)
    assert "87% of its units" in read(tmp_path).withheld["P"]


def test_failures_join_the_cohorts_as_if_their_ages_had_been_known(tmp_path):
    sizes = {500: 6000, 1000: 1000, 2000: 3000}
    ages = np.repeat([*sizes], [*sizes.values()])
    shares = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes.values()])
    lives, sites = np.ceil(2500 * (-np.log(shares)) ** (1 / 1.5)), ["a", "b"] * (ages.size // 2)
    lines = map("{},{:d},{}".format, np.minimum(lives, ages), (lives <= ages).tolist(), sites)
    load(tmp_path, {"life_data": "\n".join(["time,status,site", *lines])}, P)
    cohorts = read(tmp_path).records["P"].cohorts
    assert cohorts.groupby("age")["units"].sum().to_dict() == pytest.approx(sizes, rel=0.01)
    assert cohorts.groupby("site")["units"].sum().to_dict() == Counter(sites)


HISTORIES = {"a": [30, 70, 90], "b": [80], "c": [10, 20, 45, 60], "d": [50, 95], "e": [40]}


def repairs(header):
    """The last age of each unit is its age now."""
    lines = [
        f"{unit},{age},{int(age < ages[-1])}" for unit, ages in HISTORIES.items() for age in ages
    ]
    return {"life_data": "\n".join([f"{header},time,event", *reversed(lines)])}


@pytest.mark.parametrize("header", ["ID", "System ID", "Machine", "Seriennummer"])
def test_a_unit_with_a_row_for_each_repair_is_one_unit(tmp_path, header):
    with pytest.raises(InputError, match='repeat_claims = "all"'):
        load(tmp_path, repairs(header), P)
    load(tmp_path, repairs(header), P, repeat_claims="all")
    records = read(tmp_path, repeat_claims="all").records["P"]
    now = [(unit, 1, ages[-1]) for unit, ages in HISTORIES.items()]
    assert rows(records.cohorts, "cohort", "units", "age") == now
    repaired = [(unit, age) for unit, ages in HISTORIES.items() for age in ages[:-1]]
    assert rows(records.failures, "cohort", "age") == repaired


@pytest.mark.parametrize("header", ["Locomotive", "Subset ID"])
def test_repairs_under_another_header_are_asked_about(tmp_path, header):
    with pytest.raises(InputError, match=f"'{header}' repeats"):
        load(tmp_path, repairs(header), P)


@pytest.mark.parametrize("header", ["ID", "Subset ID", "Lot"])
@pytest.mark.parametrize("running", ["9,S,1\n{0},9,S,1", "9,S,2"])
def test_a_label_of_groups_is_no_unit(tmp_path, header, running):
    lines = [f"{{0}},5,F,1\n{{0}},{running}".format(group) for group in "abcdef"]
    load(tmp_path, {"life_data": "\n".join([f"{header},time,status,n", *lines])}, P)
    assert held(tmp_path) == ({(None, 5): 6}, {9: 12})
