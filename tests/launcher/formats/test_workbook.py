import io
import zipfile

import pytest

from wbagent.model import limits

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'
ROADS = [["Roads"], [], ["from", "to", "capacity", "count"], [7, "b", 1.125, 0], ["b", 7, None, "12"]]


def cell(place, value):
    """Bytes are the rest of a cell's XML."""
    if isinstance(value, bytes):
        return f'<c r="{place}"{value.decode()}</c>'
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    return f'<c r="{place}"/>' if value is None else f'<c r="{place}"><v>{value}</v></c>'


def workbook(last_row="", **sheets):
    parts = {
        "_rels/.rels": f'<Relationships {PACKAGE}><Relationship Id="r" Type="{RELATIONS}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>'
    }
    entries = links = ""
    for number, (name, rows) in enumerate(sheets.items(), 1):
        entries += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        links += f'<Relationship Id="r{number}" Type="{RELATIONS}/worksheet" Target="worksheets/{name}.xml"/>'
        data = ""
        for at, row in enumerate(rows, 1):
            cells = map(cell, (f"{letter}{at}" for letter in "ABCDEF"), row)
            data += f'<row r="{at}">{"".join(cells)}</row>'
        parts[f"xl/worksheets/{name}.xml"] = (
            f"<worksheet {MAIN}><sheetData>{data}{last_row}</sheetData></worksheet>"
        )
    parts["xl/workbook.xml"] = f'<workbook {MAIN} xmlns:r="{RELATIONS}"><sheets>{entries}</sheets></workbook>'
    parts["xl/_rels/workbook.xml.rels"] = f"<Relationships {PACKAGE}>{links}</Relationships>"
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_numbers_are_never_ambiguous_and_whole_ones_are_ids(read):
    reading = read(workbook(Roads=ROADS))
    assert reading.edges == [("7", "b", 0, 1.125), ("b", "7", 0, None)]
    assert [edge.count for edge in reading.network.edges] == [0, 12]
    assert "row 1 ('Roads')" in reading.notes


def test_sheets_are_found_or_named(read, refusal, tmp_path):
    nodes = [["id", "supply"], [7, 1], ["b", -1]]
    book = workbook(About=[["By me"]], Nodes=nodes, Roads=ROADS, Rail=[["from", "to"], ["x", "y"]])
    reading = read(book, "net.xlsx", nodes=tmp_path / "net.xlsx")
    assert reading.supplies == {"7": 1, "b": -1}
    assert "edges on sheet 'Roads', not 'About', 'Nodes', 'Rail'; --sheet" in reading.notes
    assert read(book, sheet="rail").edges == [("x", "y", None, None)]
    assert "--sheet names 'Air', but the names are 'About'" in refusal(book, sheet="Air")
    assert "sheet 'About', row 1: no header" in refusal(book, sheet="About")
    assert "--sheet does not apply" in refusal("from,to\na,b\n", sheet="Roads")


@pytest.mark.parametrize(
    ("xml", "text"), [(b' t="e"><f>1/0</f><v>#DIV/0!</v>', "#DIV/0!"), (b"><f>A1*2</f><v></v>", "=A1*2")]
)
def test_a_cell_that_has_no_value_is_not_taken_for_no_limit(refusal, xml, text):
    message = refusal(workbook(S=[["from", "to", "upper"], ["a", "b", xml]]))
    assert f"sheet 'S', row 2, column 'upper': expected a finite number, not '{text}'" in message


def test_workbooks_that_cannot_be_read(refusal, monkeypatch):
    book = workbook(Roads=ROADS)
    assert "may be damaged" in refusal(book[:-40])
    assert "leave out --format" in refusal(book, format="csv")
    stray = f'<row r="9000">{cell("XFD9000", 1)}</row>'
    assert "reach row 9,000 and column XFD" in refusal(workbook(stray, Roads=ROADS))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 5000)
    assert "unpacked, the workbook is larger" in refusal(workbook(" " * 5000, Roads=ROADS))
