"""Excel files, with no more in them than a reader needs."""

import io
import struct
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
            cells = map(cell, (f"{letter}{at}" for letter in "ABCDEFGHIJ"), row)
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
    """An .ods file with one sheet, and then `more` rows in XML. Bytes are the rest of a cell's XML."""

    def xml(value):
        if isinstance(value, bytes):
            return f"<table:table-cell {value.decode()}</table:table-cell>"
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        text = f'<table:table-cell office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'
        return "<table:table-cell/>" if value is None else text

    table = "".join(f"<table:table-row>{''.join(map(xml, row))}</table:table-row>" for row in rows)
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


def binary_workbook(rows):
    """An .xls file with one sheet: records of BIFF8, as the one stream of a compound file."""

    def record(kind, form="", *values, tail=b""):
        body = struct.pack(f"<{form}", *values) + tail
        return struct.pack("<HH", kind, len(body)) + body

    def head(sheet_at):
        font = record(0x31, "5H4B2B", 200, 0, 0x7FFF, 400, 0, 0, 0, 0, 0, 1, 0, tail=b"A")
        styles = [record(0xE0, "3H14x", 0, 0, parent) for parent in [0xFFF5] * 15 + [1]]
        parts = [record(0x809, "2H12x", 0x600, 5), record(0x42, "H", 1200), font, *styles]
        return b"".join([*parts, record(0x85, "IH2B", sheet_at, 0, 1, 0, tail=b"S"), record(0x0A)])

    stream = head(len(head(0))) + record(0x809, "2H12x", 0x600, 0x10)
    for line, row in enumerate(rows):
        for at, value in enumerate(row):
            if isinstance(value, str):
                stream += record(0x204, "4HB", line, at, 15, len(value), 1, tail=value.encode("utf-16-le"))
            elif value is not None:
                stream += record(0x203, "3Hd", line, at, 15, value)
    stream += record(0x0A)
    sectors, end, free = max(8, len(stream) // 512 + 1), -2, -1

    def entry(name, kind, child, start, size):
        title = name.encode("utf-16-le")
        return struct.pack("<64sH2B3i36xiQ", title, len(title) + 2, kind, 1, free, free, child, start, size)

    header = struct.pack(
        "<8s16x5H10x2i4xI4i",
        bytes.fromhex("d0cf11e0a1b11ae1"),
        62,
        3,
        0xFFFE,
        9,
        6,
        1,
        1,
        4096,
        end,
        0,
        end,
        0,
    )
    table = [-3, end, *range(3, sectors + 2), end]
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, sectors * 512)
    parts = (header + bytes(4), struct.pack(f"<{len(table)}i", *table))
    padded = b"".join(part.ljust(512, b"\xff") for part in parts)
    return padded + directory.ljust(512, b"\0") + stream.ljust(sectors * 512, b"\0")
