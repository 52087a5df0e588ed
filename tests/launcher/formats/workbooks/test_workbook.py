from decimal import Decimal
from pathlib import Path

import pytest

from support.workbooks import cell, open_document, styled, workbook
from wbagent.model import limits
from wblaunch.formats.workbooks import xlsx

METERS_XLS = Path(__file__).parents[1] / "samples" / "meters.xls"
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
    assert xlsx.sheet_details(workbook(piece * 100_000, S=[]), "S", "net.xlsx").texts == {}


METERS = ["from", "to", "count", "sigma"]


def column(reading, key):
    return [getattr(edge, key) for edge in reading.network.edges]


@pytest.mark.parametrize("header", ["sigma", "sigma (%)"])
@pytest.mark.parametrize(("code", "value"), [("0.0%", 0.07), ('0"%"', 7), ("0\\%", 7), ("[Red]±0%;0", 0.07)])
def test_a_sigma_that_is_shown_as_a_percentage_is_one(read, header, code, value):
    book = workbook(S=[[*METERS[:3], header], ["a", "b", 300, styled(value, 1)]], formats=[code])
    assert column(read(book), "sigma") == [21]


def test_text_in_a_cell_for_percentages_could_be_either(refusal):
    book = workbook(S=[METERS, ["a", "b", 300, b' s="1" t="inlineStr"><is><t>0.5</t></is>']], formats=["0%"])
    assert "not '0.5': it is text in a cell that is formatted as a percentage" in refusal(book)


def test_other_percentages_are_their_values(read):
    book = workbook(S=[["from", "to", "cost"], ["a", "b", styled(0.07, 1)]], formats=["0%"])
    assert column(read(book), "cost") == [Decimal("0.07")]


def test_units_in_number_formats_must_agree(refusal):
    rows = [METERS, ["a", "b", styled(3, 1)], ["b", "a", styled(3000, 2)]]
    message = refusal(workbook(S=rows, formats=['0 "t/h"', '0" kg/h"']))
    assert "row 3, column 'count': the unit is 'kg/h', but it is 't/h'" in message


def test_cells_that_do_not_say_where_they_are(read):
    row = "".join(f"<c{rest}</c>" for rest in ("><v>1</v>", "><v>2</v>", "><v>50</v>", ' s="1"><v>0.1</v>'))
    assert column(read(workbook(f"<row>{row}</row>", S=[METERS], formats=["0%"])), "sigma") == [5]


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    rows = [["Plant"], ["from", "to", "upper"], ["a", "b", 5], [None, "c"], ["c", "a", 7]]
    reading = read(workbook(S=rows, merged=["A1:C1", "A3:A4", "C3:C4"]))
    assert reading.edges == [("a", "b", None, 5), ("a", "c", None, 5), ("c", "a", None, 7)]
    assert "merged cell has its whole value, in 'from', 'upper'" in reading.notes


def test_an_edge_that_is_two_rows_high_is_one_edge(read):
    rows = [["from", "to", "upper", "remark"], ["a", "b", 5, "old"], [None, None, None, "leaks"]]
    assert read(workbook(S=rows, merged=["A2:A3", "B2:B3", "C2:C3"])).edges == [("a", "b", None, 5)]


def test_a_header_of_two_rows(read):
    rows = [["from", "to", "Limits"], [None, None, "min", "max"], ["a", "b", 2, 5]]
    assert read(workbook(S=rows, merged=["A1:A2", "B1:B2", "C1:D1"])).edges == [("a", "b", 2, 5)]


def test_a_number_that_is_merged_across_columns_is_refused(refusal):
    book = workbook(S=[["from", "to", "lower", "upper"], ["a", "b", 5], ["b", "a", 1, 9]], merged=["C2:D2"])
    assert "row 2, column 'upper': expected a finite number, not '': it is merged with the 5" in refusal(book)


@pytest.mark.parametrize("at", range(4))
@pytest.mark.parametrize("formula", [b"><f>A9</f>", b"><f>A9</f><v>0</v>"])
def test_a_formula_that_was_never_worked_out_is_refused_where_it_is_used(read, refusal, at, formula):
    def book(at):
        row = ["a", "b", 5, 1, "remark"]
        row[at] = formula
        return workbook(S=[[*METERS, "remark"], row], calculation='fullCalcOnLoad="1"')

    assert f"row 2, column '{METERS[at]}'" in refusal(book(at)) and "save it" in refusal(book(at))
    assert column(read(book(4)), "count") == [5]


@pytest.mark.parametrize(
    ("calculation", "value", "is_stale"),
    [("", 0, False), ('fullCalcOnLoad="1"', 6, True), ('calcMode="manual"', 0, True)],
)
def test_a_formula_gives_its_saved_value(read, calculation, value, is_stale):
    rows = [METERS, ["a", "b", b"><f>A9</f><v>%d</v>" % value]]
    reading = read(workbook(S=rows, calculation=calculation))
    assert column(reading, "count") == [value] and ("may be out of date" in reading.notes) == is_stale


def test_hidden_columns_get_a_note_if_they_are_used(read):
    rows = [[*METERS, "remark"], ["a", "b", 5, 1]]
    reading = read(workbook(S=rows, columns='<col min="4" max="5" hidden="1"/>'))
    assert "read hidden columns like any other: 'sigma'\n" in reading.notes


def _open_document_of_meters():
    def row(*cells, attributes=""):
        xml = (f"<table:table-cell {rest}><text:p>{text}</text:p></table:table-cell>" for rest, text in cells)
        return f"<table:table-row {attributes}>{''.join(xml)}</table:table-row>"

    def number(value, kind="float", rest=""):
        return f'office:value-type="{kind}" office:value="{value}" {rest}', value

    a, b, c = (('office:value-type="string"', name) for name in "abc")
    error = 'table:formula="of:=NA()" office:value-type="float" office:value="0"', "#N/A"
    rows = row(
        a, b, number(100), number(0.02, "percentage"), number(500, rest='table:number-rows-spanned="3"')
    )
    rows += row(b, c, error)
    rows += row(c, a, number(110), number(0.05, "percentage"), attributes='table:visibility="collapse"')
    return open_document([[*METERS, "upper"]], rows)


@pytest.mark.parametrize(
    "book",
    [_open_document_of_meters(), METERS_XLS.read_bytes()],
    ids=["ods", "xls"],
)
def test_percentages_errors_merged_and_hidden_cells_in_other_workbooks(read, book):
    reading = read(book)
    assert column(reading, "count") == [100, None, 110] and column(reading, "sigma") == [2, None, 5.5]
    assert column(reading, "upper") == [500] * 3
    assert "row 3 ('#N/A')" in reading.notes and "hidden rows like any other: row 4" in reading.notes


def test_a_formula_with_no_value_in_an_open_document(refusal):
    ends = '<table:table-cell office:value-type="float" office:value="7" table:number-columns-repeated="2"/>'
    row = f'<table:table-row>{ends}<table:table-cell table:formula="of:=1+1"/></table:table-row>'
    message = refusal(open_document([["from", "to", "upper"]], row))
    assert "column 'upper': expected a finite number, not '=1+1'" in message


def test_a_workbook_whose_details_cannot_be_seen_gets_a_note(read, monkeypatch):
    monkeypatch.setattr("xlrd.open_workbook", lambda **_: 1 / 0)
    book = METERS_XLS.read_bytes()
    assert "2% is 0.02; save it as .xlsx" in read(book).notes
