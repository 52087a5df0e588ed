"""Excel files, with no more in them than a reader needs."""

import io
import zipfile
from xml.sax.saxutils import quoteattr

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'


def cell(place, value):
    """Bytes are the rest of a cell's XML."""
    if isinstance(value, bytes):
        return f'<c r="{place}"{value.decode()}</c>'
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    return f'<c r="{place}"/>' if value is None else f'<c r="{place}"><v>{value}</v></c>'


def styled(number, style):
    """A number in the format that `workbook` was given at that place, counting from 1."""
    return f' s="{style}"><v>{number}</v>'.encode()


def workbook(last_row="", *, formats=(), merged=(), calculation="", columns="", **sheets):
    parts = {
        "_rels/.rels": f'<Relationships {PACKAGE}><Relationship Id="r" Type="{RELATIONS}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>'
    }
    if formats:
        codes = [
            f'<numFmt numFmtId="{200 + at}" formatCode={quoteattr(code)}/>' for at, code in enumerate(formats)
        ]
        styles = [f'<xf numFmtId="{number}"/>' for number in (0, *range(200, 200 + len(formats)))]
        parts["xl/styles.xml"] = (
            f"<styleSheet {MAIN}><numFmts>{''.join(codes)}</numFmts>"
            f"<cellXfs>{''.join(styles)}</cellXfs></styleSheet>"
        )
    blocks = "".join(f'<mergeCell ref="{block}"/>' for block in merged)
    entries = links = ""
    for number, (name, rows) in enumerate(sheets.items(), 1):
        entries += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        links += f'<Relationship Id="r{number}" Type="{RELATIONS}/worksheet" Target="worksheets/{name}.xml"/>'
        data = ""
        for at, row in enumerate(rows, 1):
            cells = map(cell, (f"{letter}{at}" for letter in "ABCDEF"), row)
            data += f'<row r="{at}">{"".join(cells)}</row>'
        parts[f"xl/worksheets/{name}.xml"] = (
            f"<worksheet {MAIN}><cols>{columns}</cols><sheetData>{data}{last_row}</sheetData>"
            f"<mergeCells>{blocks}</mergeCells></worksheet>"
        )
    parts["xl/workbook.xml"] = (
        f'<workbook {MAIN} xmlns:r="{RELATIONS}"><sheets>{entries}</sheets><calcPr {calculation}/></workbook>'
    )
    parts["xl/_rels/workbook.xml.rels"] = f"<Relationships {PACKAGE}>{links}</Relationships>"
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def open_document(rows, more=""):
    """An .ods file with one sheet of text, and then `more` rows in XML."""
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    table = "".join(f"<table:table-row>{''.join(map(text.format, row))}</table:table-row>" for row in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="S">'
            f"{table}{more}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()
