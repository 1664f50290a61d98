"""`init`, `import` and `check`, as a user runs them."""

import json

from tests.cli import csv_rows, lifecore
from tests.shared_data import shared


def test_the_drives_are_imported_and_their_gap_is_noticed(tmp_path):
    tables = ("cohorts", "failures", "removals")
    lifecore(tmp_path, "import", *(f"--{name}={shared(f'drives/{name}.csv')}" for name in tables))
    done = lifecore(tmp_path, "check", "--as-of", "2016-09-30", "--format", "json")
    products = json.loads(done.stdout)
    totals = [sum(own[name] for own in products) for name in ("units", "failures", "removals")]
    assert (len(products), totals) == (11, [58_798, 2_726, 7_596])
    warnings = done.stderr.splitlines()
    assert warnings
    assert all("in 2013-09" in warning for warning in warnings)


def test_a_chart_import_names_its_convention_and_the_next_command(tmp_path):
    chart = shared("nevada/three_months.csv")
    said = lifecore(tmp_path, "import", "--nevada", chart, "--product", "Big fan").stderr
    assert "Convention interval" in said
    assert "lifecore forecast --as-of 2010-09-30 --product 'Big fan'" in said


def test_bad_rows_stop_an_import_or_are_listed_by_check(tmp_path):
    (tmp_path / "c.csv").write_text("lot;Stück;Datum\nA;5;01.02.2024\nB;-5;01.03.2024\n", "utf-8")
    command = ["import", "--cohorts", "c.csv", "--product", "P", "--date-order", "dmy"]
    command += ["--column", "units=Stück", "--column", "in_service=Datum"]
    assert "c.csv row 3: units '-5' is negative" in lifecore(tmp_path, *command, status=2).stderr
    assert not (tmp_path / "warranty.db").exists()
    (change,) = csv_rows(tmp_path, *command, "--on-bad-rows", "set_aside")
    assert (change["added"], change["set_aside"]) == ("1", "1")
    assert [row["place"] for row in csv_rows(tmp_path, "check", "--bad-rows")] == ["c.csv row 3"]


def test_the_help_says_in_full_what_each_command_is_for(tmp_path):
    listed = lifecore(tmp_path, "--help").stdout.partition("Commands:")[2].strip().splitlines()
    assert len(listed) > 10
    assert [line for line in listed if line.endswith("...")] == []


def test_init_never_overwrites_the_settings(tmp_path):
    lifecore(tmp_path, "init")
    assert "# source_url =" in (tmp_path / "lifecore.toml").read_text()
    (tmp_path / "lifecore.toml").write_text("seed = 1")
    assert "exists already" in lifecore(tmp_path, "init", status=2).stderr
    assert (tmp_path / "lifecore.toml").read_text() == "seed = 1"


def test_several_currencies_are_refused_until_mapped_and_then_need_rates(tmp_path):
    (tmp_path / "u.csv").write_text("Model,Serial No,Sale Date\nP,1,2024-01-05\nP,2,2024-02-01\n")
    (tmp_path / "c.csv").write_text(
        "Serial No,Failure Date,Amount,Currency\n1,2024-03-01,9,EUR\n2,2024-04-01,90,SEK\n"
    )
    files = "--units", "u.csv", "--claims", "c.csv"
    assert "'Currency' holds EUR" in lifecore(tmp_path, "import", *files, status=2).stderr
    assert not (tmp_path / "warranty.db").exists()
    assert "Warning: c.csv has costs in SEK" in lifecore(tmp_path, "init", *files).stderr
    assert "from SEK for 2024-04" in lifecore(tmp_path, "import", *files).stderr
    assert "from SEK for 2024-04" in lifecore(tmp_path, "check", status=2).stderr
    (tmp_path / "r.csv").write_text("currency,month,rate\nSEK,2024-04,0.1\n")
    lifecore(tmp_path, "import", "--exchange-rates", "r.csv")
    assert "90.00 SEK were converted to 9.00 EUR" in lifecore(tmp_path, "check").stderr


def test_an_extract_goes_from_a_proposed_mapping_to_a_reconciled_source(tmp_path):
    (tmp_path / "u.csv").write_text("Model,Serial No,Sale Date\nP,1,2024-01-05\nP,2,2025-02-01\n")
    (tmp_path / "c.csv").write_text(
        "Claim No,Serial No,Status,Failure Date,Parts,Labour\nC1,1,Paid,2024-03-01,1000.5,20\n"
        "C1,1,Paid,2024-03-01,0,4\nC2,1,Rejected,2024-04-01,9,0\n"
    )
    files = "--units", "u.csv", "--claims", "c.csv"
    assert "lifecore init" in lifecore(tmp_path, "import", *files, status=2).stderr
    assert "set warranty_months" in lifecore(tmp_path, "init", *files).stderr
    printed = " ".join(lifecore(tmp_path, "import", *files).stdout.split())
    assert "Status = Rejected 1 9.00 claims merged 1 claims counted 1 1 1,024.50" in printed
    assert "Merged lines are the further lines of a claim" in printed
    assert "Reversed claims" not in printed
    done = lifecore(tmp_path, "check", "--as-of", "2024-12-31", "--format", "csv")
    assert [line.rpartition(",")[2] for line in done.stdout.split()] == ["cost", "1024.5"]
    assert "1 unit enters service after the as-of date" in done.stderr
    done = lifecore(tmp_path, "forecast", "--as-of", "2024-12-31", "--dry-run", status=None)
    assert "1 unit enters service after the as-of date" in done.stderr


def test_a_dry_run_shows_the_cost_and_the_removals_and_changes_nothing(tmp_path):
    (tmp_path / "u.csv").write_text("product,serial,in_service\nP,1,2024-01-01")
    head, second = "claim,serial,failure_date,cost\n", "B,1,2024-06-01,1200.5\n"
    (tmp_path / "c.csv").write_text(head + "A,1,2024-05-01,30\n" + second)
    command = [
        "import",
        "--units",
        "u.csv",
        "--claims",
        "c.csv",
        "--replace",
        "--column=claim=claim",
    ]
    assert "cost would change by +1,230.50" in lifecore(tmp_path, *command, "--dry-run").stderr
    assert {path.name for path in tmp_path.iterdir()} == {"u.csv", "c.csv"}
    lifecore(tmp_path, *command)
    before = (tmp_path / "warranty.db").read_bytes()
    (tmp_path / "c.csv").write_text(head + second)
    removed = "from claims: product P, claim A, serial 1, failure_date 2024-05-01, cost 30.00."
    said = lifecore(tmp_path, *command, "--dry-run").stderr
    assert f"Would remove {removed}\nThe stored cost would change by -30.00." in said
    assert (tmp_path / "warranty.db").read_bytes() == before
    said = lifecore(tmp_path, *command).stderr
    assert f"Removed {removed}\nThe stored cost changed by -30.00." in said
    assert "The stored cost did not change." in lifecore(tmp_path, *command).stderr
