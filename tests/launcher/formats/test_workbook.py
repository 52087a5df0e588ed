import pytest

from support.workbooks import cell, open_document, workbook
from wbagent.model import limits
from wblaunch.formats import xlsx

ROADS = [["Roads"], [], ["from", "to", "capacity", "count"], [7, "b", 1.125, 0], ["b", 7, None, "12"]]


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


def test_a_far_cell_in_an_open_document_is_refused_before_room_is_made_for_it(read, refusal):
    rows = [["from", "to"], ["a", "b"]]
    blank = '<table:table-cell table:number-columns-repeated="99"/>'
    gap = f'<table:table-row table:number-rows-repeated="900000">{blank}</table:table-row>'
    one = '<table:table-cell office:value-type="float" office:value="1"/>'
    far = f"<table:table-row>{blank}{one}</table:table-row>"
    assert read(open_document(rows, gap)).edges == [("a", "b", None, None)]
    assert "reach row 900,003 and column 100" in refusal(open_document(rows, gap + far))


@pytest.mark.parametrize("piece", ['<c r="A9">', "<c ", '<c r="A9" '])
def test_cells_that_never_close_do_not_take_for_ever(piece):
    assert xlsx.unread_cells(workbook(piece * 100_000, S=[]), "S", "net.xlsx") == {}
