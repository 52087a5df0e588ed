"""Reads a table that is not UTF-8 as Windows-1252, in which Excel saves CSV in western countries.

No other code page is tried, since a short file does not show which it is in.
"""

import re
from pathlib import Path

from wbagent.errors import Message, Option
from wbagent.files.text import UNDECODED, as_text, evident_encoding
from wbfields import shown

_CELL_ENDS = r'[,;|\t\n"]'


def table_text(data: bytes, path: Path, encoding: str | None) -> tuple[str, list[str]]:
    """A table's text, and a note if its code page was assumed."""
    text = as_text(data, path, encoding)
    if encoding or UNDECODED not in text or evident_encoding(data):
        return text, []
    # A file that has some UTF-8 is UTF-8 with stray bytes, and its names would be garbled.
    if UNDECODED.encode() in data or not text.replace(UNDECODED, "").isascii():
        return text, []
    at = text.index(UNDECODED)
    text = as_text(data.decode("cp1252", "replace").encode(), path)
    name = re.split(_CELL_ENDS, text[max(0, at - 30) : at])[-1] + re.split(_CELL_ENDS, text[at : at + 30])[0]
    note = f"{path} is not UTF-8, so it was read as Windows-1252; if {shown(name)} is wrong, "
    return text, [Message(note, "name the code page with ", Option("encoding"))]
