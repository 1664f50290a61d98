import openpyxl
import pytest

from lifecore.errors import InputError
from tasks.intake.files.life_file import read_life_file
from tasks.settings import FileSettings
from tests.complete_samples import FILE, SAMPLES
from tests.shared_data import EXAMPLES, shared

REFUSAL = r"every unit has failed.*`lifecore import`.*`lifecore forecast`"


@pytest.fixture
def read(tmp_path):
    def samples(text, **options):
        """The samples of a file whose lines are separated by a slash."""
        path = tmp_path / "lives.csv"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        found = read_life_file(path, FileSettings(), **options).samples
        return {tuple(one.labels.values()): one.lifetimes.tolist() for one in found}

    return samples


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("5 / 7.5 / 9", {}),
        ("5 / 7,5 / 9", {}),
        ("Hours to breakdown / 5 / 7.5 / 9", {}),
        ("failures / 5 / 7.5 / 9", {}),
        ("uncensored / 5 / 7.5 / 9", {}),
        ("Bench test 4 /  / Lifetime (h);Voltage / 5;30 / 7,5;30 / 9;30", {}),
        ("id,wear / 1,5 / 2,7.5 / 3,9", {}),
        ("load,Time to failure / 3,5 / 3,7.5 / 4,9", {}),
        ("value,unit / 5,hours / 7.5,hours / 9,hours", {}),
        ("sample,lifetime / 1,5 / 2,7.5 / 3,9", {}),
        ("a,B (h) / 1,5 / 2,7.5 / 3,9", {"column": "b"}),
        ("1,5 / 2,7.5 / 3,9", {"column": "2"}),
        ("count / 5 / 7.5 / 9", {"column": "count"}),
        ("hours,status / 5,failed / 7.5,F / 9,1", {}),
        ("hours,censored / 5,0 / 7.5,no / 9,", {}),
        ("hours,failure mode / 5,seal / 7.5,shaft / 9,seal", {}),
    ],
)
def test_a_complete_sample_is_found_however_the_file_is_laid_out(read, text, options):
    assert read(text, **options) == {(): [5, 7.5, 9]}


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lifetime"], [5], [7.5], [9]):
        book.active.append(row)
    book.save(tmp_path / "lives.xlsx")
    (sample,) = read_life_file(tmp_path / "lives.xlsx", FileSettings()).samples
    assert sample.lifetimes.tolist() == [5, 7.5, 9]


def test_a_blank_row_in_a_lone_column_is_skipped_with_a_note(tmp_path):
    (tmp_path / "lives.csv").write_text("5\n\n7\n9\n")
    found = read_life_file(tmp_path / "lives.csv", FileSettings())
    assert found.samples[0].lifetimes.tolist() == [5, 7, 9]
    assert "skipped: 1" in found.notes[0]


def test_a_count_of_two_equals_two_rows(read):
    assert read("lifetime,count / 5,2 / 6,0 / 9,1") == read("lifetime / 5 / 5 / 9")


def test_each_sample_of_a_file_stands_alone():
    found = read_life_file(FILE, FileSettings()).samples
    assert {one.labels["sample"]: list(one.lifetimes) for one in found} == {
        name: list(values) for name, values in SAMPLES.items()
    }


def test_samples_of_the_same_name_in_two_products_are_not_pooled(read):
    text = "product,sample,lifetime / p,a,1 / q,a,4 / p,a,2 / q,a,5 / p,a,3 / q,a,6 / q,b,7"
    assert read(text, samples=["a"]) == {("p", "a"): [1, 2, 3], ("q", "a"): [4, 5, 6]}
    assert read(text, products=["p"]) == {("p", "a"): [1, 2, 3]}


@pytest.mark.parametrize(
    "text",
    [
        "hours,status / 5,1 / 7,1 / 9,1 / 12,0",
        "hours,status / 5,2 / 7,2 / 9,2 / 12,1",
        "hours,Unit Status / 5,failed / 7,failed / 9,failed / 12,OK",
        "hours,event / 5,1 / 7,1 / 9,1 / 12,",
        "hours,Failed (1=yes) / 5,0 / 7,0 / 9,0",
        "hours,censored / 5,0 / 7,0 / 9,0 / 12,1",
        "hours,is_censored / 5,TRUE / 7,TRUE / 9,TRUE",
        "hours,cens / 5,0 / 7,0 / 9,-1",
        "hours,suspension / 5, / 7, / 9, / 12,x",
        "failures,suspensions / 5,12 / 7,12 / 9,12",
        "Number in State,State F or S,State End Time / 1,F,5 / 1,F,7 / 1,F,8 / 40,S,9",
        "hours,note / 5, / 7, / 9, / 12,Still running",
        "hours,type / 5,F / 7,F / 9,F / 12,S",
        "hours,Verdict / 5,Fail / 7,Fail / 9,Fail / 12,Pass",
        "Stunden,Defekt / 5,ja / 7,ja / 9,ja / 12,nein",
        "heures,suivi / 5,failed / 7,failed / 9,failed / 12,en marche",
        "hours,d / 5,1 / 7,1 / 9,1 / 12,0",
        "5,1 / 7,1 / 9,1 / 12.5,0",
        "5, / 7, / 9, / 12,+",
        "lower,upper / 5,5 / 7,7 / 9,",
        "product,cohort,age / p,a,5 / p,a,7 / p,a,9",
        "lifetime,Failure Date / 5,2024-01-05 / 7,2024-01-07 / 9,2024-01-09",
        "hours / 5 / 7 / 9 / 120+",
        "hours / 5 / 7 / 9 / >120",
        "hours / 5 / 7 / 9 / ≥ 120",
        "hours / 5 / 7 / 9 / 120 S",
        "hours / 5 / 7 / 9 / 100-120",
        "hours / 5 / 7 / 9 / running",
        "hours / 5 / 7 / 9 / NA",
        "120+ / 5 / 7 / 9",
        "5 / NA / 7 / 9 / 11",
        "5 / 120+ / 7 / 9 / 11",
        "serial,hours / A,5 / B,7 / C,9 / D,",
    ],
)
def test_a_file_that_shows_censoring_is_refused(read, text):
    with pytest.raises(InputError, match=REFUSAL):
        read(text)


def test_naming_the_column_does_not_get_round_the_refusal(read):
    with pytest.raises(InputError, match=r"row 5: '0' in column 'status'.*" + REFUSAL):
        read("hours,status / 5,1 / 7,1 / 9,1 / 12,0", column="hours")
    with pytest.raises(InputError, match=REFUSAL):
        read_life_file(EXAMPLES / "heat_exchanger" / "failures.csv", FileSettings(), "age")


@pytest.mark.parametrize(
    "name",
    [
        "bearing_cage/failures.csv",
        "drives/failures.csv",
        "life_tables/fan.csv",
        "nevada/compressor.csv",
        "nevada/three_months.csv",
    ],
)
def test_real_field_data_is_refused(name):
    with pytest.raises(InputError, match=REFUSAL):
        read_life_file(shared(name), FileSettings())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lifetime", {}, "no lifetimes under its header"),
        ("lifetime / 5 / 0 / 9", {}, "row 3: the lifetime 0 is not a positive"),
        ("lifetime / 5 / 7 / -9", {}, "row 4: the lifetime -9 .*still running"),
        ("lifetime / 5 / 7 / 1e999", {}, "row 4: the lifetime 1e999"),
        ("lifetime / 5 / seven / 9", {}, "row 3: 'seven' is not a number"),
        ("5 / 6 / 1O / 7 / 9 / 11", {}, "'1O' is not a number"),
        ("lifetime / 5 / 5 / 5", {}, "lives.csv: all 3 lifetimes are equal"),
        ("a,b / 1,5 / 2,7 / 3,9", {}, r"--column: 1 \(a\), 2 \(b\)"),
        ("a,b / 1,5 / 2,7 / 3,9", {"column": "c"}, "no single column 'c'"),
        ("lifetime,count / 5,1.5 / 7,1 / 9,1", {}, "row 2: the count '1.5'"),
        ("lifetime,count / 5,1e15 / 7,1 / 9,1", {}, "the limit is"),
        ("sample,lifetime / a,5 / a,7 / a,9 / b,1", {}, "sample 'b': too few.*--sample"),
        ("sample,lifetime / a,5 / a,7 / a,9 / ,1", {}, "row 5 has no sample"),
        ("sample,lifetime / a,5 / a,7 / a,9", {"samples": ["b"]}, "no sample 'b'. It has: a"),
        ("lifetime / 5 / 7 / 9", {"samples": ["b"]}, "Leave out --sample"),
    ],
)
def test_a_bad_file_gets_the_place_and_the_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
