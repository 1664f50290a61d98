"""Web pages, XML spreadsheets and archives give the same grid as the text that they hold."""

import base64
import gzip
import io
import quopri
import tarfile
import zipfile
from datetime import datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecore.errors import InputError
from tasks.intake.files import limits
from tasks.intake.files.grid import read_grid
from tasks.settings import Spelling
from tests.intake import rows, uploads, write

TEXT = "serial,failure_date,mode,cost\n007,2024-01-31,Düse leck,1234.5\nA8,2024-02-03,R&D,80\n"
VALUES = [("007", "2024-01-31", "Düse leck", 1234.5), ("A8", "2024-02-03", "R&D", 80)]
HEAD = "<tr><th>serial</th><th>failure_date</th><th>mode</th><th>cost</th></tr>"
FIRST = "<tr><td>007</td><td>2024-01-31</td><td>Düse leck</td><td>1234.5</td></tr>"
SECOND = "<tr><td>A8</td><td>2024-02-03</td><td>R&amp;D</td><td>80</td></tr>"
TABLE = f"<table>{HEAD}{FIRST}{SECOND}</table>"
PAGE = f"<html><head><title>7</title><style>td {{}}</style></head><body>{TABLE}</body></html>"
FRAMES = """<html><script>write("<table><tr><td>1</td></tr></table>")</script>
<frameset><frame src="claims_files/sheet001.htm"></frameset></html>"""


def cell(value, kind="String", attributes=""):
    return f'<Cell {attributes}><Data ss:Type="{kind}">{value}</Data></Cell>'


def spreadsheet(**sheets):
    options = "<WorksheetOptions><Zoom>90</Zoom></WorksheetOptions>"
    return (
        '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" '
        'xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        '<Styles><Style ss:ID="a"/></Styles>'
        + "".join(
            f'<Worksheet ss:Name="{title}">\n<Table>{table}</Table>{options}</Worksheet>'
            for title, table in sheets.items()
        )
        + "</Workbook>"
    )


XML_ROWS = f"""<Row>{"".join(map(cell, ["serial", "failure_date", "mode", "cost"]))}</Row>
<Row>{cell("007")}{cell("2024-01-31T00:00:00.000", "DateTime")}
<Cell><ss:Data ss:Type="String"><B>Dü</B>se leck</ss:Data><Comment><Data>Ask</Data></Comment></Cell>
{cell("1.2345E3", "Number")}</Row>
<Row>{cell("A8")}{cell("2024-02-03")}{cell("<![CDATA[R&D]]>")}{cell(80, "Number")}</Row>"""
XML = spreadsheet(Data=XML_ROWS)


def part(page, coding="quoted-printable", place="sheet001.htm"):
    encode = base64.encodebytes if coding == "base64" else quopri.encodestring
    return (
        f"Content-Location: file:///C:/{place}\nContent-Transfer-Encoding: {coding}\n"
        f'Content-Type: text/html; charset="koi8-r"\n\n{encode(page.encode()).decode()}\n'
    )


def multipart(*parts):
    start = (
        'From: <Saved>\nMIME-Version: 1.0\nContent-Type: multipart/related;\n\tboundary="=b"\n\n'
    )
    return start + "".join(f"--=b\n{one}" for one in parts) + "--=b--\n"


def zipped(files):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def workbook(lines, *merged):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def parquet(columns, **options):
    pq.write_table(pa.table(columns), saved := io.BytesIO(), **options)
    return saved.getvalue()


def tarred():
    with tarfile.open(fileobj=(saved := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("claims.csv"))
    return saved.getvalue()


LINES = [line.split(",") for line in TEXT.splitlines()]
FORMS = {
    "page": PAGE,
    "bare table": "\ufeff\n" + TABLE,
    "utf-16": PAGE.encode("utf-16"),
    "declared code page": f'<meta charset="macintosh">{TABLE}'.encode("mac-roman"),
    "unclosed tags": TABLE.replace("</td>", "").replace("</tr>", "").replace("<td>", "<TD><font>"),
    "unclosed table": PAGE.replace("</table>", ""),
    "breaks": TABLE.replace("Düse leck", "D&uuml;se<br>leck&nbsp;"),
    "layout": f"<table><tr><td>Claims</table><table><tr><td>Plant<td>{TABLE}</td></tr></table>",
    "continued": f"<table>{HEAD}{FIRST}</table><br><table>{HEAD}{SECOND}</table>",
    "x:num": TABLE.replace("<td>1234.5", '<td x:num="1234.5">1.235')
    .replace("<td>2024-01-31", '<td x:num="45322">####')
    .replace("<td>80", "<td x:num>80"),
    "formulas": TABLE.replace("1234.5", "=1234.5"),
    "mhtml": "MIME-Version: 1.0\n" + part(PAGE),
    "multipart": multipart(part(FRAMES, place="book.htm"), part(PAGE, "base64")),
    "xml": XML,
    "xml with a cover sheet": spreadsheet(About=f"<Row>{cell('Ask')}</Row>", Data=XML_ROWS),
    "gzip": gzip.compress(TEXT.encode(), mtime=0),
    "zip": zipped({"out/": "", "out/c.csv": TEXT, "__MACOSX/._c.csv": "x", ".DS_Store": "x"}),
    "zipped page": zipped({"c.xls": PAGE}),
    "zipped workbook": zipped({"c.xlsx": workbook(LINES)}),
    "zipped Parquet": zipped({"c": parquet({c[0]: c[1:] for c in zip(*LINES, strict=True)})}),
}


def claims(folder, content, **options):
    (found,) = uploads(folder, {"claims": content}, **options)
    return rows(found.rows, "serial", "failure_date", "mode", "cost")


def grid(folder, content):
    return read_grid(write(folder, "export.xls", content), Spelling())


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_a_container_gives_the_rows_that_it_holds(tmp_path, content):
    assert claims(tmp_path, content) == VALUES


def test_text_that_only_mentions_markup_stays_text(tmp_path):
    assert grid(tmp_path, "note,n\n<table>,1\n").rows == [("note", "n"), ("<table>", "1")]


def test_a_title_outside_the_table_is_kept(tmp_path):
    assert grid(tmp_path, f"<h1>Costs in <b>SEK</b></h1>{TABLE}").rows[0] == ("Costs in SEK",)


def test_the_currencies_that_numbers_show_are_not_mixed(tmp_path):
    page = TABLE.replace("<td>80", '<td x:num="80">£80').replace("<td>1234.5", "<td x:num=9>€9")
    with pytest.raises(InputError, match="currenc"):
        claims(tmp_path, page)


@pytest.mark.parametrize(
    "content",
    [
        "<table><tr><td rowspan=3 colspan=2>a<td>b<tr><td>c<tr><td>d<tr><td>e<td><td>f</table>",
        spreadsheet(
            S=f"""<Row>{cell("a", attributes='ss:MergeDown="2" ss:MergeAcross="1"')}
            {cell("b")}</Row>
            <Row>{cell("c", attributes='ss:Index="3"')}</Row><Row>{cell("d")}</Row>
            <Row>{cell("e")}{cell("f", attributes='ss:Index="3"')}</Row>"""
        ),
        workbook([["a", None, "b"], [None, None, "c"], [None, None, "d"], ["e", "", "f"]], "A1:B3"),
    ],
    ids=["html", "xml", "xlsx"],
)
def test_cells_under_a_merged_one_stay_empty_and_are_named(tmp_path, content):
    found = grid(tmp_path, content)
    assert found.rows == [("a", "", "b"), ("", "", "c"), ("", "", "d"), ("e", "", "f")]
    assert set(found.merged) == {(2, 0), (3, 0)}


def test_an_xml_spreadsheet_keeps_its_row_numbers_errors_and_long_serials(tmp_path):
    cells = cell("#DIV/0!", "Error") + '<Cell ss:Formula="=1"/>' + cell(10**18 + 1, "Number")
    found = grid(tmp_path, spreadsheet(S=f'<Row ss:Index="4">{cells}</Row>'))
    assert found.rows == [("#DIV/0!", "#FORMULA-WITHOUT-VALUE!", str(10**18 + 1))]
    assert list(found.row_numbers) == [4]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (spreadsheet(Old=XML_ROWS.replace("A8", "A9"), New=XML_ROWS), ("Old", "New")),
        (zipped({"a.csv": TEXT.replace("A8", "A9"), "b.csv": TEXT}), ("a.csv", "b.csv")),
    ],
    ids=["xml", "zip"],
)
def test_one_of_several_must_be_chosen(tmp_path, content, names):
    with pytest.raises(InputError, match="'{}', '{}'.*--sheet".format(*names)):
        claims(tmp_path, content)
    assert claims(tmp_path, content, sheet=names[1]) == VALUES


REFUSED = {
    "frames": (FRAMES, "holds no table"),
    "other xml": ('<?xml version="1.0"?><claims/>', "holds no table"),
    "archive in archive": (zipped({"a.zip": FORMS["zip"]}), "another archive"),
    "tar": (tarred(), "another archive"),
    "wide span": ("<table><tr><td colspan=999999999>a<td>b</table>", "columns, and the limit"),
    "far row": (spreadsheet(S='<Row ss:Index="999999999"/>'), "rows, and the limit"),
    "cut between tables": (f"<html>{TABLE}", "cut off"),
    "table in a cell": (TABLE.replace("R&amp;D", "<table><td>x</table>"), "cell of row 3"),
    "damaged xml": (XML.replace("</Row>", "", 1), "mismatched tag"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_cannot_be_read_whole_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        grid(tmp_path, content)


@pytest.mark.parametrize("form", ["page", "bare table", "mhtml", "multipart", "xml", "gzip", "zip"])
def test_a_container_that_is_cut_off_anywhere_gives_no_claims(tmp_path, form):
    content = FORMS[form]
    for size in range(len(content) // 2, len(content) - 12, 7):
        with pytest.raises(InputError):
            grid(tmp_path, content[:size])


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"c.csv": data})])
def test_the_limit_holds_after_unpacking(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="when unpacked, and the limit is 1,000"):
        grid(tmp_path, pack(TEXT.encode() * 100))


def test_a_file_that_an_entity_points_to_is_not_loaded(tmp_path):
    other = write(tmp_path, "other.txt", "elsewhere").as_uri()
    declared = f'?><!DOCTYPE Workbook [<!ENTITY far SYSTEM "{other}">]>'
    found = grid(tmp_path, XML.replace("?>", declared).replace("A8", "&far;"))
    assert found.rows[2][0] == "&far;"


def test_sparks_timestamps_keep_their_placeholder(tmp_path):
    days = {"in_service": [datetime(2024, 1, 31)], "removal_date": [datetime(9999, 12, 31)]}
    content = parquet({"product": ["P"], "serial": ["a"]} | days, use_deprecated_int96_timestamps=1)
    (found,) = uploads(tmp_path, {"units": content})
    assert rows(found.rows, "in_service", "removal_date") == [("2024-01-31", None)]


SEEDS = [TEXT, workbook(LINES), parquet({"a": [1.5], "b": ["x"]}), *FORMS.values(), ""]
CHANGES = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=4)), max_size=4)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.integers(0, len(SEEDS) - 1), CHANGES)
def test_any_bytes_give_a_grid_or_a_refusal(tmp_path_factory, seed, changes):
    data = bytearray(SEEDS[seed].encode() if isinstance(SEEDS[seed], str) else SEEDS[seed])
    for share, length, new in changes:
        at = int(share * len(data))
        data[at : at + length] = new
    try:
        found = grid(tmp_path_factory.getbasetemp(), bytes(data))
    except InputError:
        return
    assert len(found.rows) == len(found.row_numbers) > 0
