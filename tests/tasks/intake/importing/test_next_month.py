"""Next month's lines against the stored ones: what is replaced, added, removed or refused."""

import pytest

from lifecore.errors import InputError
from tests.databases import execute
from tests.intake import load, settle, stored

UNITS = "product,serial,in_service\nP,a,2023-01-01\nP,b,2023-01-02\nQ,c,2023-01-03\n"
HEAD = "claim,line,serial,failure_date,reported_date,cost\n"
CHARGE = "K,1,a,2024-03-01,2024-03-10,200\n"
CREDIT = "K,1,a,2024-03-01,2024-04-10,-60\n"


@pytest.fixture(autouse=True)
def claim_numbers(tmp_path):
    settle(tmp_path, 'files.claims.columns.claim = "claim"')


def total(folder):
    return stored(folder, "SELECT sum(cost) FROM claims")[0][0]


LATER = {
    "a second credit note": ("K,1,a,2024-03-01,2024-05-10,-15", 125),
    "a corrected credit note": ("K,1,a,2024-03-01,2024-04-10,-15", 185),
    "another serial and date": (
        "K,1,b,2024-02-25,2024-03-10,210\nK,1,b,2024-02-25,2024-04-10,-60",
        150,
    ),
    "another product and date": ((CHARGE + CREDIT).replace("a,2024-03-01", "c,2024-02-25"), 140),
    "the number used again": ("K,1,b,2024-11-01,2024-11-10,7", 147),
}


@pytest.mark.parametrize(("later", "cost"), LATER.values(), ids=LATER)
def test_a_line_is_told_from_its_corrections(tmp_path, later, cost):
    load(tmp_path, {"units": UNITS, "claims": HEAD + CHARGE + CREDIT})
    assert load(tmp_path, {"claims": HEAD + later}).cost_change == cost - 140
    assert total(tmp_path) == cost


@pytest.mark.parametrize(
    ("later", "shared", "added"),
    [
        (CREDIT.replace("04-10", "05-10"), "the line number and amount", -60),
        (CHARGE.replace("K", "X-K"), "the unit, dates and amount", 200),
        ("K,1,b,2024-02-25,2024-03-12,210", "the number, but not the unit", 210),
    ],
)
@pytest.mark.slow
def test_a_line_that_may_count_twice_is_left_to_the_user(tmp_path, later, shared, added):
    load(tmp_path, {"units": UNITS, "claims": HEAD + CHARGE + CREDIT})
    with pytest.raises(InputError, match=f"row 2: a new line has {shared}.*--add.*--replace"):
        load(tmp_path, {"claims": HEAD + later})
    assert load(tmp_path, {"claims": HEAD + later}, mode="add").cost_change == added


def test_documents_with_numbers_of_their_own_need_no_guess(tmp_path):
    head, files = "for," + HEAD, {"claims": {"columns": {"claim": ["for", "claim"]}}}
    first = "K,M1" + CREDIT[1:]
    load(tmp_path, {"units": UNITS, "claims": f"{head},{CHARGE}{first}"}, files=files)
    # The same credit note again, then another like it, a further invoice, and a corrected date.
    later = (
        first,
        "K,M2" + CREDIT[1:],
        "K,I2,1,a,2024-03-01,2024-06-01,9",
        first.replace("04", "05"),
    )
    changes = [load(tmp_path, {"claims": head + line}, files=files).cost_change for line in later]
    assert changes[0] == 0
    assert (changes[1:], total(tmp_path)) == ([-60, 9, 0], 89)


@pytest.mark.slow
def test_a_source_without_document_numbers_gains_them(tmp_path):
    head, files = "for," + HEAD, {"claims": {"columns": {"claim": ["for", "claim"]}}}
    lines = f"{head},{CHARGE}K,M1{CREDIT[1:]}"
    load(tmp_path, {"units": UNITS, "claims": lines}, files=files)
    execute(f"sqlite:///{tmp_path}/warranty.db", "ALTER TABLE claims DROP lifecore_document")
    load(tmp_path, {"claims": head + "K,M2,1,a,2024-03-01,2024-05-10,-15"}, files=files)
    load(tmp_path, {"claims": lines}, files=files)
    assert total(tmp_path) == 125


def postings(days, changed=(), numbered=True):
    """A line for each day of May, on a unit of its own, at the cost of the day's number."""
    lines = (f"K{d},1,u{d},2024-05-{d:02},2024-05-{d:02},{d + 100 * (d in changed)}" for d in days)
    if numbered:
        return {"claims": HEAD + "\n".join(lines)}
    return {"claims": "\n".join(line.split(",", 2)[2] for line in (HEAD.strip(), *lines))}


MAY = range(1, 32)
MAY_UNITS = {"units": "product,serial,in_service\n" + "".join(f"P,u{d},2024-01-01\n" for d in MAY)}


@pytest.mark.parametrize(
    ("days", "changed", "removed"),
    [
        ([8, *MAY[9:]], [8], []),
        ([8, *MAY[9:]], [], []),
        ([8, *MAY[9:19], *MAY[20:]], [8], ["K20"]),
        ([1, *MAY[2:]], [], ["K2"]),
        ([*MAY[:15], *MAY[16:]], MAY, []),
    ],
    ids=["an older change", "an older line", "and a deletion", "the whole record", "all changed"],
)
def test_a_missing_line_goes_only_from_the_stretch_that_is_whole(tmp_path, days, changed, removed):
    load(tmp_path, MAY_UNITS | postings(MAY))
    plan = load(tmp_path, postings(days, changed))
    assert [*plan.removed["claims"]["claim"]] == removed
    assert len(stored(tmp_path, "SELECT claim FROM claims")) == len(MAY) - len(removed)


@pytest.mark.slow
def test_a_window_by_failure_date_keeps_an_older_failure_posted_in_it(tmp_path):
    late = postings(MAY)["claims"] + "\nL,1,u1,2024-02-01,2024-05-20,500"
    load(tmp_path, MAY_UNITS | {"claims": late})
    assert load(tmp_path, postings(MAY[9:])).cost_change == 0


def test_without_numbers_a_window_and_an_older_row_are_refused(tmp_path):
    settle(tmp_path, "")
    load(tmp_path, MAY_UNITS | postings(MAY, numbered=False))
    with pytest.raises(InputError, match="lacks 1 of those rows"):
        load(tmp_path, postings([8, *MAY[9:]], [8], numbered=False))


def test_a_small_file_reads_only_its_own_units_but_is_checked_against_all(tmp_path):
    load(tmp_path, MAY_UNITS | postings(MAY))
    plan = load(tmp_path, postings([5], [5]))
    assert (len(plan.tables["claims"][0]), plan.changes[0].kept) == (1, 30)
    with pytest.raises(InputError, match="row 2: P mixes clocks"):
        load(tmp_path, {"units": "product,serial,age\nP,x,5\nP,y,6"})


@pytest.mark.slow
def test_a_small_file_knows_that_its_product_is_sold_by_the_month(tmp_path):
    head, unit = "product,serial,shipped,in_service\n", "P,u{0},2024-0{0}-15,2024-0{0}-01\n"
    load(tmp_path, {"units": head + "".join(map(unit.format, (1, 2, 3)))})
    assert load(tmp_path, {"units": head + unit.format(4)}).changes[0].added == 1
