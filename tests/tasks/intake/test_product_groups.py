"""Product groups, from files and tables to the records, the settings and the stored run."""

import json

import pytest

from lifecore.errors import InputError
from tasks.checks.every import check_data
from tasks.jobs.request import Request
from tasks.jobs.run import prepare, read_for
from tasks.settings_loading import load_settings
from tests.cli import lifecore
from tests.databases import execute
from tests.intake import AS_OF, load, read, rows, settle, steps, stored, write

MAPPED = 'files.units.columns.product_group = "Family"\n'
CLAIMS = "serial,failure_date,mode,cost\nA1,2024-06-01,seal,1\nA1,2024-07-01,seal,2\n"
CLAIMS += "B0,2024-06-01,seal,4\nB0,2024-07-01,seal,8\n"


def units(header="product_group", first=0, **groups):
    """Make a unit for each group that is listed for a product."""
    lines = [
        f"{name},{name}{at},2023-01-05,{group}"
        for name, own in groups.items()
        for at, group in enumerate(own, first)
    ]
    return {"units": "\n".join([f"product,serial,in_service,{header}", *lines])}


def job(folder, products=(), **flags):
    settings = load_settings(folder, **flags)
    request = Request(as_of=AS_OF, products=products)
    return prepare(request, settings, read_for(request, settings))


def own_table(url, *values, column="product_group"):
    listed = (f"('{p}', '{at}', '{day}', '{group}')" for at, (p, day, group) in enumerate(values))
    execute(
        url,
        "CREATE TABLE shipped (product VARCHAR(9), serial VARCHAR(9), in_service DATE, "
        f"{column} VARCHAR(9))",
        f"INSERT INTO shipped VALUES {', '.join(listed)}",
    )


@pytest.mark.parametrize(("header", "settings"), [("Product Group", ""), ("Family", MAPPED)])
def test_a_file_gives_the_group_by_its_header_or_a_mapping(tmp_path, header, settings):
    settle(tmp_path, settings)
    write(tmp_path, "units.csv", units(header, A=["x", ""], B="y", C=[""])["units"])
    done = lifecore(tmp_path, "import", "--units", "units.csv")
    assert header not in done.stdout + done.stderr
    assert read(tmp_path).groups == {"A": "x", "B": "y"}


def test_a_source_without_groups_has_no_such_column_and_can_gain_one(tmp_path):
    load(tmp_path, units("plant", A="p"))
    assert "product_group" not in str(stored(tmp_path, "SELECT sql FROM sqlite_master"))
    load(tmp_path, units(first=1, A="x"))
    assert read(tmp_path).groups == {"A": "x"}


@pytest.mark.parametrize("in_database", [True, False])
@pytest.mark.parametrize("column", ["product_group", "family"])
def test_a_table_gives_the_group_without_listing_it(tmp_path, url, in_database, column):
    own_table(url, ("A", "2024-01-05", "x"), ("A", "2024-01-05", "x "), column=column)
    columns = {"product_group": column} if column == "family" else {}
    tables = {"units": {"table": "shipped", "columns": columns}}
    source = read(tmp_path, source_url=url, tables=tables, group_in_database=in_database)
    assert rows(source.records["A"].cohorts, "units", "product_group") == [(2, "x")]


def test_two_groups_in_a_table_stop_that_product_from_the_day_on_which_both_are_known(
    tmp_path, url
):
    own_table(url, ("A", "2024-01-05", "x"), ("A", "2024-09-05", "y"), ("B", "2024-01-05", "x"))
    settings = {"source_url": url, "tables": {"units": {"table": "shipped"}}}
    with pytest.raises(InputError, match="A is in more than one product group: 'x', 'y'"):
        read(tmp_path, **settings)
    assert read(tmp_path, products=["B"], **settings).groups == {"B": "x"}
    assert read(tmp_path, AS_OF.replace(month=8), **settings).groups == {"A": "x", "B": "x"}


def test_an_import_refuses_a_second_group_but_moves_a_whole_product(tmp_path, url):
    with pytest.raises(InputError, match="A is in more than one product group"):
        load(tmp_path, units(A="xy", B="x"), source_url=url)
    load(tmp_path, units(A="xx", B="x"), source_url=url)
    for part in (units(first=2, A="y"), units(A="y")):
        with pytest.raises(InputError, match=r"'x', 'y'\. Nothing was imported.*--replace"):
            load(tmp_path, part, source_url=url)
    load(tmp_path, units(A="yy"), source_url=url)
    assert read(tmp_path, source_url=url).groups == {"A": "y", "B": "x"}
    load(tmp_path, units(A="z"), mode="replace", source_url=url)
    assert read(tmp_path, source_url=url).groups == {"A": "z", "B": "x"}


def test_rows_that_keep_leaves_out_name_no_group(tmp_path):
    settle(tmp_path, 'files.units.keep.Status = ["ok"]\n' + MAPPED)
    load(tmp_path, units("Family,Status", A=["x,ok", "y,test"]))
    load(tmp_path, units("Family,Status", first=2, A=["x,ok"]))
    assert read(tmp_path).groups == {"A": "x"}


def test_a_column_that_divides_most_products_is_a_plain_attribute_in_any_run(tmp_path):
    [warning] = load(tmp_path, units(A="xy", B="xy", C="x")).notes
    assert "plain attribute" in warning
    for products in ((), ["C"]):
        source = read(tmp_path, products=products)
        assert (source.groups, source.notes) == ({}, ())
        assert source.records["C"].attributes["product_group"].tolist() == ["x"]
        assert "no_grouping" in [f.kind for f in check_data(source, load_settings(tmp_path), AS_OF)]
    with pytest.raises(InputError, match="A is in more than one"):
        read(tmp_path, product_groups={"x": {}})


def test_a_column_that_the_user_names_as_the_group_is_never_a_plain_attribute(tmp_path):
    with pytest.raises(InputError, match="A is in more than one"):
        load(tmp_path, units("Family", A="xy"), {"columns": {"product_group": "Family"}})


def test_an_attribute_that_a_release_imported_takes_the_next_month_and_a_recall(tmp_path):
    claims = "serial,failure_date\n" + "".join(f"A{n},2024-{n:02}-20\n" for n in range(1, 13))
    load(tmp_path, units("old", A="xy" * 20, B="x", C="x") | {"claims": claims})
    rename = "ALTER TABLE units RENAME COLUMN old TO product_group"
    execute(f"sqlite:///{tmp_path}/warranty.db", rename)
    load(tmp_path, units(first=40, A="z"))
    asked = "--product", "A", "--where", "product_group=y", "--threshold", 3, "--as-of", AS_OF
    done = lifecore(tmp_path, "recall", *asked, "--dry-run")
    assert "product_group = y" in done.stdout


@pytest.mark.parametrize(
    "settings",
    [
        'warranty_months = 12\n[product_groups.x]\nwarranty_months = 24\nrepeat_claims = "all"',
        'warranty_months = 12\nproduct_groups.x.repeat_claims = "all"\n'
        'cover = [{ modes = ["seal"], months = 24, product_groups = ["x"] }]',
    ],
)
def test_the_import_and_the_read_go_by_the_groups_settings(tmp_path, settings):
    settle(tmp_path, settings)
    load(tmp_path, units(A=["x", ""], B="y"))
    plan = load(tmp_path, {"claims": CLAIMS})  # The unit of A that has claims names no group.
    for ledger in (plan.ledger, read(tmp_path).ledger, read(tmp_path, products=["A"]).ledger):
        assert steps(ledger)["counted"] == (2, 2, 1 + 2)


def test_a_run_stores_each_products_settings_by_their_order(tmp_path):
    load(tmp_path, units(A="x", B="x", C="y"))
    settle(tmp_path, "horizon = 3\nproduct_groups.x.horizon = 4\nproducts.B.horizon = 5")

    def horizons(*products, **flags):
        return [one.settings.horizon for one in job(tmp_path, products, **flags).products]

    assert (horizons(), horizons("A"), horizons("C")) == ([4, 5, 3], [4], [3])
    assert horizons(horizon=6) == [6, 6, 6]


def test_settings_without_groups_are_stored_without_a_word_of_them(tmp_path):
    load(tmp_path, units("plant", A="pp", B="p") | {"claims": CLAIMS})
    settle(tmp_path, 'cover = [{ modes = ["seal"], months = 24 }]')
    settings = job(tmp_path).identity.settings
    assert json.loads(settings)["defaults"]["cover"]
    assert "product_group" not in settings


@pytest.mark.parametrize(
    "settings",
    [
        "product_groups.Pump.horizon = 3",
        'cover = [{ modes = ["seal"], months = 24, product_groups = ["Pump"] }]',
    ],
)
def test_a_group_in_the_settings_that_matches_nothing_is_refused(tmp_path, settings):
    load(tmp_path, units(A=["Pumps"] * 2, B=["Fans"]) | {"claims": CLAIMS})
    settle(tmp_path, settings)
    done = lifecore(tmp_path, "check", "--as-of", AS_OF, status=2)
    assert "product group 'Pump', which is not in the records. Did you mean Pumps?" in done.stderr


@pytest.mark.parametrize(
    ("headers", "families", "expected"),
    [
        (
            "Material,Product Family",
            "xxy",
            {"product": "Material", "product_group": "Product Family"},
        ),
        ("Model,Warengruppe", "xxy", {"product": "Model", "product_group": "Warengruppe"}),
        ("Model,Product Family", "xyz", {"product": "Model"}),
        ("Model,Plant", "xxy", {"product": "Model"}),
        ("Note,Product Group", "xxy", {"product": "Product Group"}),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_init_proposes_a_column_that_plainly_groups(tmp_path, headers, families, expected, order):
    pairs = [headers.split(","), *zip("ABC", families, strict=True)]
    starts = ["serial,in_service", *(f"{at},2024-01-05" for at in range(3))]
    lines = (",".join([start, *pair[::order]]) for start, pair in zip(starts, pairs, strict=True))
    lifecore(tmp_path, "init", "--units", write(tmp_path, "units.csv", "\n".join(lines)))
    columns = load_settings(tmp_path).files["units"].columns
    found = {name: own[0] for name, own in columns.items() if name.startswith("product")}
    # Of two columns that may be the product and do not nest, the first is proposed.
    assert found == ({"product": pairs[0][::order][0]} if families == "xyz" else expected)


@pytest.mark.parametrize(("good_claims", "withheld"), [(40, []), (4, ["A"])])
def test_one_bad_claim_withholds_a_small_product_only_if_it_is_much_to_its_group(
    tmp_path, good_claims, withheld
):
    claims = "serial,failure_date\nA0,2022-01-01\nA1,2024-01-01\n"
    claims += "".join(f"B{at},2024-01-01\n" for at in range(good_claims))
    settle(tmp_path, 'on_bad_rows = "set_aside"')
    load(tmp_path, units(A="xx", B="x" * 40) | {"claims": claims})
    assert [*read(tmp_path).withheld] == withheld


def test_check_counts_the_rest_of_many_like_notes(tmp_path):
    names = [f"P{at}_" for at in range(30)]
    claims = "".join(f"{name}0,2024-0{month}-01\n" for name in names for month in (1, 2))
    load(
        tmp_path, units(**dict.fromkeys(names, "x")) | {"claims": f"serial,failure_date\n{claims}"}
    )
    done = lifecore(tmp_path, "check", "--as-of", AS_OF)
    said = done.stdout + done.stderr
    assert said.count("repeat claim was left out") == 10
    assert "20 more notes are like these" in said
