"""Whatever types hold the records, and wherever they are grouped, the same is read."""

import pytest

from lifecore.errors import InputError
from tests.databases import execute
from tests.erp_tables import MAPPING, all_that_is_read, make_tables
from tests.intake import read, rows, steps

BINARY = {"postgresql": "BYTEA", "mysql": "BINARY(16)"}
ENDS = ("big", "little")


@pytest.fixture(params=[True, False], ids=["grouped there", "grouped here"])
def source(request, url, tmp_path):
    def reader(**settings):
        return read(tmp_path, source_url=url, group_in_database=request.param, **settings)

    return reader


def binary(url, digits):
    if url.startswith("duckdb"):
        return f"unhex('{digits}')"
    return f"decode('{digits}', 'hex')" if url.startswith("postgresql") else f"x'{digits}'"


def make_units(url, unit_type, units, claim_type, claims):
    """Each claim is given as its serial, and its age as SQL."""
    execute(
        url,
        f"CREATE TABLE units (product VARCHAR(9), serial {unit_type}, age INT)",
        "INSERT INTO units VALUES " + ", ".join(f"('P', {one}, 2000)" for one in units),
        f"CREATE TABLE claims (serial {claim_type}, age VARCHAR(9))",
        "INSERT INTO claims VALUES " + ", ".join(f"({one}, {age})" for one, age in claims),
    )


def ages(found):
    return rows(found.records["P"].failures, "age", "count")


def test_a_companys_tables_give_the_figures_that_follow_from_their_rows(url, source):
    make_tables(url)
    found = source(tables=MAPPING, on_bad_rows="set_aside", repeat_claims="all")
    saw, fan = found.records["Saw"], found.records["Fan"]
    assert rows(saw.cohorts, "units", "in_service", "shipped", "plant") == [
        (2, "2024-01-10", "2024-01-02", "Lyon"),
        (1, None, "2024-01-02", "lyon"),
    ]
    assert rows(saw.failures, "failure_date", "cost", "usage") == [
        ("2024-03-01", 95.1, 90),
        ("2024-05-01", 40, 12.5),
        ("2024-06-01", 7, 1001),
    ]
    assert rows(fan.failures, "cohort", "age", "count", "cost") == [
        ("1", 90, 2, 9.99),
        ("2", 800, 1, None),
    ]
    assert rows(fan.removals, "cohort", "age") == [("2", 300)]
    ledger = steps(found.ledger)
    assert (ledger["read"], ledger["reversed"]) == ((12, None, 220.1), (2, 1, 0))
    assert ledger["filtered out: state = (empty)"] == (1, None, 17)
    assert len(found.set_aside) == 5


def make_company(url, products):
    make_tables(url)
    if products:  # Claims that name their product make the deepest queries.
        execute(url, "ALTER TABLE postings ADD product VARCHAR(9) DEFAULT 'Saw'")


@pytest.fixture(scope="module", params=[(), ("Saw",)], ids=["all", "one"])
def on_sqlite(request, tmp_path_factory):
    """Some products, and all that is read of them from SQLite."""
    folder = tmp_path_factory.mktemp("plain")
    make_company(plain := f"sqlite:///{folder}/plain.db", request.param)
    return request.param, all_that_is_read(folder, plain, request.param)


def test_every_database_and_path_gives_the_same_input_to_a_run(url, tmp_path, on_sqlite):
    products, expected = on_sqlite
    make_company(url, products)
    assert all_that_is_read(tmp_path, url, products) == expected
    assert all_that_is_read(tmp_path, url, products, group_in_database=False) == expected


def test_ages_held_as_text_are_ordered_as_numbers(url, source):
    claims = [(1, "'1001'"), (1, "'90'"), (2, "' 1e3'"), (2, "'200.5\r'"), (3, "'70'")]
    claims += [(4, "'2000'"), (4, "'9.5E+001'"), (5, "'1001'"), (5, "'96\N{NO-BREAK SPACE}'")]
    make_units(url, "INT", range(1, 7), "INT", claims)
    assert ages(source()) == [(70, 1), (90, 1), (95, 1), (96, 1), (200.5, 1)]


def test_an_age_that_is_bad_is_listed_and_displaces_no_claim(url, source):
    claims = [(1, "'90'"), (1, "'1O'"), (1, "'-5'"), (1, "''"), (1, "'1_0'")]
    make_units(url, "INT", range(1, 5), "INT", claims)
    with pytest.raises(InputError, match=r"(?s)4 rows are bad.*serial 1: age '1O' is not a number"):
        source()
    assert ages(source(on_bad_rows="set_aside")) == [(90, 1)]


def test_binary_serials_stay_apart(url, source):
    kind = BINARY.get(url.partition("+")[0], "BLOB")
    # Counted from either end, with bytes that are no UTF-8, or are spaces, letters and padding.
    numbers = [n.to_bytes(16, end) for n in (*range(1, 300), 0x2041, 0x4120) for end in ENDS]
    serials = [binary(url, one.hex()) for one in numbers]
    make_units(url, kind, serials, kind, [(one, 50) for one in serials[::2]])
    found = source()
    assert (found.records["P"].cohorts["units"].sum(), ages(found)) == (602, [(50, 301)])
    execute(url, f"INSERT INTO claims VALUES ({binary(url, 'fe' * 16)}, 5)")
    with pytest.raises(InputError, match=f"there is no unit {'fe' * 16} "):
        source()


def test_text_in_a_binary_column_matches_the_same_text(url, source):
    padded = [binary(url, name.encode().ljust(16, b"\0").hex()) for name in ("Mäher 1", "A0")]
    kind = BINARY.get(url.partition("+")[0], "BLOB")
    make_units(url, kind, padded, "VARCHAR(9)", [("'Mäher 1'", 5), ("'A0'", 6)])
    assert ages(source()) == [(5, 1), (6, 1)]
    spaced = binary(url, b"A0".ljust(16).hex())
    execute(url, f"UPDATE units SET serial = {spaced} WHERE serial = {padded[1]}")
    assert ages(source()) == [(5, 1), (6, 1)]


@pytest.mark.parametrize("kind", ["DECIMAL(20, 2)", "DOUBLE PRECISION", "DECIMAL(20, 0)"])
def test_equal_numbers_are_one_serial(url, source, kind):
    serials = [1, 10, 100, 0, 10**15]
    make_units(url, kind, serials, "BIGINT", [(one, 5) for one in serials])
    assert ages(source()) == [(5, 5)]


def test_a_flag_is_kept_as_true_or_as_one(url, source):
    kind, spellings = ("BIT(1)", ["1"]) if "mysql" in url else ("BOOLEAN", ["1", "true"])
    execute(
        url,
        f"CREATE TABLE cohorts (product VARCHAR(9), cohort INT, units INT, age INT, live {kind})",
        "INSERT INTO cohorts VALUES ('P', 1, 5, 9, TRUE), ('P', 2, 7, 9, FALSE)",
    )
    for value in spellings[: 1 if "sqlite" in url else 2]:
        found = source(tables={"cohorts": {"keep": {"live": value}}})
        assert found.records["P"].cohorts["units"].tolist() == [5]


def test_a_cost_in_four_bytes_gains_no_digits(url, tmp_path):
    make_units(url, "INT", [1], "INT", [(1, 5)])
    execute(url, "ALTER TABLE claims ADD cost FLOAT4", "UPDATE claims SET cost = 9.99")
    assert read(tmp_path, source_url=url).records["P"].failures["cost"].tolist() == [9.99]


def test_a_line_without_a_number_for_its_cost_never_takes_the_place_of_the_others(url, source):
    make_units(url, "INT", [1, 2], "INT", [(1, 5)])
    execute(url, "ALTER TABLE claims ADD claim INT", "ALTER TABLE claims ADD cost VARCHAR(9)")
    lines = "(2, 6, 7, '500'), (2, 6, 7, 'NaN'), (2, 6, 7, '7')"
    execute(url, f"INSERT INTO claims VALUES {lines}")
    assert rows(source().records["P"].failures, "cost") == [(None,), (507,)]
    execute(url, "UPDATE claims SET cost = '1_0' WHERE cost = '7'")
    with pytest.raises(InputError, match="cost '1_0' is not a number"):
        source()


@pytest.mark.parametrize("url", ["postgresql", "mysql", "duckdb"], indirect=True)
def test_a_product_and_a_fraction_keep_their_spelling(url, source):
    execute(
        url,
        "CREATE TABLE cohorts (product DECIMAL(3, 1), cohort DECIMAL(6, 2), units INT, age INT)",
        "INSERT INTO cohorts VALUES (2, 2023.10, 5, 9)",
    )
    assert rows(source().records["2.0"].cohorts, "cohort") == [("2023.10",)]


@pytest.mark.parametrize("kind", ["DECIMAL(5, 2)", "DOUBLE PRECISION"])
def test_a_number_is_kept_with_or_without_its_zeros(url, source, kind):
    execute(
        url,
        f"CREATE TABLE cohorts (product VARCHAR(9), cohort INT, units INT, age INT, code {kind})",
        "INSERT INTO cohorts VALUES ('P', 1, 5, 9, 1), ('P', 2, 7, 9, 10)",
    )
    for value in ("1", "1.0"):
        found = source(tables={"cohorts": {"keep": {"code": value}}})
        assert found.records["P"].cohorts["units"].tolist() == [5]


@pytest.mark.parametrize("url", ["postgresql", "duckdb"], indirect=True)
@pytest.mark.parametrize("day", ["infinity", "20240-01-01"])
def test_a_date_beyond_the_calendar_is_not_taken_for_a_late_or_empty_one(url, source, day):
    make_tables(url)
    execute(url, f"UPDATE postings SET booked = '{day}' WHERE doc = 'A' AND pos = 2")
    found = source(tables=MAPPING, on_bad_rows="set_aside").set_aside
    assert any(row.reason.startswith(f"reported_date '{day[:10]}") for row in found)
