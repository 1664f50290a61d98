"""Costs in several currencies, from files and from the user's own database."""

from datetime import date

import pytest

from lifecore.errors import InputError
from tests.databases import empty_database, execute
from tests.intake import load, read, settle, steps, stored

UNITS = "product,serial,in_service\n" + "".join(f"P,S{n},2024-01-01\n" for n in range(1, 6))
RATES = "currency,month,rate\nSEK,2024-03,0.1\nSEK,2024-04,0.12\nSEK,2024-05,0.08\n"
EUR = "currency = 'EUR'\n"
MAPPED = EUR + "[files.claims]\ncolumns.currency = 'currency'\n"


def claims(*lines, more=""):
    """A line has the claim's number, the month and day of posting, the cost and the currency."""
    cells = (line.split(",", 1) for line in lines)
    rows = (f"C{n},S{n},2024-03-01,{'2024-' * (rest[0] != ',')}{rest}" for n, rest in cells)
    return "\n".join([f"claim,serial,failure_date,reported_date,cost,currency{more}", *rows])


def imported(folder, content, settings=EUR, rates=RATES):
    settle(folder, settings)
    files = {"units": UNITS, "claims": content} | ({"exchange_rates": rates} if rates else {})
    return load(folder, files)


def costs(ledger, table="claims"):
    return {step: cost for step, (_, _, cost) in steps(ledger, table).items() if cost is not None}


def test_lines_are_stored_as_stated_and_converted_before_they_are_netted(tmp_path):
    lines = (
        "1,03-10,1000,SEK",
        "1,05-10,-500,sek",
        "2,04-10,50,",
        "3,04-10,70,€",
        "3,04-11,-100,SEK",
    )
    plan = imported(tmp_path, claims(*lines))
    assert stored(tmp_path, "SELECT cost, currency FROM claims WHERE claim = 'C1'") == [
        (-500, "sek"),
        (1000, "SEK"),
    ]
    source = read(tmp_path)
    assert sorted(source.records["P"].failures["cost"]) == [50, 58, 60]
    assert costs(source.ledger) == costs(plan.ledger) == {"read": 168, "counted": 168}
    assert plan.cost_change == 168
    assert "400.00 SEK were converted to 48.00 EUR." in source.remarks


@pytest.mark.parametrize(
    ("credit", "expected"),
    [
        ("04-10,-1000", {"read": -20, "reversed": 0, "exchange differences": -20}),
        ("05-10,-1000", {"read": 20, "reversed": 0, "exchange differences": 20}),
        ("04-10,-900", {"read": -8, "counted": 10, "exchange differences": -18}),
    ],
)
def test_a_moved_rate_neither_undoes_a_reversal_nor_makes_one(tmp_path, credit, expected):
    plan = imported(tmp_path, claims("1,03-10,1000,SEK", f"1,{credit},SEK"))
    assert costs(read(tmp_path).ledger) == costs(plan.ledger) == expected
    assert plan.cost_change == expected["read"]


def test_a_credit_above_the_charge_is_bad_at_any_rate(tmp_path):
    with pytest.raises(InputError, match="is negative"):
        imported(tmp_path, claims("1,03-10,1000,SEK", "1,05-10,-1100,SEK"))


def test_a_recovery_can_be_reversed_at_another_rate(tmp_path):
    lines = "1,03-10,1000,SEK,", "1,03-20,-600,SEK,x", "1,04-20,600,SEK,x", "2,03-10,90,,"
    content = claims(*lines, "2,03-20,-50,,x", more=",back")
    imported(tmp_path, content, MAPPED + "recoveries.back = 'x'")
    assert sorted(read(tmp_path).records["P"].claims["cost"]) == [50, 90, 100]


def test_a_missing_rate_stops_only_a_run_that_needs_it(tmp_path):
    lines = "1,03-10,100,SEK,Paid", "2,06-10,200,SEK,Paid", "3,03-10,400,NOK,Void"
    plan = imported(tmp_path, claims(*lines, more=",state"), MAPPED + "keep.state = 'Paid'")
    assert any(
        "Warning: There is no exchange rate to EUR from SEK for 2024-06." in n for n in plan.notes
    )
    source = read(tmp_path, date(2024, 5, 31))
    assert costs(source.ledger) == {"read": 10, "counted": 10}
    assert any("1 line: 400.00 NOK" in remark for remark in source.remarks)
    with pytest.raises(InputError, match=r"from SEK for 2024-06\. .*--exchange-rates"):
        read(tmp_path)
    assert costs(read(tmp_path, exchange_rates={"SEK": 0.5}).ledger)["counted"] == 110


def test_a_claim_takes_the_rate_of_the_as_of_month_while_it_is_pending(tmp_path):
    lines = "1,05-10,100,SEK,Paid,2024-03-02", "2,,1000,SEK,Open,2024-03-02"
    rules = "keep.state = 'Paid'\npending.state = 'Open'"
    imported(tmp_path, claims(*lines, more=",state,submitted_date"), MAPPED + rules)
    assert costs(read(tmp_path, date(2024, 4, 30)).ledger) == {"read": 132, "pending": 132}
    assert costs(read(tmp_path).ledger) == {"read": 88, "pending": 80, "counted": 8}


def test_later_files_add_and_correct_rates_and_say_what_they_restate(tmp_path):
    imported(tmp_path, claims("1,03-10,1000,SEK", "2,04-10,1000,SEK"))
    plan = load(tmp_path, {"exchange_rates": "Currency,Month,Rate\nsek,2024-06-30,0.2\n"})
    assert (plan.changes[0].added, plan.changes[0].kept, plan.notes) == (1, 3, [])
    plan = load(tmp_path, {"exchange_rates": RATES.replace("0.12", "0.13")})
    assert (plan.changes[0].changed, plan.changes[0].unchanged) == (1, 2)
    assert "SEK for 2024-04, which 1 paid line uses" in plan.notes[0]
    assert "by +10.00 EUR" in plan.notes[0]
    assert costs(read(tmp_path).ledger)["counted"] == 230
    assert load(tmp_path, {"exchange_rates": RATES}, mode="replace").changes[0].removed == 1


def test_rates_may_come_first_and_be_mapped(tmp_path):
    mapping = "columns = { currency = 'Whg', rate = 'Kurs' }\nscale.Kurs = 0.01\nkeep.Typ = 'M'"
    settle(tmp_path, f"{EUR}[files.exchange_rates]\n{mapping}")
    load(tmp_path, {"exchange_rates": "Whg,Period,Kurs,Typ\nSEK,2024-03,9,M\nSEK,2024-03,7,B\n"})
    load(tmp_path, {"units": UNITS, "claims": claims("1,03-10,1000,SEK")})
    assert costs(read(tmp_path).ledger)["counted"] == 90


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("SEK,2024-06,0", "row 5: the rate of SEK, 0, is not above 0"),
        ("SEK,2024-06,-1", "is not above 0"),
        ("sek,2024-05,0.09", "SEK has two rates for 2024-05: 0.08 and 0.09"),
        ("EUR,2024-05,2", "its rate is 1 and not 2"),
        ("SEK,soon,0.1", "is not a date"),
    ],
)
def test_a_bad_rate_stops_an_import_that_sets_bad_rows_aside(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, claims("1,03-10,9,"), EUR + "on_bad_rows = 'set_aside'", RATES + line)


def test_rows_that_are_set_aside_or_removed_are_converted_too(tmp_path):
    content = claims("1,03-10,100,SEK", "2,03-10,300,SEK", "9,04-10,1000,SEK")
    plan = imported(tmp_path, content, EUR + "on_bad_rows = 'set_aside'")
    expected = {"read": 160, "set aside: no such unit or cohort": 120, "counted": 40}
    assert costs(read(tmp_path).ledger) == costs(plan.ledger) == expected
    plan = load(tmp_path, {"claims": claims("1,03-10,100,SEK")}, mode="replace")
    assert (plan.removed["claims"]["cost"].tolist(), plan.cost_change) == ([30], -30)


def test_failures_by_cohort_are_converted(tmp_path):
    settle(tmp_path, EUR + "exchange_rates.SEK = 0.1")
    failures = "product,cohort,age,count,cost,currency\nP,a,2,3,50,SEK\nP,a,2,1,50,EUR"
    plan = load(tmp_path, {"cohorts": "product,cohort,units,age\nP,a,9,5", "failures": failures})
    source = read(tmp_path)
    assert costs(source.ledger, "failures")["counted"] == plan.cost_change == 65
    assert source.remarks == ["150.00 SEK were converted to 15.00 EUR."]


@pytest.mark.parametrize("line", ["1,03-10,900 SEK,EUR", "1,03-10,900 SEK,", "1,03-10,€9,SEK"])
def test_an_amount_must_not_contradict_its_line(tmp_path, line):
    with pytest.raises(InputError, match=r"row 3: 'cost' is in .* but by 'currency' the line is"):
        imported(tmp_path, claims("2,03-10,80 kr,SEK", line))


def test_costs_that_are_converted_already_are_not_converted_again(tmp_path):
    content = claims("1,03-10,9,EUR", "2,03-10,8,SEK").replace("cost", "cost (EUR)")
    assert imported(tmp_path, content).cost_change == 17


def test_mapping_the_column_of_a_stored_file_doubles_nothing(tmp_path):
    content = claims("1,03-10,90,EUR", "1,03-10,90,EUR", "2,03-10,5,")
    imported(tmp_path, content, rates=None)
    execute(f"sqlite:///{tmp_path}/warranty.db", "ALTER TABLE claims DROP COLUMN currency")
    before = read(tmp_path).records["P"].to_json()
    for settings in (EUR, MAPPED):
        plan = imported(tmp_path, content, settings, rates=None)
        assert (plan.changes[-1].added, plan.cost_change) == (0, 0)
        assert read(tmp_path).records["P"].to_json() == before


OWN_TABLES = (
    "CREATE TABLE units (product VARCHAR(9), serial VARCHAR(9), in_service DATE)",
    "INSERT INTO units VALUES ('P', 'S1', '2024-01-01'), ('P', 'S2', '2024-01-01')",
    "CREATE TABLE claims (serial VARCHAR(9), failure_date DATE, parts DECIMAL(9, 2), "
    "work DECIMAL(9, 2), currency CHAR(5))",
    "INSERT INTO claims VALUES ('S1', '2024-03-01', 600, 400, 'sek')",
)
COSTS = "[tables.claims]\ncolumns.cost = ['parts', 'work']\n"


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize("kind", ["sqlite", "duckdb", "postgresql", "mysql"])
def test_the_users_own_tables_give_currencies_and_rates(tmp_path, kind, grouped):
    mapping = "table = 'fx'\ncolumns = { currency = 'ccy', month = 'since' }\nkeep.sort = 'M'"
    settle(tmp_path, f"{EUR}{COSTS}[tables.exchange_rates]\n{mapping}")
    with empty_database(kind, tmp_path) as url:
        execute(
            url,
            *OWN_TABLES,
            "INSERT INTO claims VALUES ('S2', '2024-03-01', 7, NULL, NULL)",
            "CREATE TABLE fx (ccy CHAR(3), since DATE, rate DECIMAL(9, 5), sort CHAR(1))",
            "INSERT INTO fx VALUES ('SEK', '2024-03-01', 0.09, 'M'), ('SEK', '2024-03-01', 0, 'B')",
        )
        rows = read(tmp_path, source_url=url, group_in_database=grouped).records["P"].claims
    found = rows[["cost", "cost: parts", "cost: work"]].to_numpy().tolist()
    assert found == [[7, 7, 0], [90, 54, 36]]


def test_a_table_in_one_currency_is_read_as_it_is(tmp_path):
    url = f"sqlite:///{tmp_path}/warranty.db"
    execute(url, *OWN_TABLES, "CREATE TABLE exchange_rates (currency, month, rate)")
    execute(url, "INSERT INTO exchange_rates VALUES ('USD', 'never', 0)")
    for setting in ("", "currency = 'SEK'\n"):
        settle(tmp_path, setting + COSTS)
        assert costs(read(tmp_path).ledger)["counted"] == 1000
    execute(url, "INSERT INTO claims VALUES ('S2', '2024-03-01', 7, 0, 'EUR')")
    settle(tmp_path, COSTS)
    with pytest.raises(InputError, match="several currencies: EUR, SEK"):
        read(tmp_path)
