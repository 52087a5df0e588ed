"""Asks xlrd about an .xls file for what python-calamine does not tell."""

import io

import xlrd

from wblaunch.formats.workbooks.details import SheetDetails, number_format


def sheet_details(data: bytes, name: str) -> SheetDetails:
    try:
        return _read(data, name)
    except Exception:  # xlrd is the stricter of the two, and raises all kinds. The values can still be read.
        return SheetDetails(is_opaque=True)


def _read(data: bytes, name: str) -> SheetDetails:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheet = book.sheet_by_name(name)
    formats = [number_format(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    details = SheetDetails(
        area=sheet.nrows * sheet.ncols,
        hidden_rows=[range(at + 1, at + 2) for at, row in sheet.rowinfo_map.items() if row.hidden],
        hidden_columns=[range(at, at + 1) for at, column in sheet.colinfo_map.items() if column.hidden],
    )
    for line, row in enumerate(sheet.get_rows(), 1):
        for at, cell in enumerate(row):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                details.add_error((line, at), xlrd.error_text_from_code[int(cell.value)])
            elif cell.value != "" and (found := formats[cell.xf_index or 0]):
                details.formats[line, at] = found
    return details
